"""A scheme with a `grid` is a family of schemes, whose labels hold their values: `fpc(exponent=0.5)`."""

import json
import re
from collections.abc import Mapping
from typing import Any

_KEY = r"[\w.]+"


def member_label(family: str, values: Mapping[str, Any]) -> str:
    pairs = ", ".join(f"{key}={_as_text(value)}" for key, value in values.items())
    return f"{family}({pairs})"


def split_label(label: str) -> tuple[str, dict[str, Any]]:
    """The family and the values of a member. Any other label is its own family, with no values."""
    found = re.fullmatch(rf"(.+?)\(({_KEY}=.*)\)", label)
    if found is None:
        return label, {}
    pairs = (pair.partition("=") for pair in re.split(rf", (?={_KEY}=)", found[2]))
    return found[1], {key: _from_text(text) for key, _, text in pairs}


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")  # 1 and 1.0 are one member
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _from_text(text: str) -> Any:
    try:
        value = json.loads(text, parse_constant=str)
    except ValueError:
        return text
    return value if isinstance(value, int | float) else text
