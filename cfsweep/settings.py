"""The base of every group of settings, and value types that read what people type."""

import numbers
import os
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, ClassVar, TypeVar, cast

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from cfsweep.errors import InputError, brief, not_known, suggest

DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
COMMA_ADVICE = "Write decimals with a point (0.5), thousands with no comma (1000), and lists as [1, 2]."


def to_number(value: Any) -> int | float:
    """A finite number from a number or its text."""
    if isinstance(value, str):
        value = _parse_number(value.strip().replace("\N{MINUS SIGN}", "-"))
    if isinstance(value, list):
        raise InputError(f"must be one number, not {brief(value)}. Lists of values belong under `grid`.")
    if isinstance(value, bool) or not isinstance(value, int | float | numbers.Real):
        raise InputError(f"must be a number, not {brief(value)}")
    number = int(value) if isinstance(value, int | np.integer) else float(value)
    if not abs(number) < 1e300:
        raise InputError("must be a finite number below 1e300")
    return number


def _parse_number(text: str) -> int | float:
    text = re.sub(r"(?<=\d)_(?=\d)", "", text)
    if DECIMAL.fullmatch(text):
        exact = Decimal(text)
        return int(exact) if abs(exact) < 2**64 and exact == int(exact) else float(text)
    if re.fullmatch(r"[-+\d.e]+(\s*:\s*[-+\d.e]+){1,2}", text):
        advice = "MATLAB's 100:50:500 is written {start: 100, stop: 500, step: 50} here."
    elif re.search(r"\d\s*[,; ]\s*\d", text):
        advice = COMMA_ADVICE
    else:
        advice = "Give the bare number, with no unit or formula." if re.search(r"\d", text) else ""
    raise InputError(f"must be a number, not {brief(text)}. {advice}".rstrip())


def to_integer(value: Any) -> int:
    number = to_number(value)
    if number != int(number):
        raise InputError(f"must be a whole number, not {number}")
    return int(number)


def to_flag(value: Any) -> bool:
    if isinstance(value, str) and value.strip().lower() in TRUTH:
        return TRUTH[value.strip().lower()]
    if isinstance(value, int | np.integer | np.bool_) and value in (0, 1):
        return bool(value)
    raise InputError(f"must be true or false, not {brief(value)}")


def to_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"must be text, not {brief(value)}. Put it in quotes if it is meant as text.")
    if not str(value).strip() or not str(value).isprintable():
        raise InputError(f"must be one line of printable text, not {brief(value)}")
    return str(value)


def to_path(value: Any) -> str:
    """A leading ~ is the home folder, as in a shell."""
    return os.path.expanduser(to_text(os.fspath(value) if isinstance(value, os.PathLike) else value))  # noqa: PTH111


def to_name(value: Any) -> Any:
    """`Mirror-Prox` and `mirror prox` both mean `mirror_prox`."""
    return re.sub(r"[-\s]+", "_", value.strip().lower()) if isinstance(value, str) else value


# For limits to reach the JSON Schema, put them first: Annotated[int, Field(ge=1), AS_INTEGER].
AS_INTEGER = BeforeValidator(to_integer)
AS_NUMBER = BeforeValidator(to_number)
AS_NAME = BeforeValidator(to_name)
Number = Annotated[float, AS_NUMBER]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Text = Annotated[str, BeforeValidator(to_text)]
FilePath = Annotated[str, BeforeValidator(to_path)]

Made = TypeVar("Made")

_LIMIT_WORDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_KIND_WORDS = {"dict_type": "keys with values", "model_type": "keys with values", "list_type": "a list"}


class Settings(BaseModel):
    """An immutable, checked group of settings. A bad one raises one InputError that names its key."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Advice for wrong keys that no spelling check would lead to the right one.
    _advice: ClassVar[Mapping[str, str]] = {}

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            # A misspelt key also leaves the right one missing; the misspelling is the cause.
            first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
            raise self._explain(first) from None

    @classmethod
    def unknown_key(cls, key: str, also: tuple[str, ...] = ()) -> InputError:
        advice = cls._advice.get(key) or suggest(key, [*cls.model_fields, *also])
        return InputError(f"unknown key. {advice}", (key,))

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> InputError:
        kind, context, found = problem["type"], problem.get("ctx", {}), problem["input"]
        path = tuple(part for part in problem["loc"] if part != "[key]")
        if isinstance(cause := context.get("error"), InputError):
            return InputError(cause.reason, path + cause.path)
        if kind == "extra_forbidden":
            return cls.unknown_key(path[-1])
        if kind == "missing":
            return InputError("is required", path)
        if kind == "literal_error":
            valid = re.findall(r"'([^']*)'", context["expected"])
            return not_known(found, valid, *path)
        if kind in _KIND_WORDS:
            return InputError(f"must be {_KIND_WORDS[kind]}, not {brief(found)}", path)
        for limit, words in _LIMIT_WORDS.items():
            if limit in context:
                return InputError(f"must be {words} {context[limit]:,}, not {brief(found)}", path)
        return InputError(f"{problem['msg'].removeprefix('Value error, ')} (found {brief(found)})", path)


def remembered(make: Callable[..., Made], **values: Any) -> Made:
    """`make(**values)`. Checking settings would take a tenth of a small solve, and a loop repeats them."""
    try:
        return cast(Made, _make_once(make, **values))
    except TypeError:  # They cannot be a cache key.
        return make(**values)


@lru_cache(maxsize=64, typed=True)
def _make_once(make: Callable[..., Any], /, **values: Any) -> Any:
    return make(**values)
