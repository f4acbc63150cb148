"""`submit`: run what the store lacks."""

import warnings
from collections.abc import Mapping
from contextlib import ExitStack, closing
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from cfsweep.errors import InputError, RunError, counted
from cfsweep.pipeline.clusters.connection import Connection
from cfsweep.pipeline.clusters.kinds import choose_cluster
from cfsweep.pipeline.dispatch import Dispatcher
from cfsweep.pipeline.interrupt import Interrupt
from cfsweep.pipeline.plan import Plan, make_plan
from cfsweep.pipeline.reporter import Reporter
from cfsweep.store.layout import Code
from cfsweep.store.locate import locate
from cfsweep.store.location import Location
from cfsweep.store.progress import describe_failure, store_failures
from cfsweep.store.reader import Reader, read_catalog
from cfsweep.store.writer import Writer, commit_catalog
from cfsweep.sweep.sweep import Sweep, load_sweep

if TYPE_CHECKING:
    import xarray as xr

GO_ON = "Finished cells are saved, and the same command goes on from there."


class Switches(NamedTuple):
    overwrite: bool = False
    fail_fast: bool = False
    repair: bool = False
    unlock: bool = False
    dashboard: bool = False


def submit(
    sweep: str | PathLike[str] | Mapping[str, Any],
    *,
    client: Any = None,
    output: str | PathLike[str] | None = None,
    workers: int | None = None,
    cluster: str | PathLike[str] | Mapping[str, Any] | None = None,
    overwrite: bool = False,
    fail_fast: bool = False,
    repair: bool = False,
    unlock: bool = False,
) -> "xr.Dataset":
    """Run the cells of a sweep (a path or a dict) that its store lacks, and return `open_results` of it.

    It runs on `client`, a dask.distributed.Client, or on the `cluster` of a cluster file, or else on this
    machine. Failed cells give a warning. A run that cannot finish saves, and raises RuntimeError.
    """
    from cfsweep.store.dataset import open_results

    loaded = load_sweep(sweep)
    location = locate(loaded.output if output is None else output)
    connection = choose_cluster(client=client, workers=workers, cluster=cluster)
    reader = run_sweep(loaded, location, connection, Switches(overwrite, fail_fast, repair, unlock))
    for cause in store_failures(reader, reader.catalog.requested())[:1]:
        warnings.warn(f"some cells failed. {describe_failure(cause)}", RuntimeWarning, stacklevel=2)
    return open_results(location.name)


def run_sweep(sweep: Sweep, location: Location, connection: Connection, switches: Switches) -> Reader:
    read_catalog(location)  # what is not a store does not even get a lock beside it
    with (
        Interrupt() as interrupt,
        closing(Reporter()) as reporter,
        location.lock(switches.unlock),
        ExitStack() as stack,
    ):
        plan = make_plan(sweep, location, switches.overwrite, switches.repair)
        for line in introduction(plan):
            reporter.say(line)
        if has_work := bool(plan.scenarios):
            stack.enter_context(connection.opened(plan, reporter, switches.dashboard))
        interrupt.check()
        commit_catalog(location, plan.catalog, plan.fresh)
        if has_work or plan.damaged:
            try:
                writer = Writer(location, plan.catalog, plan.status)
                writer.discard(plan.damaged)
                if has_work:
                    Dispatcher(plan, connection, writer, reporter, switches.fail_fast).run(interrupt)
            except (RunError, InputError) as error:
                raise RunError(f"{str(error).rstrip('.')}. {GO_ON}") from None
        reader = Reader(location, plan.catalog)
        for line in _uncertified(plan, reader):
            reporter.say(line)
    return reader


def introduction(plan: Plan) -> list[str]:
    sweep = plan.sweep
    total, todo = len(sweep.scenarios) * sum(sweep.seed_counts.values()), int(plan.todo_counts.sum())
    sizes = ((len(sweep.scenarios), "scenario"), (len(sweep.schemes), "scheme"), (len(sweep.seeds), "seed"))
    shape = ", ".join(counted(*size) for size in sizes)
    work = f"{todo:,} cells to do, {max(total - todo, 0):,} already done"
    return [
        *(sweep.inputs.describe(sweep.scenarios[0]) if sweep.inputs else []),
        *plan.notes,
        f"{sweep.name}: {shape}. {work}, in {plan.location.name}",
    ]


def _uncertified(plan: Plan, reader: Reader) -> list[str]:
    open_gaps = plan.catalog.requested() & (reader.status == Code.FEASIBLE)
    lines = []
    for at, label in enumerate(plan.catalog.schemes):
        scheme = plan.sweep.schemes.get(label)
        if scheme and scheme.promises_optimum and (count := int(open_gaps[:, at].sum())):
            cure = "Raise its max_iterations, or try" if scheme.max_iterations else "Try"
            cure += " a looser tolerance." if scheme.power == "exact" else " a scheme with `power: exact`."
            cells = f"{counted(count, 'cell')} of {label!r}"
            lines.append(f"Note: {cells} ended uncertified (feasible, not optimal). {cure}")
    return lines
