"""A YAML or JSON file as plain data that remembers its lines. It is built from the parser's events, so
that limits hold before anything is expanded, and so that scalars follow YAML 1.2 (1e-4 is a number)."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import takewhile
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from cfsweep.errors import InputError, KeyPath, brief
from cfsweep.settings import COMMA_ADVICE, DECIMAL
from cfsweep.text import read_text, user_path

MAX_FILE_BYTES = 2 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 200_000  # with aliases expanded

_WORDS = {"": None, "~": None, "null": None, "true": True, "yes": True, "false": False, "no": False}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

Source = str | PathLike[str] | Mapping[str, Any]


class Document(NamedTuple):
    data: dict[str, Any]
    path: Path | None
    lines: dict[KeyPath, int]

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Put the file and the line in front of any InputError raised inside."""
        try:
            yield
        except InputError as error:
            if self.path is None:
                raise
            known = (error.path[:length] for length in range(len(error.path), 0, -1))
            line = next((self.lines[path] for path in known if path in self.lines), 1)
            raise InputError(f"{self.path}, line {line}: {error}") from None


def read_document(source: Source, kind: str) -> Document:
    """`source` is the path of a `kind` file, or its content as a dict."""
    if isinstance(source, Mapping):
        return Document(_plain(source, ()), None, {})
    if not isinstance(source, str | PathLike):
        raise InputError(f"must be a path or a dict, not {brief(source)}", (kind,))
    path = user_path(source)
    text = read_text(path, MAX_FILE_BYTES)
    builder = _Builder(text)
    try:
        data = builder.build()
    except InputError as error:
        raise InputError(f"{path}, line {builder.line}: {error}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}, {_syntax_error(error, text)}") from None
    if not isinstance(data, dict):
        found = "is empty" if data is None else f"holds {brief(data)}"
        raise InputError(f"{path} {found}, but a {kind} file has lines of the form `key: value`")
    return Document(data, path, builder.lines)


def _plain(value: Any, path: KeyPath) -> Any:
    """A caller's dict, with the lists and numbers that a file would give."""
    if len(path) > MAX_DEPTH:
        raise InputError(f"is nested deeper than the limit of {MAX_DEPTH}", path[:3])
    if isinstance(value, Mapping):
        return {str(key): _plain(item, (*path, str(key))) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range) and len(value) > MAX_VALUES and value.step == 1:
        return {"start": value.start, "count": len(value)}
    if isinstance(value, list | tuple | range):
        return [_plain(item, (*path, at)) for at, item in enumerate(value)]
    return fspath(value) if isinstance(value, PathLike) else value


def _syntax_error(error: Any, text: str) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        line = text.encode()[: getattr(error, "position", 0)].count(b"\n") + 1
        return f"line {line}: there is a control character, which YAML does not allow"
    lines = text.split("\n")
    if "\t" in lines[min(mark.line, len(lines) - 1)]:
        return f"line {mark.line + 1}: there is a tab. YAML is indented with spaces."
    start = f" ({error.context} on line {error.context_mark.line + 1})" if error.context_mark else ""
    advice = "Check the indentation, the brackets, and the space after each colon."
    if "escape" in error.problem or "hexdecimal" in error.problem:
        advice = "Put a path with backslashes in single quotes."
    return f"line {mark.line + 1}: this is not valid YAML: {error.problem}{start}. {advice}"


class _Builder:
    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self.line = 1
        self._text = text
        self._events: Any = yaml.parse(text, _LOADER)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def build(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._node(event, ())
                if data is not None and value is not None:
                    raise InputError("a second document starts after `---`. Keep one in each file.")
                data = value if data is None else data
        return data

    def _node(self, event: Any, path: KeyPath) -> Any:
        self.line, before = event.start_mark.line + 1, self._values
        self.lines.setdefault(path, self.line)
        if len(path) > MAX_DEPTH:
            raise InputError(f"values are nested deeper than the limit of {MAX_DEPTH}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"*{event.anchor} names no finished anchor", path)
            value, size = self._anchors[str(event.anchor)]
            self._count(size)
            return value
        self._count(1)
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|map|seq)", event.tag):
            raise InputError(f"the tag {event.tag} is not allowed", path)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or str(event.tag).endswith("str") else _scalar(event.value)
        else:
            value = self._mapping(path) if isinstance(event, yaml.MappingStartEvent) else self._list(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _until(self, end: type) -> Iterator[Any]:
        return takewhile(lambda event: not isinstance(event, end), self._events)

    def _count(self, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise InputError(
                f"with its aliases expanded, the file is past the limit of {MAX_VALUES:,} values"
            )

    def _list(self, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        gaps: set[str] = set()
        last: Any = None
        for event in self._until(yaml.SequenceEndEvent):
            items.append(self._node(event, (*path, len(items))))
            numeric = (
                isinstance(event, yaml.ScalarEvent) and not event.style and DECIMAL.fullmatch(event.value)
            )
            if numeric and last and last.end_mark.line == event.start_mark.line:
                tight = event.start_mark.index - last.end_mark.index == 1
                # A comma with no space may be a decimal or a thousands mark. Zeros or uneven spaces tell.
                suspect = tight and last.value.lstrip("-").isdigit() and event.value.isdigit()
                gaps.add(f"{last.value},{event.value}" if suspect else "tight" if tight else "spaced")
                if suspect and re.match(r"0\d", event.value):
                    raise InputError(f"{last.value},{event.value} reads as two numbers. {COMMA_ADVICE}", path)
            last = event if numeric else None
        if "spaced" in gaps and (pairs := sorted(gaps - {"spaced", "tight"})):
            raise InputError(f"{pairs[0]} could be one number or two. {COMMA_ADVICE}", path)
        return items

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            self.line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError("a key must be a plain name", path)
            key, here = event.value, (*path, event.value[:100])
            if key in own:
                raise InputError(f"is a duplicate: the key is also on line {self.lines[here]}", here)
            self.lines[here] = self.line
            value = self._node(next(self._events), here)
            if value is None and own and DECIMAL.fullmatch(key):
                raise InputError(
                    f"the comma before {key} starts a new key. {COMMA_ADVICE}", (*path, [*own][-1])
                )
            if value is None and re.fullmatch(r"\w+[:=].+", key):
                raise InputError(f"{brief(key)} needs a colon and then a space after its key", path)
            if key == "<<":
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise InputError("only keys with values can be merged", here)
                    merged = part | merged
            else:
                own[key] = value
        return merged | own


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    # 007 stays text: it may be a name, and where a number is due it still reads as 7.
    if not DECIMAL.fullmatch(text) or re.match(r"[-+]?0\d", text):
        return text
    return int(text) if text.lstrip("-+").isdigit() and len(text) < 30 else float(text)
