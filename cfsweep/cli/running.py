"""Commands that compute."""

import sys
from typing import Annotated

from typer import Argument, Exit, Option

from cfsweep.errors import InputError


def submit(
    sweep: Annotated[str, Argument(help="The sweep file. `cfsweep init` writes one.")],
    output: Annotated[
        str | None, Option("--output", "-o", help="The store: a folder or s3://bucket/name.")
    ] = None,
    workers: Annotated[int | None, Option(help="The most worker processes. Default: one per core.")] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler that runs.")] = None,
    scheduler_file: Annotated[str | None, Option(help="The file that such a scheduler wrote.")] = None,
    cluster: Annotated[str | None, Option(help="A cluster file: Slurm, SSH and others.")] = None,
    dashboard: Annotated[
        bool, Option("--dashboard", help="Serve Dask's dashboard, and print its address.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Estimate time, memory and size. Write nothing.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the store, and start again.")] = False,
    fail_fast: Annotated[bool, Option("--fail-fast", help="Stop at the first failed cell.")] = False,
    repair: Annotated[bool, Option("--repair", help="Compute damaged or lost chunks again.")] = False,
    unlock: Annotated[bool, Option("--unlock", help="Remove a dead run's lock from a store on S3.")] = False,
) -> None:
    """Run the cells of a sweep that its store lacks."""
    from cfsweep.pipeline.clusters.head_start import give_head_start
    from cfsweep.sweep.sweep import load_sweep

    loaded = load_sweep(sweep)  # before the slow imports, so that a bad file is refused at once
    if not (scheduler or scheduler_file or cluster or dry_run):
        give_head_start()

    from cfsweep.cli.outcome import print_estimate, print_outcome
    from cfsweep.pipeline.clusters.choice import choose_cluster
    from cfsweep.pipeline.plan import make_plan
    from cfsweep.pipeline.submit import GO_ON, Switches, run_sweep
    from cfsweep.store.location import locate

    location = locate(loaded.output if output is None else output)
    connection = choose_cluster(None, scheduler, scheduler_file, cluster, workers)
    if dry_run:
        print_estimate(make_plan(loaded, location, overwrite, repair), connection)
        return
    try:
        reader = run_sweep(
            loaded, location, connection, Switches(overwrite, fail_fast, repair, unlock, dashboard)
        )
    except KeyboardInterrupt:
        print(f"Interrupted. {GO_ON}" + " Leave out --overwrite." * overwrite, file=sys.stderr)
        raise Exit(130) from None
    if not print_outcome(reader):
        raise Exit(1)


def solve(
    file: Annotated[str, Argument(help="Gains: MAT, NPY, NPZ, HDF5 or CSV.")],
    unit: Annotated[
        str | None,
        Option(help="Required: linear, db, over_noise_per_w, db_over_noise_per_mw, snr or snr_db."),
    ] = None,
    variable: Annotated[str | None, Option(help="The variable that holds the gains.")] = None,
    axes: Annotated[str | None, Option(help="Such as drop,ap,user. Default for a matrix: ap,user.")] = None,
    pilots: Annotated[str | None, Option(help="The variable, or the file, with each user's pilot.")] = None,
    serving: Annotated[str | None, Option(help="The variable, or the file, with a serving mask.")] = None,
    settings: Annotated[
        list[str] | None, Option("--set", help="A scenario parameter, such as tau_p=10.")
    ] = None,
    receiver: Annotated[str, Option(help="optimal, equal or optimal_once.")] = "optimal",
    power: Annotated[str, Option(help="The power control method.")] = "mirror_prox",
    tolerance: Annotated[float, Option(help="On the certificate's gap.")] = 1e-6,
    as_json: Annotated[bool, Option("--json", help="A list with an object for each drop.")] = False,
) -> None:
    """Solve a file of gains, without a sweep."""
    from cfsweep.cli.solving import print_solutions
    from cfsweep.scenario.files.gains import GainsSpec
    from cfsweep.scenario.files.networks import FileNetworks
    from cfsweep.uplink.scheme import Scheme

    parameters = {}
    for setting in settings or []:
        name, equals, value = map(str.strip, setting.partition("="))
        if not equals or name in parameters:
            raise InputError(f"--set takes each parameter once, as in tau_p=10, not {setting!r}")
        parameters[name] = value
    scheme = Scheme(receiver=receiver, power=power, tolerance=tolerance)
    spec = GainsSpec(file=file, unit=unit, variable=variable, axes=axes, pilots=pilots, serving=serving)
    networks = FileNetworks(spec, parameters)
    print(networks, file=sys.stderr)
    if not print_solutions(networks, scheme, as_json):
        raise Exit(1)
