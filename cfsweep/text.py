"""Text files, in the encodings that editors and spreadsheets save."""

from collections.abc import Iterator
from io import BytesIO, TextIOWrapper
from math import inf
from os import PathLike, fspath
from pathlib import Path

import charset_normalizer

from cfsweep.errors import InputError, brief, suggest

_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_PLAIN = dict.fromkeys("\ufeff\u200b\x1a", "") | dict.fromkeys("\xa0\u2009\u202f", " ")
_PIECE_CHARACTERS = 2**15  # Small pieces stay in the cache.


def user_path(given: str | PathLike[str]) -> Path:
    try:
        return Path(given).expanduser()
    except RuntimeError as error:  # an unknown ~user
        raise InputError(f"{brief(fspath(given))} cannot be a path here: {error}") from None


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    if not path.exists():
        siblings = [other.name for other in path.parent.glob(f"*{path.suffix}")] if path.suffix else []
        advice = suggest(path.name, siblings) if 0 < len(siblings) < 1000 else ""
        raise InputError(f"{path} does not exist. {advice if advice.startswith('Did') else ''}".rstrip())


def read_text(path: Path, max_bytes: int) -> str:
    return "".join(TextFile(path, max_bytes))


class TextFile:
    """Iterating gives some whole lines at a time, with plain line ends and plain spaces."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        require_file(path)
        try:
            with path.open("rb") as file:
                self._data = file.read(max_bytes + 1)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if len(self._data) > max_bytes:
            raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")
        self._not_text = f"{path} is not a text file. Save it as plain text (UTF-8)."
        # A table of numbers looks nothing like prose, so no reading is ruled out for being messy.
        match = charset_normalizer.from_bytes(self._data, cp_isolation=_ENCODINGS, threshold=inf).best()
        if match is None:
            raise InputError(self._not_text)
        self._encoding = match.encoding

    def __iter__(self) -> Iterator[str]:
        text = TextIOWrapper(BytesIO(self._data), self._encoding)
        while piece := text.read(_PIECE_CHARACTERS) + text.readline():
            if "\0" in piece:
                raise InputError(self._not_text)
            for odd, plain in _PLAIN.items():
                if odd in piece:  # Looking for one character is many times faster than a pattern.
                    piece = piece.replace(odd, plain)
            yield piece
