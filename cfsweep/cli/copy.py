"""`cfsweep copy`."""

import sys
from typing import Annotated

from typer import Argument, Option

import cfsweep
from cfsweep.cli.options import Schemes, Where, by_label, selected_from


def copy(
    stores: Annotated[list[str], Argument(help="One store, or several to merge. They stay as they are.")],
    output: Annotated[str, Option("--output", "-o", help="The new store, or a .zip of it.")],
    where: Where = None,
    scheme: Schemes = None,
    rename: Annotated[
        list[str] | None, Option(metavar="OLD=NEW", help="A new label for a scheme. Repeatable.")
    ] = None,
) -> None:
    """Select, rename and merge into a new store or .zip."""
    datasets = selected_from(stores, where, scheme)
    labels = [label for dataset in datasets for label in dataset.scheme.values.tolist()]
    cfsweep.save(datasets, output, rename=by_label(rename, labels, "--rename", "OLD=NEW, as in ao=proposed"))
    print(f"Wrote {output}", file=sys.stderr)
