"""Where each scenario of a sweep with `precision` stops. That follows from the stored values of its first
seeds alone, so neither the workers nor a kill can move it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Bools, Floats, Ints
from cfsweep.statistics.metrics import METRICS, Metric, look_like_shares, own_metric
from cfsweep.status import Codes
from cfsweep.store.format.catalog import Catalog
from cfsweep.store.format.request import Request
from cfsweep.store.reading.failures import compared_cells
from cfsweep.store.reading.reader import Reader
from cfsweep.sweep.precision import FIRST_DROPS, Precision, doubling_steps

_PIECE_VALUES = 2**22


class Stop(NamedTuple):
    """How far one scenario has come."""

    drops: int
    is_reached: bool = False
    is_settled: bool = False  # It takes no more drops.
    imprecise: frozenset[int] = frozenset()  # The places of the schemes that more drops cannot help.


@dataclass(frozen=True)
class Stopping:
    precision: Precision
    request: Request
    wanted: Bools  # These are the sweep's cells with all its seeds.
    stops: tuple[Stop, ...]  # There is one for each requested scenario.

    @classmethod
    def at_start(cls, precision: Precision, catalog: Catalog) -> "Stopping":
        """`catalog` requests all the sweep's seeds."""
        request = catalog.request
        first = Stop(doubling_steps(len(request.seeds))[0])
        return cls(precision, request, catalog.requested(), (first,) * len(request.scenarios))

    @property
    def has_run_out_of_seeds(self) -> bool:
        return any(stop.drops == len(self.request.seeds) and not stop.is_reached for stop in self.stops)

    @property
    def given_up(self) -> set[int]:
        """The schemes that left a scenario imprecise before its last seed."""
        early = [stop for stop in self.stops if stop.drops < len(self.request.seeds)]
        return {scheme for stop in early for scheme in stop.imprecise}

    def applied_to(self, catalog: Catalog) -> Catalog:
        """It then requests the drops that are needed so far."""
        drops, reached = [stop.drops for stop in self.stops], [stop.is_reached for stop in self.stops]
        return replace(catalog, request=self.request._replace(stops=drops, reached=reached))

    def may_need(self, catalog: Catalog) -> Bools:
        """The cells that the scenarios may yet come to take."""
        most = [stop.drops if stop.is_settled else len(self.request.seeds) for stop in self.stops]
        return replace(catalog, request=self.request._replace(stops=most)).requested()

    def advanced(self, reader: Reader, status: Codes, todo: Bools) -> "Stopping":
        """Each scenario moves on, until it is precise enough or its step has cells in `todo`."""
        stops = []
        for scenario, start in zip(self.request.scenarios.tolist(), self.stops, strict=True):
            stop = start
            while not stop.is_settled and not todo[scenario][:, self.request.seeds[: stop.drops]].any():
                stop = self._next_stop(reader, status, scenario, stop.drops)
            stops.append(stop)
        return replace(self, stops=tuple(stops))

    @property
    def _metric(self) -> Metric:
        name = self.precision.metric
        return own_metric(name) if name in self.request.metrics else METRICS[name]

    def _next_stop(self, reader: Reader, status: Codes, scenario: int, drops: int) -> Stop:
        seeds, imprecise = self.request.seeds[:drops], set()
        metric, user_count = self._metric, reader.catalog.columns["L"][scenario]
        compared = compared_cells(status[scenario][:, seeds] * self.wanted[scenario][:, seeds])
        for scheme in np.flatnonzero(self.wanted[scenario].any(axis=1)).tolist():
            wanted = self.wanted[scenario, scheme]
            counted = seeds[compared[scheme]]
            pieces = partial(self._pieces, reader, scenario, scheme, counted)
            count = sum(map(len, pieces())) if metric.may_be_absent else len(counted)
            is_share = metric.is_share
            if metric not in METRICS.values():
                is_share = all(look_like_shares(piece, user_count) for piece in pieces())
            # Where most cells failed or lack the metric, the few others could be close together by chance.
            is_enough = count >= min(FIRST_DROPS, wanted.sum()) / 2
            if is_enough and self.precision.is_reached(pieces, count, is_share):
                continue
            # A scheme that always fails, or has used up its own `seeds`, does not hold the others up.
            if counted.size and wanted.sum() > drops:
                steps = doubling_steps(len(self.request.seeds))
                return Stop(steps[steps.index(drops) + 1])
            imprecise.add(scheme)
        return Stop(drops, is_reached=not imprecise, is_settled=True, imprecise=frozenset(imprecise))

    def _pieces(self, reader: Reader, scenario: int, scheme: int, seeds: Ints) -> Iterator[Floats]:
        metric = self._metric
        if metric.variable not in reader.catalog.fields:
            return
        parameters = reader.catalog.parameters(scenario)
        step = max(1, _PIECE_VALUES // reader.catalog.widths["user"])
        for first in range(0, len(seeds), step):
            values = reader.read(metric.variable, (scenario, scheme, seeds[first : first + step]))
            values = values.reshape(len(values), -1)[:, : parameters["L"]].astype(np.float64)
            values = values[~np.isnan(values[:, 0])]  # a metric that was added later
            if len(values):
                yield metric.convert(values, parameters)
