"""How the time and the memory of a draw and AO grow, at 500 APs per km²."""

from collections.abc import Iterator

import numpy as np

import cfsweep
from benchmarks.ao import draw_and_solve, peak_mb
from benchmarks.measure import Row, timed

SIZES = ((100, 20), (500, 50), (2000, 100), (20_000, 100), (2000, 1000), (6000, 300), (20_000, 1000))


def rows() -> Iterator[Row]:
    for M, L in SIZES:
        scenario = cfsweep.Scenario(M=M, L=L, D=(M / 500) ** 0.5)
        median_s = np.median(
            [timed(draw_and_solve, scenario, seed)[0] for seed in range(20 if L < 1000 else 5)]
        )
        yield Row(f"M = {M:,}, L = {L:,}", 1e3 * median_s, "ms", f"{peak_mb(scenario):,.0f} MB")
