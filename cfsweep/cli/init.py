"""`cfsweep init`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cfsweep.errors import InputError, brief, suggest
from cfsweep.sweep.shipped import shipped_files


def init(
    name: Annotated[
        str, Argument(help="A shipped sweep or cluster file, or the .yaml file to write.")
    ] = "starter",
    output: Annotated[
        Path | None, Option("--output", "-o", help="Default: NAME.yaml, or sweep.yaml.")
    ] = None,
    show: Annotated[bool, Option("--list", help="List the shipped files.")] = False,
) -> None:
    """Write a commented starter sweep, or a shipped one."""
    shipped = shipped_files()
    if show:
        for each, path in shipped.items():
            print(f"{each:21}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        return
    if name.endswith((".yaml", ".yml")) and output is None:
        name, output = Path(name).stem if Path(name).stem in shipped else "starter", Path(name)
    if name not in shipped:
        raise InputError(f"nothing named {brief(name)} comes with cfsweep. {suggest(name, shipped)}")
    output = output or Path("sweep.yaml" if name == "starter" else f"{name}.yaml")
    if output.exists():
        raise InputError(f"{output} exists, and is left alone. Name another file with -o.")
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_bytes(shipped[name].read_bytes())
    usage = f"SWEEP --cluster {output}" if shipped[name].parent.name == "cluster" else output
    print(f"Wrote {output}. Run it with: cfsweep submit {usage}", file=sys.stderr)
