"""The paper's claims about Algorithm 1, on the networks of its Fig. 1 and Fig. 2."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import cfsweep
from benchmarks.measure import Row, against, timed
from benchmarks.power import SCENARIO, TOLERANCE, problem, solver

ALGORITHM_1, PAPER_STOP = "mirror_prox_euclidean", {"stop": "objective_change"}
CONTENDERS = (
    ("mirror_prox", {}),
    *((ALGORITHM_1, options) for options in ({}, {"omega": 1}, {"average": True}, PAPER_STOP)),
    ("apg", {}),
    *(("gda", {"ascent_step": step}) for step in (0.1, 1, 10, 100)),
)


def least_sinrs(networks: list[cfsweep.Network], **scheme: object) -> np.ndarray:
    return np.array([cfsweep.solve(each, receiver="equal", **scheme).sinr.min() for each in networks])


def run_times_s(seed: int) -> list[float]:
    """Of LP, of GP, and of Algorithm 1 when its own rule and when an oracle stops it."""
    network, arguments, start = SCENARIO.draw(seed), problem(seed), {"omega": SCENARIO.M}
    good_rate = np.log2(1 + least_sinrs([network], power="exact", tolerance=1e-10) / (1 + TOLERANCE))
    traced = cfsweep.solve(
        network, receiver="equal", power=ALGORITHM_1, max_iterations=100_000, trace=100_000
    )
    needed = min(int(np.searchsorted(traced.trace, good_rate[0])) + 1, 100_000)
    runs = (
        ("lp_bisection", {}),
        ("gp", {}),
        (ALGORITHM_1, {"options": start | PAPER_STOP}),
        (ALGORITHM_1, {"options": start, "max_iterations": needed}),
    )
    return [timed(solver(method), *arguments, repeats=2, **settings)[0] for method, settings in runs]


def rows() -> Iterator[Row]:
    networks = [cfsweep.Scenario(M=150, L=50).draw(seed) for seed in range(100)]
    optimum = least_sinrs(networks, power="exact", tolerance=1e-10)
    for power, options in CONTENDERS:
        few, some, many = (
            100
            * np.median(
                1 - least_sinrs(networks, power=power, options=options, max_iterations=limit) / optimum
            )
            for limit in (50, 500, 5000)
        )
        yield Row(
            f"`{power}` {options or ''}",
            many,
            "% short after 5,000",
            f"{few:.2g}% after 50, {some:.2g}% after 500",
        )

    names = ("lp_bisection", "gp", "with the paper's stop rule", "until it is truly within 1e-4")
    seconds = dict(zip(names, np.median([run_times_s(seed) for seed in range(20)], axis=0), strict=True))
    for rule, peer in product(names[2:], names[:2]):
        ours_s, theirs_s = seconds[rule], seconds[peer]
        yield Row(
            f"Algorithm 1 {rule}, against `{peer}`",
            theirs_s / ours_s,
            "times faster",
            against(ours_s, theirs_s),
        )
