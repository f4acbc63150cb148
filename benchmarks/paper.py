"""The paper's claims about Algorithm 1, on the networks of its Fig. 1 and Fig. 2."""

from collections.abc import Iterator

import numpy as np

import cfsweep
from benchmarks.measure import Row, against, timed
from benchmarks.power import problem, solver

ALGORITHM_1, PAPER_STOP = "mirror_prox_euclidean", {"stop": "objective_change"}
CONTENDERS = (
    ("mirror_prox", {}),
    *((ALGORITHM_1, options) for options in ({}, {"omega": 1}, {"average": True}, PAPER_STOP)),
    ("apg", {}),
    *(("gda", {"ascent_step": step}) for step in (0.1, 1, 10, 100)),
)


def least_sinrs(networks: list[cfsweep.Network], **scheme: object) -> np.ndarray:
    return np.array([cfsweep.solve(each, receiver="equal", **scheme).sinr.min() for each in networks])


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

    def median_s(method: str, **options: object) -> float:
        return np.median(
            [timed(solver(method), *problem(seed), repeats=2, **options)[0] for seed in range(20)]
        )

    peers_s = {peer: median_s(peer) for peer in ("lp_bisection", "gp")}
    for rule, settings in (
        ("with the paper's stop rule", {"options": PAPER_STOP | {"omega": 150}}),
        ("until certified to 1e-4", {"options": {"omega": 150}, "max_iterations": 10**6}),
    ):
        ours_s = median_s(ALGORITHM_1, **settings)
        for peer, theirs_s in peers_s.items():
            yield Row(
                f"Algorithm 1 {rule}, against `{peer}`",
                theirs_s / ours_s,
                "times faster",
                against(ours_s, theirs_s),
            )
