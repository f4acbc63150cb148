"""Timing, peak memory, and the rows of the table."""

import json
import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from threading import Thread
from time import perf_counter, sleep
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]


class Row(NamedTuple):
    work: str
    value: float
    unit: str
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = verdict = ""
        if self.at_least is not None:
            target, verdict = f"≥ {self.at_least:,g}", "met" if self.value >= self.at_least else "missed"
        if self.at_most is not None:
            target, verdict = f"≤ {self.at_most:,g}", "met" if self.value <= self.at_most else "missed"
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        detail = f" ({self.detail})" if self.detail else ""
        return f"| {self.work} | {value} {self.unit}{detail} | {target} | {verdict} |"


def against(ours_s: float, theirs_s: float) -> str:
    return f"{duration(ours_s)} against {duration(theirs_s)}"


def duration(seconds: float) -> str:
    unit, size = next((pair for pair in (("s", 1), ("ms", 1e-3)) if seconds >= pair[1]), ("µs", 1e-6))
    return f"{seconds / size:.3g} {unit}"


def timed(
    function: Callable[..., Any], *arguments: Any, repeats: int = 1, **options: Any
) -> tuple[float, Any]:
    """The least seconds of `repeats` calls, and the result."""
    best_s = float("inf")
    for _ in range(repeats):
        started = perf_counter()
        result = function(*arguments, **options)
        best_s = min(best_s, perf_counter() - started)
    return best_s, result


class Process(NamedTuple):
    seconds: float
    peak_mb: float  # of the process itself, without its workers
    out: str


def python(*arguments: object) -> Process:
    """Linux only: it reads the peak from /proc."""
    peaks_mb = [0.0]

    def watch() -> None:
        with suppress(OSError, TypeError):
            while True:
                sleep(0.02)
                peaks_mb[0] = int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1.024e-3

    with TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        started = perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=out, stderr=err)
        status = Path(f"/proc/{process.pid}/status")
        Thread(target=watch, daemon=True).start()
        failed, seconds = process.wait(), perf_counter() - started
        out.seek(0)
        err.seek(0)
        if failed:
            raise RuntimeError(f"{arguments} failed: {err.read()}")
        return Process(seconds, peaks_mb[0], out.read())


def command(*arguments: object) -> Process:
    return python("-m", "cfsweep", *arguments)


def submit(name: str, **sweep: Any) -> Process:
    """AO on two workers, into results/NAME.zarr."""
    Path(f"{name}.yaml").write_text(json.dumps({"schemes": {"ao": {}}} | sweep))
    return command("submit", f"{name}.yaml", "--workers", 2)
