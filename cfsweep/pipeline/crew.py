"""The workers of a run. None gets a cell before it has shown the client's code and random streams."""

from dataclasses import dataclass, field
from time import monotonic
from typing import Any

from distributed import KilledWorker

from cfsweep.errors import InputError, RunError
from cfsweep.pipeline.fingerprint import fingerprint
from cfsweep.pipeline.plan import Plan
from cfsweep.pipeline.remote import Answer, Remote
from cfsweep.pipeline.reporter import Reporter
from cfsweep.pipeline.worker import Setup, forget, prepare_worker
from cfsweep.scenario.probe import probe_difference

# Fit workers may still be on their way when the first ones are refused.
_GRACE_S = 15.0
_MOST_DEATHS_ON_ARRIVAL = 8


@dataclass
class Member:
    threads: int
    check: str = ""  # the key of the check that it is running
    checks_passed: int = 0
    refusal: str = ""
    flights: set[str] = field(default_factory=set)

    @property
    def ready(self) -> bool:
        return self.checks_passed == 2


class Crew:
    def __init__(self, remote: Remote, plan: Plan, setup: Setup, reporter: Reporter) -> None:
        self.members: dict[str, Member] = {}
        self.checks: dict[str, str] = {}  # worker, by key
        self._remote, self._plan, self._setup, self._reporter = remote, plan, setup, reporter
        self._last_hope, self._deaths_on_arrival = monotonic(), 0

    def threads(self) -> int:
        return sum(member.threads for member in self.members.values() if member.ready)

    def muster(self) -> list[str]:
        """Check newcomers, and return the keys of the flights of workers that have gone."""
        present = self._remote.workers()
        lost = [key for worker in self.members.keys() - present.keys() for key in self.dismiss(worker)]
        for worker in present.keys() - self.members.keys():
            self.members[worker] = Member(present[worker])
            self._check(worker, fingerprint)
        if not self.members or not all(member.refusal for member in self.members.values()):
            self._last_hope = monotonic()
        elif monotonic() - self._last_hope > _GRACE_S:
            raise RunError(f"no worker can be used: {next(iter(self.members.values())).refusal}")
        return lost

    def dismiss(self, worker: str) -> set[str]:
        """Forget a worker, and return its flights. If its address is still in use, it is checked anew."""
        member = self.members.pop(worker)
        if self.checks.pop(member.check, None):
            self._remote.abandon(member.check)
            self._died_on_arrival()
        for key in member.flights:
            self._remote.abandon(key)
        return member.flights

    def judge(self, answer: Answer) -> None:
        worker = self.checks.pop(answer.key)
        member = self.members[worker]
        if answer.error and (
            isinstance(answer.error, KilledWorker) or "Cancelled" in type(answer.error).__name__
        ):
            self.dismiss(worker)
            self._died_on_arrival()
        elif refusal := self._refusal(answer, member):
            member.refusal = refusal
            self._reporter.say(f"The worker {worker} is not used: {refusal}.")
        else:
            member.checks_passed += 1
            if member.ready:
                self._deaths_on_arrival = 0
            else:
                self._check(worker, prepare_worker, self._setup)

    def release(self) -> None:
        prepared = [worker for worker, member in self.members.items() if member.checks_passed]
        self._remote.broadcast(prepared, forget, self._setup.token)

    def _check(self, worker: str, function: Any, *arguments: Any) -> None:
        self.members[worker].check = key = self._remote.call(worker, function, *arguments)
        self.checks[key] = worker

    def _refusal(self, answer: Answer, member: Member) -> str:
        if not member.checks_passed:
            if getattr(answer.error, "name", "") == "cfsweep":
                return "cfsweep is not installed on it"
            if answer.error:
                return f"it has a different or broken cfsweep ({answer.error})"
            theirs, ours = answer.value, fingerprint()
            others = [
                f"{key} {theirs.get(key)}, not {value}"
                for key, value in ours.items()
                if theirs.get(key) != value
            ]
            return f"it has a different {others[0]}" if others else ""
        if answer.error:
            return f"it cannot load this sweep's methods ({type(answer.error).__name__}: {answer.error})"
        probe, memory_bytes = answer.value
        try:
            self._plan.require_memory(memory_bytes or float("inf"), "it")
        except InputError as error:
            return str(error)
        return probe_difference(self._plan.catalog.probe, probe)

    def _died_on_arrival(self) -> None:
        self._deaths_on_arrival += 1
        if self._deaths_on_arrival >= _MOST_DEATHS_ON_ARRIVAL + len(self.members) and not self.threads():
            raise RunError("workers keep dying before their first cell. Do they have enough memory?")
