"""Workers in the jobs of a batch system, around a scheduler in this process."""

import re
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import count
from math import ceil
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from distributed import Client, Scheduler, Security, SpecCluster

from cfsweep.errors import InputError, RunError
from cfsweep.pipeline.clusters.cluster_file import ClusterFile
from cfsweep.pipeline.clusters.connection import LOOPBACK_HTTP, Connection, close_later
from cfsweep.pipeline.clusters.job_script import JobTemplate
from cfsweep.pipeline.clusters.tls import key_files
from cfsweep.pipeline.plan import Plan
from cfsweep.pipeline.reporter import Reporter
from cfsweep.text import user_path

_ROUND_S, _RETRY_S = 3.0, 60.0
_JOBS_PER_ROUND = 20
# A job whose workers have all been gone for this long is over. A nanny restarts one sooner.
_SILENT_JOB_S = 20.0
_MOST_BARREN_JOBS = 3


@dataclass
class _Submitted:
    job: Any
    last_worker: float | None = None


class BatchSystem(Connection):
    def __init__(self, settings: ClusterFile) -> None:
        self._template, self._tls = JobTemplate(settings), settings.tls
        # Workers read the keys from here, so it must be on a file system that they share.
        self._shared = user_path(
            self._template.option("shared_temp_directory") or "~/.cache/cfsweep"
        ).absolute()
        self._jobs: dict[str, _Submitted] = {}
        self._numbers, self._barren_jobs, self._next_round, self._next_submit = count(), 0, 0.0, 0.0

    def describe(self, plan: Plan) -> str:
        plan.require_memory(self._template.worker_bytes, "a worker (memory / cores)")
        run_folder = self._shared / "run-XXXXXXXX"
        # A job creates its log folder unless it exists, and a dry run must write nothing.
        log_folder, stand_in = self._template.log_folder(run_folder), "/./././."
        address = f"{'tls' if self._tls else 'tcp'}://SCHEDULER:PORT"
        script = self._template.job(address, "cfsweep-0", run_folder, log_folder and stand_in).job_script()
        jobs = f"{self._template.job_count} {self._template.kind} jobs of {self._template.cores} workers"
        return f"Up to {jobs}, each with this script:\n\n{script.replace(stand_in, log_folder or '')}"

    def connect(self, plan: Plan, reporter: Reporter, dashboard: bool, undo: ExitStack) -> Client:
        self.describe(plan)
        self._reporter = reporter
        self._wanted = min(self._template.job_count, ceil(plan.todo_counts.sum() / self._template.cores))
        security = Security.temporary() if self._tls else None
        self._make_run_folder(security, undo)
        options = dict(self._template.option("scheduler_options") or {})
        if not options.keys() & {"host", "interface"}:
            options["interface"] = self._template.option("interface")
        options |= {"protocol": "tls" if self._tls else "tcp", "security": security}
        options |= {"dashboard": dashboard, "dashboard_address": LOOPBACK_HTTP}
        scheduler = {"cls": Scheduler, "options": {"port": 0} | options}
        self._cluster = close_later(undo, SpecCluster(scheduler=scheduler, security=security))
        undo.callback(self._cancel_all)
        client: Client = close_later(
            undo, Client(self._cluster, set_as_default=False, direct_to_workers=True)
        )
        self._submit()  # a rejection comes before the store is touched
        return client

    def maintain(self) -> None:
        if (now := monotonic()) < self._next_round:
            return
        self._next_round = now + _ROUND_S
        names = [str(worker.name) for worker in list(self._cluster.scheduler.workers.values())]
        working = {"-".join(name.split("-")[:2]) for name in names}
        for name in working & self._jobs.keys():
            self._jobs[name].last_worker, self._barren_jobs = now, 0
        idle = self._jobs.keys() - working
        queue = self._queue() if idle else None
        for name in idle:
            submitted = self._jobs[name]
            ended = queue is not None and submitted.job.job_id not in queue
            if ended or now - (submitted.last_worker or now) > _SILENT_JOB_S:
                self._barren_jobs += submitted.last_worker is None
                self._cluster.sync(self._jobs.pop(name).job.close)
        if self._barren_jobs >= _MOST_BARREN_JOBS:
            raise RunError(
                f"{self._barren_jobs} jobs in a row ended before a worker connected. {self._last_words()}"
            )
        self._top_up()

    def why_no_workers(self) -> str:
        states = sorted(set((self._queue() or {}).values()))
        if states and all(state.startswith("PENDING") for state in states):
            return f"The jobs wait in the queue: {', '.join(states)}."
        return (
            f"The jobs ({', '.join(states) or 'submitted'}) may be queued or starting. Or the nodes "
            f"cannot reach {self._cluster.scheduler_address} (set options.interface) or read {self._shared} "
            f"(set options.shared_temp_directory). {self._last_words()}"
        ).rstrip()

    def _make_run_folder(self, security: Security | None, undo: ExitStack) -> None:
        try:
            self._shared.mkdir(parents=True, exist_ok=True)
            self._run_folder = Path(tempfile.mkdtemp(prefix="run-", dir=self._shared))  # mode 0700
            undo.callback(shutil.rmtree, self._run_folder, ignore_errors=True)
            for name, text in (key_files(security) if security else {}).items():
                (self._run_folder / name).touch(mode=0o600)
                (self._run_folder / name).write_text(text)
        except OSError as error:
            raise InputError(
                f"cannot write keys under {self._shared} (options.shared_temp_directory): {error}"
            ) from None

    def _top_up(self) -> None:
        try:
            for _ in range(
                min(self._wanted - len(self._jobs), _JOBS_PER_ROUND) * (monotonic() > self._next_submit)
            ):
                self._submit()
        except RunError as error:
            if not self._jobs:
                raise
            if not self._next_submit:  # most likely a limit on the jobs of one user
                self._reporter.say(f"Going on with {len(self._jobs)} jobs, because {error}")
            self._next_submit = monotonic() + _RETRY_S

    def _submit(self) -> None:
        name, template = f"cfsweep-{next(self._numbers)}", self._template
        job = template.job(
            self._cluster.scheduler_address, name, self._run_folder, template.log_folder(self._run_folder)
        )
        try:
            self._cluster.sync(job.start)
        except FileNotFoundError:
            raise RunError(
                f"{job.submit_command.strip()} was not found. Is this a {template.kind} login node?"
            ) from None
        except (RuntimeError, ValueError, OSError) as error:
            said = re.sub(r"(?s).*?stdout:|stderr:", "", str(error))
            raise RunError(f"{template.kind} rejected the job: {' '.join(said.split())}") from None
        self._jobs[name] = _Submitted(job)

    def _cancel_all(self) -> None:
        for submitted in self._jobs.values():
            with suppress(OSError):
                self._cluster.sync(submitted.job.close)
        deadline = monotonic() + 45
        while self._queue() and monotonic() < deadline:
            sleep(0.5)

    def _queue(self) -> dict[str, str] | None:
        """The state of each of our jobs in the queue. None if unknown: only Slurm is asked."""
        if self._template.kind != "slurm":
            return None
        try:
            command = ["squeue", "--me", "--noheader", "--format=%i %T (%r)"]
            listing = subprocess.run(command, capture_output=True, text=True, timeout=10, check=True).stdout
        except (OSError, subprocess.SubprocessError):
            return None
        ours = {submitted.job.job_id for submitted in self._jobs.values()}
        rows = (line.removesuffix(" (None)").partition(" ") for line in listing.splitlines())
        return {job_id: state for job_id, _, state in rows if job_id in ours}

    def _last_words(self) -> str:
        with suppress(OSError, ValueError, IndexError):
            logs = Path(self._template.log_folder(self._run_folder) or self._run_folder).glob("*.err")
            newest = max((log for log in logs if log.stat().st_size), key=lambda log: log.stat().st_mtime)
            return f"A job's log ends: {newest.read_text(errors='replace').strip().splitlines()[-1]}"
        return ""
