"""Intervals on samples whose truth is known."""

import numpy as np
import pytest
from scipy import stats

from cfsweep.statistics import intervals
from cfsweep.statistics.intervals import Distribution, mean_interval, ratio_interval

LEVELS = np.array([0.5, 0.05])
TRIALS = 1000  # the standard error of a coverage is then 0.7%


def of(values):
    return Distribution(lambda: iter(np.array_split(values, min(3, len(values)))), len(values))


@pytest.mark.parametrize("shared", [1.0, 0.5, 0.0], ids=["identical users", "correlated", "independent"])
def test_coverage(shared):
    rng, covered = np.random.default_rng(0), np.zeros(3)
    truth = np.array([5, *stats.norm.ppf(LEVELS, loc=5)])
    for _ in range(TRIALS):
        values = of(
            5 + shared**0.5 * rng.normal(size=(100, 1)) + (1 - shared) ** 0.5 * rng.normal(size=(100, 10))
        )
        _, low, high = np.array([mean_interval(values.drop_means), *values.quantiles(LEVELS).T]).T
        covered += (low <= truth) & (truth <= high)
    np.testing.assert_allclose(covered / TRIALS, 0.95, atol=0.023)


def test_coverage_of_a_ratio():
    rng = np.random.default_rng(0)
    bottom = rng.normal(4, 1, (TRIALS, 20))
    top = 2 + bottom + rng.normal(0, 0.5, bottom.shape)
    _, low, high = np.array([ratio_interval(*pair) for pair in zip(top, bottom, strict=True)]).T
    assert ((low <= 1.5) & (1.5 <= high)).mean() == pytest.approx(0.95, abs=0.023)


@pytest.mark.parametrize(
    ("drops", "bounds"),
    [(1, [0, 0, 0, 0]), (5, [0, 0, 0, 1]), (6, [1, 0, 1, 1]), (71, [1, 0, 1, 1]), (72, [1, 1, 1, 1])],
)
def test_a_bound_needs_enough_drops(drops, bounds):
    """The least of n lies below the 5th percentile with probability 1 - 0.95ⁿ, which is 97.5% from n = 72."""
    values = np.random.default_rng(0).normal(size=(drops, 1)).repeat(50, axis=1)
    assert np.isfinite(of(values).quantiles(LEVELS)[1:]).ravel().tolist() == bounds


def test_streamed_quantiles_are_nearly_the_exact_ones(monkeypatch):
    values = np.random.default_rng(0).lognormal(size=(50_000, 8))
    exact = of(values).quantiles(LEVELS)
    np.testing.assert_allclose(exact[0], np.quantile(values, LEVELS), rtol=1e-12)
    monkeypatch.setattr(intervals, "EXACT_VALUES", 2**17)
    np.testing.assert_allclose(of(values).quantiles(LEVELS), exact, rtol=1e-3)
