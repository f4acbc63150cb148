"""A cluster file's options as a dask-jobqueue job. That library quotes nothing, so it is done here."""

import inspect
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import dask

from cfsweep.errors import InputError, brief, require_extra, under
from cfsweep.pipeline.clusters.cluster_file import SCHEDULER_KEYS, ClusterFile, memory_bytes, require_known
from cfsweep.pipeline.clusters.connection import LOOPBACK_HTTP
from cfsweep.pipeline.clusters.tls import worker_flags
from cfsweep.settings import to_flag, to_integer, to_path, to_text

_CLASSES = {"slurm": "SLURMJob", "pbs": "PBSJob", "sge": "SGEJob", "lsf": "LSFJob", "htcondor": "HTCondorJob"}
_CLUSTER_OPTIONS = ("scheduler_options", "shared_temp_directory")
_NOT_OFFERED = {"self", "scheduler", "name", "nanny", "worker_command", "base_class_kwargs"}
_NOT_OFFERED |= {"extra", "job_extra", "env_extra", "header_skip"}  # deprecated names
_WHOLE = ("cores", "job_cpu", "ncpus", "death_timeout")
# Their purpose is to be shell lines, directives or arguments.
_LISTS: tuple[str, ...] = (
    "job_script_prologue",
    "job_extra_directives",
    "job_directives_skip",
    "worker_extra_args",
)
_LISTS += ("submit_command_extra", "cancel_command_extra")
_SHELL_WORDS = ("python", "local_directory", "interface")
_BREAKS_DIRECTIVE = re.compile(r"""[\s'"#$\\`]""")


class JobTemplate:
    def __init__(self, settings: ClusterFile) -> None:
        with under("kind"):
            require_extra("hpc", "dask_jobqueue", f"a {settings.kind} cluster")
        import dask_jobqueue

        self.kind, self._tls = settings.kind, settings.tls
        self._class = getattr(getattr(dask_jobqueue, self.kind), _CLASSES[self.kind])
        valid = {
            *inspect.signature(self._class).parameters,
            *inspect.signature(dask_jobqueue.core.Job).parameters,
        }
        with under("options"):
            require_known(settings.options, valid - _NOT_OFFERED | set(_CLUSTER_OPTIONS))
            self._options = {}
            for key, value in settings.options.items():
                with under(key):
                    self._options[key] = self._checked(key, value)
            for key in ("cores", "memory", *["disk"] * (self.kind == "htcondor")):
                if self.option(key) is None:
                    raise InputError("is required: what one job asks for", (key,))
            with under("walltime"):
                self._walltime_s = _seconds(str(self.option("walltime") or ""), self.kind)
        if settings.workers is None:
            raise InputError("is required for a batch system: the most worker processes", ("workers",))
        self.cores = min(self.option("cores"), settings.workers)
        self.job_count = settings.workers // self.cores
        self.worker_bytes = memory_bytes(str(self.option("memory"))) / self.cores

    def option(self, key: str) -> Any:
        """The file's, or else that of Dask's own configuration."""
        section = self._options.get("config_name", self.kind)
        return self._options.get(key, dask.config.get(f"jobqueue.{section}.{key}", None))

    def job(self, address: str, name: str, run_folder: Path, log_folder: str | None) -> Any:
        extra = list(self.option("worker_extra_args") or [])
        extra += ["--dashboard-address", LOOPBACK_HTTP, "--no-dashboard"]
        if self._tls:
            extra += worker_flags(str(run_folder))
        if self._walltime_s and "--lifetime" not in extra:
            margin_s = min(max(0.1 * self._walltime_s, 20), 300, 0.5 * self._walltime_s)
            extra += ["--lifetime", f"{self._walltime_s - margin_s:.0f}s"]
            extra += ["--lifetime-stagger", f"{margin_s / 4:.0f}s"]
        options = {key: value for key, value in self._options.items() if key not in _CLUSTER_OPTIONS}
        options["python"] = self.option("python") or sys.executable
        options |= {key: shlex.quote(options[key]) for key in _SHELL_WORDS if key in options}
        options |= {"cores": self.cores, "processes": self.cores, "log_directory": log_folder}
        options["worker_extra_args"] = [shlex.quote(word) for word in extra]
        options.setdefault("job_name", "cfsweep")
        try:
            return self._class(shlex.quote(address), name=name, **options)
        except (ValueError, TypeError, KeyError, OSError) as error:
            raise InputError(f"dask-jobqueue cannot make a job of these options: {error}") from None

    def log_folder(self, run_folder: Path) -> str | None:
        ours = None if _BREAKS_DIRECTIVE.search(str(run_folder)) else str(run_folder)
        return self.option("log_directory") or ours

    def _checked(self, key: str, value: Any) -> Any:
        if key == "scheduler_options":
            require_known(value, SCHEDULER_KEYS)
            return value
        if key == "job_extra_directives" and self.kind == "htcondor":
            require_known(value, value if isinstance(value, dict) else ())
            return {
                to_text(name): item if isinstance(item, bool) else to_text(item)
                for name, item in value.items()
            }
        if key in _LISTS:
            lines = [to_text(line) for line in (value if isinstance(value, list) else [value])]
            if key == "worker_extra_args":  # Dask's manual writes an option and its value as one text
                return [
                    word for line in lines for word in (line.split(None, 1) if line[0] == "-" else [line])
                ]
            return lines
        if key in _WHOLE or (key == "mem" and self.kind == "lsf"):
            if (number := to_integer(value)) < 1:
                raise InputError(f"must be at least 1, not {number}")
            return number
        if key == "use_stdin":
            return to_flag(value)
        if key in ("memory", "disk"):
            memory_bytes(value)
            return value
        text = to_path(value) if key.endswith("directory") or key == "python" else to_text(value)
        if key in (*_SHELL_WORDS, "shared_temp_directory", "shebang"):
            if self.kind == "htcondor" and "$" in text:
                raise InputError("cannot hold $, which HTCondor would expand")
        elif found := _BREAKS_DIRECTIVE.search(text):
            raise InputError(f"cannot hold {found[0]!r}, which would change the meaning of the job script")
        return text


def _seconds(walltime: str, kind: str) -> int:
    """0 if there is no limit."""
    if walltime.lower() in ("", "infinite", "unlimited"):
        return 0
    found = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime)
    if not found:
        raise InputError(
            f"must be a time such as {'02:00' if kind == 'lsf' else '02:00:00'}, not {brief(walltime)}"
        )
    parts = [int(part) for part in found[2].split(":")]
    # Each system reads a short time in its own way. This is the unit of its first part.
    first_units_s = {"slurm": (60, 60, 3600), "lsf": (60, 3600, 3600)}.get(kind, (1, 60, 3600))
    first_s = 3600 if found[1] else first_units_s[len(parts) - 1]
    return int(found[1] or 0) * 86_400 + sum(part * first_s // 60**at for at, part in enumerate(parts))
