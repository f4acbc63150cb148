"""The cluster file."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal

from dask.utils import parse_bytes
from pydantic import BeforeValidator, Field

from cfsweep.errors import InputError, brief, suggest
from cfsweep.settings import AS_INTEGER, AS_NAME, Flag, Settings

Workers = Annotated[int, Field(ge=1, le=100_000), AS_INTEGER]
Options = Annotated[dict[str, Any], BeforeValidator(lambda given: {} if given is None else given)]


class ClusterFile(Settings):
    kind: Annotated[Literal["local", "ssh", "slurm", "pbs", "sge", "lsf", "htcondor"], AS_NAME]
    workers: Workers | None = Field(None, description="the most worker processes")
    tls: Flag = Field(True, description="false lets anyone who reaches the scheduler run code as you")
    options: Options = Field(default_factory=dict, description="for the Dask class")

    _advice: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("cores", "memory", "queue", "walltime", "account", "hosts"), "It belongs under `options`."
    )


SCHEDULER_KEYS = ("host", "port", "interface", "contact_address")
_RESERVED = {
    **dict.fromkeys(("security", "protocol"), "cfsweep makes the keys. To go without, write `tls: false`."),
    **dict.fromkeys(("n_workers", "nworkers"), "Use `workers`, beside `kind`."),
    **dict.fromkeys(("nthreads", "threads_per_worker", "processes"), "There is one process for each core."),
    **dict.fromkeys(("dashboard", "dashboard_address"), "HTTP ports stay on loopback. Use --dashboard."),
    "partition": "Dask calls it `queue`.",
}


def require_known(options: Any, valid: Iterable[str]) -> None:
    if not isinstance(options, dict):
        raise InputError(f"must be keys with values, not {brief(options)}")
    names = sorted(set(valid) - _RESERVED.keys())
    for key in options:
        if key not in names:
            raise InputError(f"unknown key. {_RESERVED.get(key) or suggest(key, names)}", (key,))


def memory_bytes(given: Any) -> int:
    try:
        size = int(parse_bytes(given)) if isinstance(given, str) else 0
    except (ValueError, TypeError):
        size = 0
    if size < 2**20:
        raise InputError(f"must be a size with its unit, such as 16GB, not {brief(given)}")
    return size
