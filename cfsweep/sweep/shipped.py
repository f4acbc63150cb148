"""The sweep files and cluster files that come with cfsweep."""

from pathlib import Path


def shipped_files() -> dict[str, Path]:
    here = Path(__file__).parent
    # A wheel has them inside the package, and a checkout beside it.
    root = here / "examples" if (here / "examples").is_dir() else here.parents[1]
    return {
        path.stem: path for folder in ("sweeps", "cluster") for path in sorted((root / folder).glob("*.yaml"))
    }
