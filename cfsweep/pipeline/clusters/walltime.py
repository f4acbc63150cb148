"""A job's time limit, which each batch system writes in its own way."""

import re

from cfsweep.errors import InputError, brief

_UNITS_S = {"D": 86_400, "H": 3600, "M": 60, "S": 1}
# The first form of each system is the one to advise.
_FORMS = {
    "slurm": ("H:M:S", "M", "M:S", "D-H", "D-H:M", "D-H:M:S"),
    "sge": ("H:M:S", "S"),
    "pbs": ("H:M:S", "M:S", "S"),
    "lsf": ("H:M", "M"),
}
_NO_LIMIT = {"slurm": ("infinite", "unlimited"), "sge": ("infinity",)}


def walltime_seconds(walltime: str, kind: str) -> int:
    """0 if there is no limit."""
    if not walltime or kind not in _FORMS or walltime.lower() in _NO_LIMIT.get(kind, ()):
        return 0
    for form in _FORMS[kind]:
        if found := re.fullmatch(re.sub("([DHMS])", r"(?P<\1>[0-9]+)", form), walltime):
            return sum(int(count) * _UNITS_S[unit] for unit, count in found.groupdict().items())
    two_hours = _FORMS[kind][0].replace("H", "02").replace("M", "00").replace("S", "00")
    raise InputError(
        f"must be a time that {kind} takes, such as {two_hours} for two hours, not {brief(walltime)}"
    )
