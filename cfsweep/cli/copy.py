"""`cfsweep copy`."""

import sys
from typing import Annotated, Any

from typer import Argument, Option

import cfsweep
from cfsweep.cli.options import Schemes, Where, by_label
from cfsweep.errors import InputError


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
    datasets = _selected(stores, where, scheme)
    labels = [label for dataset in datasets for label in dataset.scheme.values.tolist()]
    cfsweep.save(datasets, output, rename=by_label(rename, labels, "--rename", "OLD=NEW, as in ao=proposed"))
    print(f"Wrote {output}", file=sys.stderr)


def _selected(stores: list[str], where: list[str] | None, schemes: list[str] | None) -> list[Any]:
    """The flags are judged against all stores together, so one of them may lack a value or a scheme."""
    from cfsweep.cli.selection import select
    from cfsweep.store.dataset import as_dataset
    from cfsweep.store.opening import open_store
    from cfsweep.store.scenarios import PARAMETERS

    sources = [open_store(store) for store in stores]
    columns = {
        name: [value for each in sources for value in each.catalog.labels[name]] for name in PARAMETERS
    }
    labels = list(dict.fromkeys(label for source in sources for label in source.catalog.schemes))
    rows, places = select(columns, labels, where, schemes)
    datasets, first = [], 0
    for source in sources:
        count = source.catalog.shape[0]
        scenarios = [row - first for row in rows if first <= row < first + count]
        chosen = [labels[at] for at in places if labels[at] in source.catalog.schemes]
        if scenarios and chosen:
            datasets.append(as_dataset(source).isel(scenario=scenarios).sel(scheme=chosen))
        first += count
    if not datasets:
        raise InputError("no store has both these scenarios and these schemes", ("--where",))
    return datasets
