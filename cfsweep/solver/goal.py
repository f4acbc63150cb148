"""A goal: what power control aims at. It runs the rounds, picks the one that wins, and judges the answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from time import perf_counter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from cfsweep.arrays import Floats
from cfsweep.errors import InputError
from cfsweep.link.build import Functions
from cfsweep.network.network import Network
from cfsweep.power.method import NO_TRACE, Method, Outcome
from cfsweep.settings import AS_NUMBER, Settings
from cfsweep.status import Status

if TYPE_CHECKING:
    from cfsweep.solver.scheme import Scheme

Stop = Literal["single_round", "certified", "settled", "stalled", "round_limit"]


class Verdict(NamedTuple):
    gap: float
    status: Status


class Scored(Protocol):
    """Powers on a link, and what they give."""

    @property
    def power_w(self) -> Floats: ...

    @property
    def sinr(self) -> Floats: ...

    @property
    def link_power_w(self) -> Floats | None: ...

    def phases(self) -> np.ndarray | None: ...

    def holdout_sinr(self) -> Floats | None: ...


Answer = TypeVar("Answer", bound=Scored)


@dataclass
class Effort:
    untraced: int  # how many more iterations the trace has room for
    iterations: int = 0
    rounds: int = 0
    power_seconds: float = 0.0
    stop: Stop = "single_round"
    traces_sinr: list[Floats] = field(default_factory=list)

    def count_round(self, iterations: int, trace_sinr: Floats = NO_TRACE) -> None:
        self.rounds += 1
        self.iterations += iterations
        if self.untraced:
            self.traces_sinr.append(kept := trace_sinr[: self.untraced])
            self.untraced -= kept.size


class Goal(ABC, Generic[Answer]):
    """One search on one network."""

    aims_at_max_min: ClassVar[bool] = False

    def __init__(self, network: Network, scheme: "Scheme", method: Method, options: Any) -> None:
        self.network, self.scheme, self.method, self.options = network, scheme, method, options
        self.effort = Effort(scheme.trace)
        self.iteration_limit = scheme.max_iterations or method.max_iterations

    @classmethod
    @abstractmethod
    def start(
        cls, network: Network, scheme: "Scheme", method: Method, options: Any, functions: Functions
    ) -> "Goal[Answer]":
        """The goal, on the link that the scheme asks for."""

    @abstractmethod
    def reach(self) -> Answer: ...

    @abstractmethod
    def given(self, power_w: Floats) -> Answer:
        """The answer that has these (user,) powers."""

    @abstractmethod
    def judge(self, answer: Answer) -> Verdict:
        """It trusts nothing that the search says of its answer."""

    def verdict(self, gap: float, is_proof: bool) -> Verdict:
        if not gap <= self.scheme.tolerance:
            return Verdict(gap, Status.FEASIBLE)
        return Verdict(gap, Status.OPTIMAL if is_proof else Status.CONVERGED)

    def missed_targets(self, least: float, upper: float, is_proof: bool) -> Status | None:
        """From the least SINR / target, and a bound on it. None if the targets are met to the tolerance."""
        if least < 1 and upper < 1:
            return Status.INFEASIBLE if is_proof else Status.UNMET
        return Status.UNMET if least < 1 - self.scheme.tolerance else None

    def run_method(self, problem: Any) -> Outcome:
        """Call the power method, and count its time."""
        started = perf_counter()
        outcome = self.method.run(problem, self.options)
        self.effort.power_seconds += perf_counter() - started
        return outcome


def _one_or_many(value: Any) -> Any:
    values = np.asarray(value).tolist() if isinstance(value, np.ndarray | tuple) else value
    return values if isinstance(values, list) else [values]


class TargetOptions(Settings):
    # In bit/s/Hz, with no pre-log factor: one for all users, or one for each.
    target_rate: Annotated[
        list[Annotated[float, Field(ge=1e-9, le=100), AS_NUMBER]],
        Field(min_length=1),
        BeforeValidator(_one_or_many),
    ]

    def target_sinr(self, L: int) -> Floats:
        if len(self.target_rate) not in (1, L):
            reason = f"must be one number, or one for each of the {L} users, but has {len(self.target_rate)}"
            raise InputError(reason, ("options", "target_rate"))
        sinr: Floats = np.expm1(np.log(2) * np.full(L, self.target_rate))
        return sinr

    def model_dump(self, **keywords: Any) -> dict[str, Any]:
        """One target is written as a number, as users write it."""
        return {"target_rate": self.target_rate[0] if len(self.target_rate) == 1 else self.target_rate}
