"""How far the sweep that was last submitted has come."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Bools, Ints
from cfsweep.errors import counted
from cfsweep.status import Code, Status, has_result
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.chunking import places_of, region_of
from cfsweep.store.format.scenarios import Columns, naming_parameters
from cfsweep.store.reading.parameters import shown_columns
from cfsweep.store.reading.reader import Reader, read_index

if TYPE_CHECKING:
    from cfsweep.store.reading.results import Results

_MOST_CAUSES = _MOST_SCENARIO_LINES = 20
_PIECE_CELLS = 2**16


def progress(reader: "Reader | Results", scenarios: list[int], schemes: list[int]) -> dict[str, Any]:
    """Of the scenarios and schemes at these places."""
    chosen = np.zeros((*reader.catalog.shape[:2], 1), np.bool_)
    chosen[np.ix_(scenarios, schemes)] = True
    asked = reader.catalog.requested() & chosen
    counts = np.bincount(reader.status[asked], minlength=len(Code))
    holder = None
    if reader.location:
        with reader.location.explaining("read"):
            holder = reader.location.holder()
    running = holder is not None and holder.is_alive() is not False
    return {
        "name": reader.catalog.name,
        "total": int(counts.sum()),
        **{end.value: int(counts[end.code]) for end in Status},
        "failed": int(counts[Code.FAILED]),
        "missing": int(counts[Code.MISSING]),
        "running": running,
        "holder": str(holder) if running else None,
        "cells_of_earlier_sweeps": int(np.count_nonzero(reader.status[chosen & ~asked])),
        "failures": store_failures(reader, asked)[:_MOST_CAUSES],
        "not_computed": lacking_counts(reader, reader.catalog.request.metrics, asked),
        "precision": precision_outcomes(reader.catalog, scenarios),
    }


def lacking_metric(reader: "Reader | Results", name: str, among: Bools) -> Bools:
    """The finished cells in which a metric was not computed."""
    lacking = among & has_result(reader.status)
    if name in reader.catalog.fields:
        first_user = (0,) if reader.catalog.fields[name].last_dim else ()
        for region in _pieces(lacking):
            lacking[region] &= np.isnan(read_index(reader, name, region + first_user))
    return lacking


def lacking_counts(reader: "Reader | Results", names: list[str], among: Bools) -> dict[str, int]:
    """For those of the metrics that some finished cells lack."""
    counts = {name: int(lacking_metric(reader, name, among).sum()) for name in names}
    return {name: count for name, count in counts.items() if count}


def describe_lack(name: str, count: int) -> str:
    cure = "The next `cfsweep submit` fills it in."
    return f"The metric {name} is not computed in {counted(count, 'finished cell')}. {cure}"


def precision_outcomes(catalog: Catalog, among: Iterable[int] | None = None) -> list[dict[str, Any]]:
    """How many drops each scenario has come to, if the sweep has a precision."""
    request = catalog.request
    if request.stops is None or request.reached is None:
        return []
    chosen = set(range(catalog.shape[0]) if among is None else among)
    scenario = _describer(catalog.labels, catalog.sweep)
    return [
        {**scenario(at), "drops": drops, "reached": reached}
        for at, drops, reached in zip(request.scenarios.tolist(), request.stops, request.reached, strict=True)
        if at in chosen
    ]


def precision_lines(catalog: Catalog, among: Iterable[int] | None = None) -> list[str]:
    if not (outcomes := precision_outcomes(catalog, among)):
        return []
    reached = sum(outcome["reached"] for outcome in outcomes)
    lines = [f"The precision is reached in {reached:,} of {counted(len(outcomes), 'scenario')}:"]
    for outcome in sorted(outcomes, key=lambda outcome: outcome["reached"])[:_MOST_SCENARIO_LINES]:
        verdict = "reached" if outcome["reached"] else "not reached"
        lines.append(f"  {outcome['scenario_label']}: {verdict} with {counted(outcome['drops'], 'drop')}")
    if others := outcomes[_MOST_SCENARIO_LINES:]:
        lines.append(f"  `cfsweep status --json` also lists the other {len(others):,}.")
    return lines


def store_failures(reader: "Reader | Results", among: Bools) -> list[dict[str, Any]]:
    catalog, failed = reader.catalog, among & (reader.status == Code.FAILED)
    read_errors = partial(read_index, reader, "error")
    return failure_causes(
        failed, read_errors, catalog.labels, list(catalog.schemes), catalog.seeds, catalog.sweep
    )


def failure_causes(
    failed: Bools,
    read_errors: Callable[[tuple[slice, ...]], NDArray[Any]],
    columns: Columns,
    schemes: list[str],
    seeds: Ints,
    sweep: Mapping[str, Any],
) -> list[dict[str, Any]]:
    """The failed cells by message, the commonest first, and each with its first cell."""
    counts: Counter[str] = Counter()
    examples: dict[str, list[int]] = {}
    for region in _pieces(failed):
        messages = read_errors(region)[failed[region]].tolist()
        places = np.argwhere(failed[region]) + [part.start for part in region]
        counts.update(messages)
        examples = dict(zip(messages[::-1], places[::-1].tolist(), strict=True)) | examples
    if not counts:
        return []
    scenario = _describer(columns, sweep)
    return [
        {
            "cells": count,
            "error": message,
            **scenario(examples[message][0]),
            "scheme": schemes[examples[message][1]],
            "seed": int(seeds[examples[message][2]]),
        }
        for message, count in counts.most_common()
    ]


def describe_failure(cause: dict[str, Any]) -> str:
    scenario = cause["scenario_label"]
    cells = counted(cause["cells"], "cell")
    return f"{cells}: {cause['error']} (first: {scenario}, scheme {cause['scheme']}, seed {cause['seed']})"


def _describer(columns: Columns, sweep: Mapping[str, Any]) -> Callable[[int], dict[str, Any]]:
    """For a scenario's place: its parameters as stored, and a label in the units that the sweep gave."""
    names = naming_parameters(columns)
    shown = shown_columns(columns, names, sweep)
    return lambda at: {
        "scenario": {name: columns[name][at] for name in names},
        "scenario_label": ", ".join(f"{heading}={texts[at]}" for heading, texts in shown.items()),
    }


def _pieces(cells: Bools) -> Iterator[tuple[slice, ...]]:
    """Regions of a bounded size, which between them hold all of `cells`."""
    steps = max(1, _PIECE_CELLS // cells.shape[2]), 1, _PIECE_CELLS
    regions = (region_of(place, steps, cells.shape) for place in places_of(steps, cells.shape))
    return (region for region in regions if cells[region].any())
