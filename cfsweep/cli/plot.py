"""`cfsweep plot`."""

import sys
from typing import Annotated

from typer import Argument, Option

import cfsweep
from cfsweep.cli.options import METRICS, Schemes, Store, Where, selected


def plot(
    kind: Annotated[str, Argument(help="cdf, curve, convergence, runtime or drop.")],
    store: Store,
    output: Annotated[str, Option("--output", "-o", help="A .pdf, .svg or .png file.")],
    where: Where = None,
    scheme: Schemes = None,
    x: Annotated[str | None, Option(help="For curve and runtime: the parameter along x.")] = None,
    metric: Annotated[str | None, Option(help=f"For cdf and curve: {METRICS}")] = None,
    statistic: Annotated[str | None, Option(help="For curve and runtime: mean, median or p5.")] = None,
    seed: Annotated[int | None, Option(help="For drop: its seed.")] = None,
    data: Annotated[str | None, Option(help="Also write the plotted points to this .csv file.")] = None,
) -> None:
    """Draw a figure, one column wide."""
    results = selected(store, where, scheme)
    cfsweep.plot(kind, results, x=x, metric=metric, statistic=statistic, seed=seed, file=output, data=data)
    print(f"Wrote {output}" + f" and {data}" * bool(data), file=sys.stderr)
