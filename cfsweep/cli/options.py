"""The arguments that the reading commands share."""

from typing import Annotated, Any

from typer import Argument, Option

Store = Annotated[str, Argument(help="The store, such as results/fig3.zarr.")]
Where = Annotated[list[str] | None, Option(help="Only scenarios with, say, M=500. Repeatable.")]
Schemes = Annotated[list[str] | None, Option(help="Only this scheme. Repeatable.")]
METRICS = (
    "rate, min_rate, sum_rate, net_rate, throughput_mbps, power_w, seconds, gap, iterations, or any other "
    "variable of the store."
)


def selected(
    store: str, where: list[str] | None, schemes: list[str] | None, baseline: str | None = None
) -> Any:
    from cfsweep.cli.selection import select
    from cfsweep.store.dataset import as_dataset
    from cfsweep.store.reader import open_store

    reader = open_store(store)
    scenarios, labels = select(reader.catalog, where, schemes, baseline)
    return as_dataset(reader).isel(scenario=scenarios, scheme=labels)
