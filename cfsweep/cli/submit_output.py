"""What `submit` prints at its end."""

import sys
from collections.abc import Iterator

import numpy as np

from cfsweep.arrays import Bools
from cfsweep.errors import counted
from cfsweep.pipeline.clusters.connection import Connection
from cfsweep.pipeline.planning.estimate import estimate
from cfsweep.pipeline.planning.notes import introduction
from cfsweep.pipeline.planning.plan import Plan
from cfsweep.pipeline.running.reporter import duration
from cfsweep.status import RARER_ENDS, Codes, Status
from cfsweep.store.format.scenarios import naming_parameters
from cfsweep.store.reading.failures import compared_cells, failed_everywhere, spoiled_drops
from cfsweep.store.reading.parameters import shown_columns
from cfsweep.store.reading.progress import describe_failure, store_failures
from cfsweep.store.reading.reader import Reader
from cfsweep.sweep.scheme import SweepScheme
from cfsweep.tables import as_columns

_MOST_ROWS, _MOST_CAUSES = 36, 5
_NOTHING_TO_PROVE = "-"  # Beside a heuristic, a count of zero would look like a failure.


def print_estimate(plan: Plan, connection: Connection) -> None:
    where, costs = connection.describe(plan), estimate(plan)
    print(*introduction(plan), sep="\n")
    about = "at most about" if plan.stopping else "about"
    print(f"CPU time: {about} {duration(costs.cpu_s)}, from {costs.timed_cells} cells timed on this machine")
    print(f"Memory per worker: about {_size(plan.worker_bytes)}")
    print(f"Store size: {about} {_size(costs.store_bytes)}")
    print(f"Cluster: {where}")
    for error in costs.errors[:_MOST_CAUSES]:
        print(f"Warning: a timed cell failed: {error}", file=sys.stderr)


def print_outcome(reader: Reader, metric_failures: list[str]) -> bool:
    """A short table. False if cells or their metrics failed."""
    catalog, asked = reader.catalog, reader.catalog.requested()
    places, status = catalog.request.scenarios.tolist(), reader.status * asked
    shown = places[: max(1, _MOST_ROWS // len(catalog.request.counts))]
    rows = list(_rows(reader, status, shown))
    print(as_columns(rows))
    if any(row["optimal"] == _NOTHING_TO_PROVE for row in rows):
        print("A dash marks a scheme that does not try to prove an optimum, such as a heuristic.")
    if "infeasible" in rows[0]:
        print("Infeasible is a result: it is proved that no powers reach the target rates in those drops.")
    if "unmet" in rows[0]:
        print("Unmet is a result: the target rates are missed there, with no proof that they must be.")
    command = f"cfsweep summary {reader.location.quoted_name}"
    rest = f"{counted(len(places) - len(shown), 'more scenario')}, and " if len(shown) < len(places) else ""
    print(f"min_rate is a mean over drops, in bit/s/Hz. For {rest}intervals: {command}")
    for line in _omissions(status[shown], list(catalog.schemes)):
        print(line)
    causes = store_failures(reader, asked)
    if causes:
        failed = counted(sum(cause["cells"] for cause in causes), "cell")
        print(f"{failed} failed, which the next submit tries again:", file=sys.stderr)
        print(*(f"  {describe_failure(cause)}" for cause in causes[:_MOST_CAUSES]), sep="\n", file=sys.stderr)
    for failure in metric_failures[:_MOST_CAUSES]:
        print(failure, file=sys.stderr)
    return not (causes or metric_failures)


def _rows(reader: Reader, status: Codes, scenarios: list[int]) -> Iterator[dict[str, str]]:
    """`status` has only the requested cells."""
    catalog, labels = reader.catalog, list(reader.catalog.schemes)
    requested = {
        name: [column[at] for at in catalog.request.scenarios] for name, column in catalog.columns.items()
    }
    columns = shown_columns(catalog.columns, naming_parameters(requested), catalog.sweep)
    ends = [Status.OPTIMAL, *(end for end in RARER_ENDS if (status[scenarios] == end.code).any())]
    for scenario in scenarios:
        parameters = {heading: texts[scenario] for heading, texts in columns.items()}
        compared = compared_cells(status[scenario])
        for label in catalog.request.counts:
            scheme = labels.index(label)
            if status[scenario, scheme].any():
                counts = _counts(status[scenario, scheme, compared[scheme]], catalog.schemes[label], ends)
                yield (
                    parameters
                    | {"scheme": label}
                    | counts
                    | _figures(reader, scenario, scheme, compared[scheme])
                )


def _counts(status: Codes, scheme: SweepScheme, ends: list[Status]) -> dict[str, str]:
    none = "0" if scheme.seeks_optimum else _NOTHING_TO_PROVE
    counts = {end.value: np.count_nonzero(status == end.code) for end in ends}
    return {"drops": f"{len(status):,}"} | {
        name: f"{count:,}" if count else none for name, count in counts.items()
    }


def _figures(reader: Reader, scenario: int, scheme: int, seeds: Bools) -> dict[str, str]:
    if not seeds.any():
        return {"min_rate": "", "ms/solve": ""}
    min_rates, seconds = (reader.read(name, (scenario, scheme))[seeds] for name in ("min_rate", "seconds"))
    return {"min_rate": f"{min_rates.mean():.4f}", "ms/solve": f"{1e3 * np.median(seconds):.2f}"}


def _omissions(status: Codes, labels: list[str]) -> Iterator[str]:
    if spoiled := int(spoiled_drops(status).sum()):
        yield f"Left out for all schemes: {counted(spoiled, 'drop')} on which one of them failed."
    for label, scenario_count in zip(labels, failed_everywhere(status).sum(axis=0).tolist(), strict=True):
        if scenario_count:
            yield f"Left out: {label}, which failed on every drop of {counted(scenario_count, 'scenario')}."


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
