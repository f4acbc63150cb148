"""`cfsweep summary`."""

from typing import Annotated, Literal

from typer import Option

import cfsweep
from cfsweep.cli.options import METRICS, Schemes, Store, Where, selected
from cfsweep.tables import as_columns, as_csv, as_json, as_latex


def summary(
    store: Store,
    where: Where = None,
    scheme: Schemes = None,
    metric: Annotated[str, Option(help=METRICS)] = "rate",
    versus: Annotated[
        str | None, Option(help="Compare, seed by seed, with a scheme or with pilots=random.")
    ] = None,
    style: Annotated[Literal["table", "csv", "json", "latex"], Option("--format")] = "table",
) -> None:
    """Mean, median and 5th percentile, with 95% intervals."""
    from cfsweep.analysis.summary_rows import rows_for_people, summary_rows

    table = cfsweep.summary(selected(store, where, scheme, versus), metric=metric, versus=versus)
    caption = table.attrs["metric"] + f" versus {versus}" * bool(versus) + ", with 95% intervals over drops"
    if style == "json":
        print(as_json(summary_rows(table)))
    elif style == "csv":
        print(as_csv(summary_rows(table)), end="")
    elif style == "latex":
        print(f"% {caption}", as_latex(rows_for_people(table)), sep="\n")
    else:
        print(caption, as_columns(rows_for_people(table)), sep="\n")
