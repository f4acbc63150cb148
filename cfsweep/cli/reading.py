"""Commands that read a store."""

import sys
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

import cfsweep
from cfsweep.tables import as_columns, as_csv, as_json, as_latex

Store = Annotated[str, Argument(help="The store, such as results/fig3.zarr.")]
Where = Annotated[list[str] | None, Option(help="Only scenarios with, say, M=500. Repeatable.")]
Schemes = Annotated[list[str] | None, Option(help="Only this scheme. Repeatable.")]
_METRICS = "rate, min_rate, sum_rate, net_rate, throughput_mbps, power_w or seconds."


def _selected(
    store: str, where: list[str] | None, schemes: list[str] | None, baseline: str | None = None
) -> Any:
    from cfsweep.cli.selection import select
    from cfsweep.store.dataset import as_dataset
    from cfsweep.store.reader import open_store

    reader = open_store(store)
    scenarios, labels = select(reader.catalog, where, schemes, baseline)
    return as_dataset(reader).isel(scenario=scenarios, scheme=labels)


def status(
    store: Store,
    where: Where = None,
    scheme: Schemes = None,
    json: Annotated[bool, Option("--json", help="One JSON object.")] = False,
) -> None:
    """Show the progress of the sweep last submitted."""
    from cfsweep.cli.selection import select
    from cfsweep.store.progress import describe_failure, progress
    from cfsweep.store.reader import open_store

    reader = open_store(store)
    state = progress(reader, *select(reader.catalog, where, scheme))
    if json:
        print(as_json(state))
        return
    done = state["optimal"] + state["feasible"]
    counts = ", ".join(f"{state[name]:,} {name}" for name in ("optimal", "feasible", "failed", "missing"))
    print(f"{state['name']}: {done:,} of {state['total']:,} cells done ({counts})")
    if state["running"]:
        print(f"In use by {state['holder']}.")
    elif state["missing"] or state["failed"]:
        print("Submit the sweep again to go on.")
    if state["cells_of_earlier_sweeps"]:
        print(f"The store also holds {state['cells_of_earlier_sweeps']:,} cells of earlier sweeps.")
    for cause in state["failures"]:
        print(f"  {describe_failure(cause)}")


def summary(
    store: Store,
    where: Where = None,
    scheme: Schemes = None,
    metric: Annotated[str, Option(help=_METRICS)] = "rate",
    versus: Annotated[
        str | None, Option(help="Compare, seed by seed, with a scheme or with pilots=random.")
    ] = None,
    style: Annotated[Literal["table", "csv", "json", "latex"], Option("--format")] = "table",
) -> None:
    """Mean, median and 5th percentile, with 95% intervals."""
    from cfsweep.analysis.rows import rows_for_people, summary_rows

    table = cfsweep.summary(_selected(store, where, scheme, versus), metric=metric, versus=versus)
    caption = table.attrs["metric"] + f" versus {versus}" * bool(versus) + ", with 95% intervals over drops"
    if style == "json":
        print(as_json(summary_rows(table)))
    elif style == "csv":
        print(as_csv(summary_rows(table)), end="")
    elif style == "latex":
        print(f"% {caption}", as_latex(rows_for_people(table)), sep="\n")
    else:
        print(caption, as_columns(rows_for_people(table)), sep="\n")


def plot(
    kind: Annotated[str, Argument(help="cdf, curve, convergence, runtime or drop.")],
    store: Store,
    output: Annotated[str, Option("--output", "-o", help="A .pdf, .svg or .png file.")],
    where: Where = None,
    scheme: Schemes = None,
    x: Annotated[str | None, Option(help="For curve and runtime: the parameter along x.")] = None,
    metric: Annotated[str | None, Option(help=f"For cdf and curve: {_METRICS}")] = None,
    statistic: Annotated[str | None, Option(help="For curve and runtime: mean, median or p5.")] = None,
    seed: Annotated[int | None, Option(help="For drop: its seed.")] = None,
    data: Annotated[str | None, Option(help="Also write the plotted points to this .csv file.")] = None,
) -> None:
    """Draw a figure, one column wide."""
    results = _selected(store, where, scheme)
    cfsweep.plot(kind, results, x=x, metric=metric, statistic=statistic, seed=seed, file=output, data=data)
    print(f"Wrote {output}" + f" and {data}" * bool(data), file=sys.stderr)


def report(
    store: Store,
    output: Annotated[str, Option("--output", "-o", help="An .html file.")],
    where: Where = None,
    scheme: Schemes = None,
) -> None:
    """Write one HTML page that opens offline."""
    cfsweep.report(_selected(store, where, scheme), output)
    print(f"Wrote {output}", file=sys.stderr)


def export(
    store: Store,
    file: Annotated[str, Argument(help="A .csv, .parquet, .mat or .npz file.")],
    where: Where = None,
    scheme: Schemes = None,
    with_gains: Annotated[bool, Option("--with-gains", help="Add each drop's gain and pilot_index.")] = False,
) -> None:
    """Write the results for other programs."""
    cfsweep.export(_selected(store, where, scheme), file, with_gains=with_gains)
    print(f"Wrote {file}", file=sys.stderr)


def verify(
    store: Store,
    where: Where = None,
    scheme: Schemes = None,
    samples: Annotated[int, Option(help="How many cells to check.")] = 200,
    seed: Annotated[int, Option(help="Picks the sample.")] = 0,
) -> None:
    """Redraw cells, and check their rates and certificates."""
    checked = cfsweep.verify(_selected(store, where, scheme), samples=samples, seed=seed)
    wrong = checked.isel(cell=~checked.ok.values).to_dataframe()
    for cell in wrong.head(20).itertuples():
        print(f"{cell.scenario}, scheme {cell.scheme}, seed {cell.seed}: {cell.problem}")
    if len(wrong):
        print(f"{len(wrong):,} of {checked.sizes['cell']:,} checked cells are wrong.")
        raise Exit(1)
    worst = float(checked.rate_error.max())
    print(f"All {checked.sizes['cell']:,} checked cells hold: rates agree to {worst:.0e}, gaps are proven.")
