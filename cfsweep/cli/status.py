"""`cfsweep status`."""

from typing import Annotated

from typer import Option

from cfsweep.cli.options import Schemes, Store, Where
from cfsweep.tables import as_json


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
