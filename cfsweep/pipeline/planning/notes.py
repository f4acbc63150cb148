"""What a submit says before it computes, and afterwards."""

from cfsweep.errors import counted
from cfsweep.pipeline.planning.plan import Plan
from cfsweep.pipeline.planning.trial import change_notes
from cfsweep.solver.uplink.own import SETTLING_ROUNDS
from cfsweep.status import Code, has_result
from cfsweep.store.reading.progress import precision_lines
from cfsweep.store.reading.reader import Reader


def introduction(plan: Plan) -> list[str]:
    sweep, finished = plan.sweep, has_result(plan.status)
    todo, done = int((plan.todo & ~finished).sum()), int((plan.catalog.requested() & finished).sum())
    sizes = ((len(sweep.scenarios), "scenario"), (len(sweep.schemes), "scheme"), (len(sweep.seeds), "seed"))
    shape = ", ".join(counted(*size) for size in sizes)
    work = f"{'At most ' if plan.stopping and todo else ''}{todo:,} cells to do, {done:,} already done"
    return [
        *(sweep.inputs.describe(sweep.scenarios[0]) if sweep.inputs else []),
        *plan.notes,
        *change_notes(plan),
        f"{sweep.name}: {shape}. {work}, in {plan.location.name}",
    ]


def conclusion(plan: Plan, reader: Reader) -> list[str]:
    return [
        *precision_lines(reader.catalog),
        *_imprecise(plan),
        *_uncertified(plan, reader),
        *_unsettled(plan, reader),
    ]


def _imprecise(plan: Plan) -> list[str]:
    if (stopping := plan.stopping) is None:
        return []
    lines, labels = [], list(plan.catalog.schemes)
    if stopping.has_run_out_of_seeds:
        lines.append("To go on, raise `seeds` and submit again.")
    if names := ", ".join(repr(labels[at]) for at in sorted(stopping.given_up)):
        cause = "its own `seeds` are used up, or it fails"
        lines.append(f"Note: more drops cannot make {names} precise enough: {cause}.")
    return lines


def _uncertified(plan: Plan, reader: Reader) -> list[str]:
    open_gaps = reader.catalog.requested() & (reader.status == Code.FEASIBLE)
    lines = []
    for at, label in enumerate(plan.catalog.schemes):
        scheme = plan.sweep.schemes.get(label)
        if scheme and scheme.promises_optimum and (count := int(open_gaps[:, at].sum())):
            cure = "Raise its max_iterations, or try" if scheme.max_iterations else "Try"
            has_surer_method = scheme.aims_at_max_min and scheme.power != "exact"
            cure += " a scheme with `power: exact`." if has_surer_method else " a looser tolerance."
            cells = f"{counted(count, 'cell')} of {label!r}"
            lines.append(f"Note: {cells} ended uncertified (feasible, not optimal). {cure}")
    return lines


def _unsettled(plan: Plan, reader: Reader) -> list[str]:
    lines, requested = [], reader.catalog.requested()
    for at, (label, scheme) in enumerate(plan.catalog.schemes.items()):
        if not scheme.is_own_method or label not in plan.sweep.schemes:
            continue
        never_settled = reader.read("rounds", (slice(None), at)) == SETTLING_ROUNDS
        if count := int((never_settled & requested[:, at]).sum()):
            lines.append(
                f"Note: the powers of {label!r} never settled in {counted(count, 'cell')}, which hold its "
                f"answer of round {SETTLING_ROUNDS}. With `frozen: true` it is called only once."
            )
    return lines
