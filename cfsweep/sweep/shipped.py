"""The sweep files that come with cfsweep."""

from pathlib import Path

from cfsweep.errors import InputError, brief, suggest


def shipped_sweeps() -> dict[str, Path]:
    here = Path(__file__).parent
    # A wheel has them inside the package, and a checkout beside it.
    folder = here / "examples" if (here / "examples").is_dir() else here.parents[1] / "sweeps"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def shipped_text(name: str) -> str:
    sweeps = shipped_sweeps()
    if name not in sweeps:
        raise InputError(f"no sweep named {brief(name)} comes with cfsweep. {suggest(name, sweeps)}")
    return sweeps[name].read_text(encoding="utf-8")
