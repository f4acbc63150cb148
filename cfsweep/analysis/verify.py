"""`verify`: score the stored powers of some cells, and run their schemes again."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from cfsweep.analysis.replay import Replayer
from cfsweep.arrays import CPU_ROUNDING
from cfsweep.errors import InputError, RunError, describe_error
from cfsweep.network.network import Network
from cfsweep.settings import AS_INTEGER, Flag, Settings
from cfsweep.solver.solve import Solution, Solver
from cfsweep.status import CLOSED_GAP, has_result
from cfsweep.store.format.scenarios import naming_parameters
from cfsweep.store.reading.results import Results, ResultsLike
from cfsweep.sweep.agreement import has_other_releases, is_close, is_same_result
from cfsweep.sweep.cell import allowed_rate_error, as_run, rate_error
from cfsweep.sweep.stored_code import MissingCode, UntrustedCode

# A function that is random may still give one answer twice.
_REPEATS = 4


class _Sampling(Settings):
    samples: Annotated[int, Field(ge=1), AS_INTEGER]
    seed: Annotated[int, Field(ge=0), AS_INTEGER]
    trust_code: Flag


def verify(
    results: ResultsLike, *, samples: int = 200, seed: int = 0, trust_code: bool = False
) -> xr.Dataset:
    """Check a random sample of finished cells, on their networks drawn again.

    The stored powers must give the rates, gap, status and metrics, and the scheme must find them again.
    `trust_code` lets it run the functions that somebody else's store names. Along the dimension `cell`, the
    result has `ok`, the `problem` if not, the relative `rate_error`, and whether the scheme was `run_again`.

    >>> checked = cfsweep.verify("results/quick.zarr", samples=20)
    >>> bool(checked.ok.all())
    True
    """
    stored, sampling = Results(results), _Sampling(samples=samples, seed=seed, trust_code=trust_code)
    verifier = _Verifier(stored, Replayer(stored, sampling.trust_code))
    if not (done := np.flatnonzero(has_result(stored.status))).size:
        raise InputError("there is no finished cell to check")
    rng = np.random.default_rng(sampling.seed)
    picked = rng.choice(done, min(sampling.samples, done.size), replace=False)
    cells = np.stack(np.unravel_index(np.sort(picked), stored.shape), axis=1)
    checks = [verifier.check(*cell) for cell in cells.tolist()]
    for omission in verifier.omissions.values():
        warnings.warn(omission, RuntimeWarning, stacklevel=2)
    naming, errors = naming_parameters(stored.columns), [check.rate_error for check in checks]
    return xr.Dataset(
        {
            "ok": ("cell", [not check.problem for check in checks]),
            "problem": ("cell", [check.problem for check in checks]),
            "rate_error": ("cell", errors, {"long_name": "largest relative error of a stored rate"}),
            "run_again": ("cell", [check.run_again for check in checks]),
        },
        {
            "scenario": ("cell", [stored.label(at, naming) for at in cells[:, 0]]),
            "scheme": ("cell", [stored.schemes[at] for at in cells[:, 1]]),
            "seed": ("cell", stored.seeds[cells[:, 2]]),
        },
    )


@dataclass
class _Check:
    cell: tuple[int, int, int]
    stored: dict[str, Any]
    problem: str = ""
    rate_error: float = np.nan
    run_again: bool = False


class _Wrong(Exception):
    """What is wrong with a cell."""


class _Verifier:
    def __init__(self, results: Results, replayer: Replayer) -> None:
        self._results, self._replayer = results, replayer
        # What could not be checked, and why. The rates can do without a metric or an uplink's power method.
        self.omissions: dict[int | str, str] = {}  # by the scheme's place or the metric's name

    def check(self, scenario: int, scheme: int, drop: int) -> _Check:
        replayer, seed = self._replayer, int(self._results.seeds[drop])
        scorer = replayer.solver(scheme)
        check = _Check((scenario, scheme, drop), replayer.stored(scenario, seed, scheme))
        check.stored |= {name: self._results.cell(name, *check.cell) for name in ("min_rate", "gap")}
        try:
            network = replayer.unchecked_network(scenario, seed, scheme)
            scored = self._check_rates(check, network, scorer)
            again = self._run_again(check, network)
            self._check_proof(check, [scored, *again])
            self._check_metrics(check, network, as_run(scored, check.stored))
        except (MissingCode, UntrustedCode):
            raise
        except _Wrong as wrong:
            check.problem = str(wrong)
        except (InputError, RunError) as error:
            check.problem = f"it now fails: {describe_error(error)}"
        return check

    def _check_rates(self, check: _Check, network: Network, scorer: Solver) -> Solution:
        (scenario, place, _), stored = check.cell, check.stored
        scored = scorer.score(network, stored["power_w"])
        rates = np.append(scored.rate, scored.min_rate)
        check.rate_error = error = rate_error(np.append(stored["rate"], stored["min_rate"]), rates)
        if not error <= allowed_rate_error(self._replayer.schemes[place]):
            problem = f"a stored rate differs by {error:.1e} (relative) from that of the stored powers"
            if own := " or ".join(self._replayer.own_names(scenario, place)):
                problem += f". {own} may have been edited, or draw random numbers that are not from `rng`"
            raise _Wrong(problem)
        if "holdout_min_rate" in self._results.dataset:
            holdout = self._results.cell("holdout_min_rate", *check.cell)
            if not np.isnan(holdout) and not is_close(holdout, scored.holdout_min_rate):
                raise _Wrong("the stored holdout_min_rate is not that of the stored powers")
        return scored

    def _run_again(self, check: _Check, network: Network) -> list[Solution]:
        """The solution that the scheme finds now, or none if it cannot be asked."""
        place = check.cell[1]
        scheme, label = self._replayer.schemes[place], self._results.schemes[place]
        if place in self.omissions:
            return []
        try:
            solver = self._replayer.cells.solver(place)
        except UntrustedCode:
            raise
        except InputError as error:  # The user's function is gone, or an extra is not installed.
            self.omissions[place] = f"the scheme {label!r} is only scored, and not run again: {error}"
            return []

        versions = self._results.store_catalog.versions

        def agree(one: dict[str, Any], other: Solution) -> bool:
            return is_same_result(one, vars(other), scheme, versions)

        again = solver(network)
        if agree(check.stored, again):
            check.run_again = True
            return [again]
        if scheme.is_own_method and not all(agree(vars(again), solver(network)) for _ in range(_REPEATS)):
            self.omissions[place] = f"the scheme {label!r} is only scored, since its powers are random"
            return []
        check.run_again = True
        problem = (
            f"run again, the scheme gives other powers, with a least rate of {again.min_rate:.6g} "
            f"and not {float(check.stored['min_rate']):.6g}"
        )
        if scheme.is_own_method:
            problem += f". {scheme.power}, or a file that it reads, may have changed"
            if has_other_releases(versions):
                problem += ", or an earlier release did not call it until its powers settled"
        raise _Wrong(problem)

    def _check_proof(self, check: _Check, solutions: list[Solution]) -> None:
        gap, status = float(check.stored["gap"]), check.stored["status"]
        proven = min(solution.gap for solution in solutions)
        if not proven <= gap + CPU_ROUNDING * (1 + gap):
            raise _Wrong(f"the stored gap is {gap:.2e}, but only {proven:.2e} can be proven")
        is_closed = gap <= self._replayer.schemes[check.cell[1]].tolerance
        is_found_again = status in {solution.status for solution in solutions}
        if not is_found_again or (status in CLOSED_GAP and not is_closed):
            raise _Wrong(f"the status {status} does not follow from the stored powers and the gap {gap:.2e}")

    def _check_metrics(self, check: _Check, network: Network, solution: Solution) -> None:
        for metric in self._replayer.metrics:
            if metric in self.omissions or metric not in self._results.dataset:
                continue
            if np.isnan(stored := self._results.cell(metric, *check.cell)).all():
                continue
            try:
                value = self._replayer.cells.metric(metric, network, solution)
            except MissingCode as error:
                self.omissions[metric] = f"the metric {metric!r} is not checked: {error}"
                continue
            if not is_close(stored, value):
                raise _Wrong(f"the stored {metric} is not what its function gives for the stored powers")
