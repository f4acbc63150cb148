"""The report's table of how each scheme's cells ended, and what that proves."""

from collections.abc import Callable

import numpy as np

from cfsweep.analysis.report_methods import known_schemes, table_of
from cfsweep.analysis.tables.table import Table
from cfsweep.status import RARER_ENDS, Code, Status, has_result, misses_targets
from cfsweep.store.reading.results import Results
from cfsweep.sweep.scheme import SweepScheme

_ENDS = {end.value: end.code for end in (Status.OPTIMAL, *RARER_ENDS)} | {"uncertified": Code.FEASIBLE}


def certificate_table(results: Results, printed_name: Callable[[str], str]) -> Table:
    """A rule that looks for no optimum has no uncertified cells, only finished ones."""
    # Only the places of the cells matter here, and a selection of users has no catalog.
    asked = Results(results.dataset[["status"]]).catalog.requested()
    rows = []
    for at, (label, scheme) in enumerate(zip(results.schemes, known_schemes(results), strict=True)):
        status, seeks = results.status[:, at], scheme.seeks_optimum
        counts = np.bincount(status.ravel(), minlength=len(Code))
        finished = np.count_nonzero(has_result(status))
        claims = finished > 0 and (seeks or not counts[Code.FEASIBLE])
        # A cell that misses its targets has no optimum to be near to.
        has_gap = has_result(status) & ~misses_targets(status)
        gaps = results.read("gap", slice(None), slice(at, at + 1))[:, 0][has_gap]
        is_held = counts[Code.CONVERGED] > 0 or not seeks
        rows.append(
            {
                "scheme": printed_name(label),
                "finished": f"{finished:,}",
                **{name: f"{counts[code]:,}" if claims else "-" for name, code in _ENDS.items()},
                "failed": f"{counts[Code.FAILED]:,}",
                "not run": f"{np.count_nonzero(asked[:, at] & (status == Code.MISSING)):,}",
                "worst gap": f"{gaps.max():.2e}" if claims and gaps.size else "-",
                "tolerance": f"{scheme.tolerance:g}" if claims else "-",
                "optimal over": _proven_over(scheme, is_held, bool(counts[Code.OPTIMAL]))
                if claims
                else "no claim",
            }
        )
    return table_of(rows, words=("scheme", "optimal over"))


def _proven_over(scheme: SweepScheme, is_held: bool, has_optimal_cells: bool) -> str:
    """A receiver's whole class is claimed only if the solver has proved it, by calling the cells optimal."""
    is_held = is_held or scheme.frozen or not has_optimal_cells
    if scheme.model:
        return "powers, with this F and c held" if is_held else "powers"
    is_maximum_ratio = scheme.kind.suppresses == "none" and not scheme.is_central
    if scheme.is_downlink:
        powers = "powers" if scheme.is_central else "link powers and phases" if scheme.lsfp else "link powers"
        if is_maximum_ratio:
            return powers
        if is_held or scheme.kind.suppresses == "none" or not (scheme.is_central or scheme.lsfp):
            return f"{powers}, with this precoder held"
        return (
            "powers and all linear precoders" if scheme.is_central else f"{powers}, and all local precoders"
        )
    if is_held or scheme.receiver == "equal":
        return "powers, with this receiver held"
    if scheme.is_central:
        return "powers and all linear combiners"
    choices = "single APs" if scheme.receiver == "best_ap" else "weights"
    return f"powers and all {choices}" if is_maximum_ratio else f"powers, all local combiners and {choices}"
