"""`cfsweep status`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from cfsweep.cli.options import Schemes, Store, Where
from cfsweep.tables import as_json

if TYPE_CHECKING:
    from cfsweep.store.format.catalog import Catalog


def status(
    store: Store,
    where: Where = None,
    scheme: Schemes = None,
    json: Annotated[bool, Option("--json", help="One JSON object.")] = False,
) -> None:
    """Show the progress of the sweep last submitted."""
    from cfsweep.cli.selection import select
    from cfsweep.status import Status
    from cfsweep.store.reading.opening import open_store
    from cfsweep.store.reading.progress import describe_failure, describe_lack, precision_lines, progress

    reader = open_store(store)
    scenarios, schemes = select([reader.catalog], where, scheme)[0]
    state = progress(reader, scenarios, schemes)
    if json:
        print(as_json(state))
        return
    done = state["total"] - state["failed"] - state["missing"]
    results = [end.value for end in Status if state[end]]
    counts = ", ".join(f"{state[name]:,} {name}" for name in (*results, "failed", "missing"))
    print(f"{state['name']}: {done:,} of {state['total']:,} cells done ({counts})")
    if state["feasible"] and (names := ", ".join(_heuristics(reader.catalog, schemes))):
        print(f"Feasible is the normal end of a scheme that does not try to prove an optimum: {names}.")
    if state["running"]:
        print(f"In use by {state['holder']}.")
    elif state["missing"] or state["failed"]:
        print("Submit the sweep again to go on.")
    if state["cells_of_earlier_sweeps"]:
        print(f"The store also holds {state['cells_of_earlier_sweeps']:,} cells of earlier sweeps.")
    for name, count in state["not_computed"].items():
        print(describe_lack(name, count))
    for line in precision_lines(reader.catalog, scenarios):
        print(line)
    for cause in state["failures"]:
        print(f"  {describe_failure(cause)}")


def _heuristics(catalog: "Catalog", places: list[int]) -> list[str]:
    """Among the requested schemes at these places. A family is named once."""
    from cfsweep.sweep.family import split_label

    labels = [
        label
        for at, (label, scheme) in enumerate(catalog.schemes.items())
        if at in places and label in catalog.request.counts and not scheme.seeks_optimum
    ]
    return list(dict.fromkeys(split_label(label)[0] for label in labels))
