"""`cfsweep export`."""

import sys
from typing import Annotated

from typer import Argument, Option

import cfsweep
from cfsweep.cli.options import Schemes, Store, Where, selected


def export(
    store: Store,
    file: Annotated[str, Argument(help="A .csv, .parquet, .mat or .npz file.")],
    where: Where = None,
    scheme: Schemes = None,
    with_gains: Annotated[bool, Option("--with-gains", help="Add each drop's gain and pilot_index.")] = False,
) -> None:
    """Write the results for other programs."""
    cfsweep.export(selected(store, where, scheme), file, with_gains=with_gains)
    print(f"Wrote {file}", file=sys.stderr)
