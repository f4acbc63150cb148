"""`submit`: run what the store lacks."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from cfsweep.errors import InputError, RunError, counted
from cfsweep.pipeline.clusters.connection import Connection
from cfsweep.pipeline.clusters.kinds import choose_cluster
from cfsweep.pipeline.planning.code_changes import require_known_code
from cfsweep.pipeline.planning.notes import conclusion, introduction
from cfsweep.pipeline.planning.plan import Plan, make_plan
from cfsweep.pipeline.planning.trial import accepted_versions
from cfsweep.pipeline.runner import Runner
from cfsweep.pipeline.running.interrupt import Interrupt
from cfsweep.pipeline.running.reporter import Reporter
from cfsweep.status import has_result
from cfsweep.store.migration.rebuild import rebuild_catalog
from cfsweep.store.places.locate import locate
from cfsweep.store.places.location import Location
from cfsweep.store.reading.progress import describe_failure, store_failures
from cfsweep.store.reading.reader import Reader, StoreError
from cfsweep.store.writing.commit import announced, commit
from cfsweep.store.writing.update import writable_catalog
from cfsweep.store.writing.writer import Writer
from cfsweep.sweep.sweep import Sweep, load_sweep
from cfsweep.sweep.trust import remember

if TYPE_CHECKING:
    import xarray as xr


class Switches(NamedTuple):
    overwrite: bool = False
    fail_fast: bool = False
    repair: bool = False
    unlock: bool = False
    dashboard: bool = False
    recompute: Sequence[str] = ()
    same_results: Sequence[str] = ()


class Ending(NamedTuple):
    reader: Reader
    metric_failures: list[str]  # a sentence for each cause, the commonest first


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
    recompute: str | Sequence[str] = (),
    same_results: str | Sequence[str] = (),
) -> "xr.Dataset":
    """Run the cells of a sweep (a path or a dict) that its store lacks, and return `open_results` of it.

    It runs on `client`, a dask.distributed.Client, or on the `cluster` of a cluster file, or else on this
    machine. Failed cells give a warning. A run that cannot finish saves, and raises RuntimeError.
    `recompute` names schemes whose finished cells are computed again, or metrics that are computed again from
    the stored powers. `same_results` names those whose code you have edited without changing any result.

    >>> ds = cfsweep.submit({"seeds": 20, "network": {"M": 50, "L": 10}}, output="first.zarr")
    >>> ds.rate.dims  # in bit/s/Hz
    ('scenario', 'scheme', 'seed', 'user')
    """
    from cfsweep.store.reading.dataset import open_results

    loaded = load_sweep(sweep)
    location = locate(loaded.output if output is None else output)
    connection = choose_cluster(client=client, workers=workers, cluster=cluster)
    switches = Switches(
        overwrite, fail_fast, repair, unlock, recompute=_listed(recompute), same_results=_listed(same_results)
    )
    reader, metric_failures = run_sweep(loaded, location, connection, switches)
    for cause in store_failures(reader, reader.catalog.requested())[:1]:
        warnings.warn(f"some cells failed. {describe_failure(cause)}", RuntimeWarning, stacklevel=2)
    for failure in metric_failures[:1]:
        warnings.warn(failure, RuntimeWarning, stacklevel=2)
    return open_results(location.name)


def plan_of(sweep: Sweep, location: Location, switches: Switches) -> Plan:
    plan = make_plan(
        sweep, location, switches.overwrite, switches.repair, switches.recompute, switches.same_results
    )
    require_known_code(plan)
    return plan


def run_sweep(sweep: Sweep, location: Location, connection: Connection, switches: Switches) -> Ending:
    """Plan, trial, commit, run. An error or a KeyboardInterrupt says how to go on."""
    remember(sweep.calls, sweep.folder)
    if switches.repair:
        rebuild_catalog(location, sweep, switches.unlock)
    writable_catalog(location)  # What is not a store does not even get a lock beside it.
    with (
        Interrupt() as interrupt,
        closing(Reporter()) as reporter,
        location.lock(switches.unlock),
        closing(Runner(connection, reporter, interrupt, switches.dashboard)) as runner,
    ):
        plan = plan_of(sweep, location, switches)
        plan = replace(plan, update=announced(plan.update))
        for line in introduction(plan):
            reporter.say(line)
        if plan.scenarios:
            runner.connect(plan)

        versions = accepted_versions(plan, runner.trial)
        plan = plan.with_catalog(replace(plan.catalog, code=plan.catalog.code | versions))
        interrupt.check()

        writer = commit(plan.update)

        with _saying_how_to_go_on(plan, writer, switches):
            plan = runner.run(plan, writer, switches.fail_fast)
        reader = Reader(location, writer.catalog)
        for line in conclusion(plan, reader):
            reporter.say(line)
    metric_failures = [
        f"The metrics failed in {counted(count, 'finished cell')}, whose results are kept: {error}"
        for error, count in writer.metric_failures.most_common()
    ]
    return Ending(reader, metric_failures)


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


@contextmanager
def _saying_how_to_go_on(plan: Plan, writer: Writer, switches: Switches) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except (RunError, InputError) as error:
        raise RunError(f"{str(error).rstrip('.')}. {_how_to_go_on(plan, writer, switches)}") from None
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_how_to_go_on(plan, writer, switches)) from None


def _how_to_go_on(plan: Plan, writer: Writer, switches: Switches) -> str:
    state = "Finished cells are saved"
    if writer.has_failed:
        saved = int((has_result(writer.status) & ~has_result(plan.status)).sum())
        cells = f"Only {counted(saved, 'cell')}" if saved else "No cell"
        state = f"{cells} of this run could be saved"
    once = ["--overwrite"] * switches.overwrite + ["--recompute"] * bool(switches.recompute)
    advice = f" Leave out {' and '.join(once)}." if once else ""
    return f"{state}, and the same command goes on from there.{advice}"
