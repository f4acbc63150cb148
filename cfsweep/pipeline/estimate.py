"""What a run would cost, from a few timed drops."""

from math import isqrt
from tempfile import gettempdir
from time import monotonic
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from cfsweep.pipeline.backlog import make_batch
from cfsweep.pipeline.batch import RunningBatch
from cfsweep.pipeline.costs import Costs, nominal_seconds
from cfsweep.pipeline.plan import Plan
from cfsweep.pipeline.worker import load_solver

_SCENARIOS, _DROPS = 6, 3
_BUDGET_S, _LONGEST_DROP_S = 15.0, 2.0


class Estimate(NamedTuple):
    cpu_s: float
    store_bytes: int  # when the sweep is complete
    timed_cells: int
    errors: list[str]


def estimate(plan: Plan) -> Estimate:
    costs, timed_cells = Costs(plan.catalog), 0
    errors: list[str] = []
    nominal_s = {at: float(nominal_seconds(each.M, each.L)) for at, each in plan.scenarios.items()}
    by_size = sorted(nominal_s, key=nominal_s.__getitem__)
    solver = load_solver(plan.recipe)
    started = monotonic()
    for rank in np.unique(np.linspace(0, len(by_size) - 1, min(_SCENARIOS, len(by_size))).astype(int)):
        at = by_size[rank]
        if timed_cells and (monotonic() - started > _BUDGET_S or nominal_s[at] > _LONGEST_DROP_S):
            break
        seeds = np.flatnonzero(plan.todo[at].any(axis=0))[:_DROPS]
        cells = np.array(
            [(at, scheme, seed) for seed in seeds for scheme in np.flatnonzero(plan.todo_counts[at])]
        )
        batch, scale = make_batch(plan, cells, _BUDGET_S / 3, 60.0), 1.0
        if nominal_s[at] > _LONGEST_DROP_S and not batch.supplied:  # time a smaller drop, and scale it up
            large = plan.scenarios[at]
            small = large.model_copy(update={"M": isqrt(min(large.M, 4096)) ** 2, "L": min(large.L, 200)})
            batch, scale = (
                batch._replace(scenarios={at: small}),
                nominal_s[at] / float(nominal_seconds(small.M, small.L)),
            )
        reply = RunningBatch(batch, solver, ThreadpoolController(), gettempdir()).reply(60.0)
        costs.record(reply.results.cells, scale * reply.elapsed_s)
        timed_cells += len(reply.elapsed_s)
        errors += reply.results.errors.values()
    return Estimate(
        costs.total_seconds(plan.todo_counts), _store_bytes(plan), timed_cells, list(dict.fromkeys(errors))
    )


def _store_bytes(plan: Plan) -> int:
    catalog = plan.catalog
    cells = (catalog.requested() | (plan.status > 0)).sum(axis=2)
    traces = np.array([settings.get("trace", 0) for settings in catalog.schemes.values()])
    # Compression leaves about 7 bytes of a power, and 5 of a rate, since a drop's rates are nearly equal.
    cell_bytes = 24 + 12 * np.array(catalog.columns["L"])[:, None] + 4 * traces
    return int((cells * cell_bytes).sum()) + 60_000
