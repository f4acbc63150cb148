"""`cfsweep report`."""

import sys
from typing import Annotated

from typer import Option

import cfsweep
from cfsweep.cli.options import METRICS, Schemes, Store, Where, selected


def report(
    store: Store,
    output: Annotated[str, Option("--output", "-o", help="An .html file.")],
    where: Where = None,
    scheme: Schemes = None,
    metric: Annotated[str, Option(help=f"What it leads with: {METRICS}")] = "min_rate",
) -> None:
    """Write one HTML page that opens offline.

    It has the tables and plots, what is proven for each scheme, the failures, the model and the versions.
    """
    cfsweep.report(selected(store, where, scheme), output, metric=metric)
    print(f"Wrote {output}", file=sys.stderr)
