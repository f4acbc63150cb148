"""The run: keep every checked worker busy, and hand what comes back to the writer."""

from time import monotonic
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Ints
from cfsweep.errors import RunError
from cfsweep.pipeline.backlog import Backlog
from cfsweep.pipeline.clusters.connection import Connection
from cfsweep.pipeline.costs import Costs
from cfsweep.pipeline.crew import Crew, Member
from cfsweep.pipeline.interrupt import Interrupt
from cfsweep.pipeline.plan import Plan
from cfsweep.pipeline.remote import Answer, Remote
from cfsweep.pipeline.reporter import Reporter
from cfsweep.pipeline.suspects import HOPELESS_KILLERS, Suspects
from cfsweep.pipeline.worker import Reply, run_batch
from cfsweep.store.buffer import Buffer
from cfsweep.store.cells import CellResults
from cfsweep.store.layout import has_result
from cfsweep.store.writer import Writer

_FLIGHTS_PER_THREAD = 2
# A batch takes about a second, and longer on a large cluster, where the scheduler's cost per task tells.
_BATCH_S, _LONGEST_BATCH_S, _BATCH_S_PER_THREAD = 1.0, 4.0, 0.01
_SHORTEST_BATCH_S, _SHORTEST_BATCH_S_PER_THREAD = 0.05, 0.003
# With no success at all, this many failures end the run.
_HOPELESS_FAILURES = 100


class _Flight(NamedTuple):
    cells: Ints
    worker: str
    alone: bool


class Dispatcher:
    def __init__(
        self, plan: Plan, connection: Connection, writer: Writer, reporter: Reporter, fail_fast: bool
    ) -> None:
        self._plan, self._connection, self._reporter = plan, connection, reporter
        self._buffer = Buffer(writer, plan.catalog, plan.todo)
        self._fail_fast = fail_fast
        self._remote = Remote(connection.client, plan.token)
        self._crew = Crew(self._remote, plan, plan.setup(connection.is_ours), reporter)
        self._costs = Costs(plan.catalog)
        self._backlog = Backlog(plan, self._costs)
        self._has_succeeded = np.asarray((has_result(plan.status) & plan.catalog.requested()).any(axis=2))
        self._suspects = Suspects(self._has_succeeded)
        self._flights: dict[str, _Flight] = {}
        self._left = plan.todo_counts.copy()
        self._total = self._left_count = int(self._left.sum())
        self._failed, self._first_error = 0, ""
        self._batch_s, self._sample_cells = _SHORTEST_BATCH_S, sum(map(len, self._backlog.sample))

    def run(self, interrupt: Interrupt) -> None:
        """However this ends, what has arrived is saved."""
        next_review = 0.0
        try:
            while self._left_count:
                interrupt.check()
                for key in self._crew.muster():
                    self._blame(self._flights.pop(key))
                if monotonic() >= next_review:
                    self._review()
                    next_review = monotonic() + 0.1
                self._fill()
                for answer in self._remote.answers(wait_s=0.05):
                    self._receive(answer)
                self._stop_if_pointless()
                self._buffer.save_due()
            self._review()
        finally:
            try:
                self._buffer.close()
            finally:
                self._remote.close()
                if not self._connection.is_ours:
                    self._crew.release()

    def _review(self) -> None:
        threads = self._crew.threads()
        left_s = self._costs.total_seconds(self._left) / max(threads, 1)
        usual_s = min(max(_BATCH_S, _BATCH_S_PER_THREAD * threads), _LONGEST_BATCH_S)
        shortest_s = max(_SHORTEST_BATCH_S, _SHORTEST_BATCH_S_PER_THREAD * threads)
        self._batch_s = min(usual_s, max(shortest_s, left_s / 4))  # so that all end together
        done = self._total - self._left_count
        self._reporter.progress(
            done, self._total, self._failed, threads, left_s if done and threads else None
        )
        if self._left_count:
            self._connection.maintain()
            self._reporter.waiting(None if threads else self._why_idle)

    def _why_idle(self) -> str:
        if self._crew.checks:
            return (
                "The workers are getting ready. The first run on a machine compiles, for about half a minute."
            )
        return f"No worker is available yet. {self._connection.why_no_workers()}"

    def _fill(self) -> None:
        draining = 0
        for worker, member in self._crew.members.items():
            is_full = len(member.flights) >= _FLIGHTS_PER_THREAD * member.threads
            if not member.ready or (is_full and not self._suspects.waiting) or self._tries_suspect(member):
                continue
            while not member.flights and self._suspects.waiting:
                self._send(worker, self._suspects.waiting.popleft(), alone=True)
            if len(self._suspects.waiting) > draining or self._tries_suspect(member):
                draining += 1
                continue
            while len(member.flights) < _FLIGHTS_PER_THREAD * member.threads:
                if (cells := self._backlog.take(self._batch_s)) is None:
                    break
                self._send(worker, cells, alone=False)

    def _tries_suspect(self, member: Member) -> bool:
        return len(member.flights) == 1 and self._flights[min(member.flights)].alone

    def _send(self, worker: str, cells: Ints, alone: bool) -> None:
        cells, given_up = self._suspects.screen(cells)
        self._accept(given_up)
        if len(cells):
            key = self._remote.call(worker, run_batch, self._plan.batch(cells, self._batch_s + 0.5))
            self._flights[key] = _Flight(cells, worker, alone)
            self._crew.members[worker].flights.add(key)

    def _receive(self, answer: Answer) -> None:
        if answer.key in self._crew.checks:
            self._crew.judge(answer)
            return
        flight = self._flights.pop(answer.key)
        self._crew.members[flight.worker].flights.remove(answer.key)
        reply: Reply | None = answer.value
        if reply is None:  # the worker has died, or another process has its address now
            for lost in (flight, *map(self._flights.pop, self._crew.dismiss(flight.worker))):
                self._blame(lost)
            return
        self._costs.record(reply.results.cells, reply.elapsed_s)
        self._backlog.put_back(flight.cells[len(reply.elapsed_s) :])
        self._accept(reply.results)

    def _blame(self, flight: _Flight) -> None:
        self._remote.workers()  # a lost scheduler is no cell's fault
        self._accept(self._suspects.blame(flight.cells, flight.alone))

    def _accept(self, results: CellResults | None) -> None:
        if results is None:
            return
        pairs = results.cells[:, 0], results.cells[:, 1]
        np.subtract.at(self._left, pairs, 1)
        self._left_count -= len(results.cells)
        solved = has_result(results.values["status"])
        self._has_succeeded[pairs[0][solved], pairs[1][solved]] = True
        self._failed += len(results.errors)
        self._first_error = self._first_error or next(iter(results.errors.values()), "")
        self._buffer.add(results)

    def _stop_if_pointless(self) -> None:
        if self._failed and self._fail_fast:
            raise RunError(f"stopped at the first failed cell: {self._first_error}")
        if not self._failed or not self._left_count or self._has_succeeded.any():
            return
        many = self._failed >= max(_HOPELESS_FAILURES, 2 * self._sample_cells)
        if many or self._suspects.killers.sum() >= HOPELESS_KILLERS * len(self._plan.schemes):
            raise RunError(
                f"stopped early, because all {self._failed:,} cells so far failed: {self._first_error}"
            )
