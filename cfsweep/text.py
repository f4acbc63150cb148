"""Text files, in the encodings that editors and spreadsheets save."""

from collections.abc import Iterator
from io import BufferedReader, FileIO, TextIOWrapper
from math import inf
from os import PathLike, fspath
from pathlib import Path

import charset_normalizer

from cfsweep.errors import InputError, brief, suggest

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_PLAIN = dict.fromkeys("\r\ufeff\u200b\x1a", "") | dict.fromkeys("\xa0\u2009\u202f", " ")
_HEAD_BYTES = 2**20  # The encoding is told from these.
_PIECE_CHARACTERS = 2**14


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
    return "".join(read_pieces(path, max_bytes))


def read_pieces(path: Path, max_bytes: int) -> Iterator[str]:
    """Some whole lines at a time, with plain line ends and plain spaces. Small pieces stay in the cache."""
    require_file(path)
    try:
        with BufferedReader(path.open("rb", buffering=0), _HEAD_BYTES) as binary, _as_text(binary) as file:
            size, saved_size = 0, path.stat().st_size  # A pipe has no saved size.
            while piece := file.read(_PIECE_CHARACTERS) + file.readline(max_bytes):
                size += len(piece)
                if max(size, saved_size) > max_bytes:
                    raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")
                if "\0" in piece:
                    raise UnicodeError
                for odd, plain in _PLAIN.items():
                    if odd in piece:  # Looking for one character is many times faster than a pattern.
                        piece = piece.replace(odd, plain)
                yield piece
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not a text file. Save it as plain text (UTF-8).") from None


def _as_text(file: "BufferedReader[FileIO]") -> TextIOWrapper:
    head = file.peek()
    if len(head) == _HEAD_BYTES:  # It may end inside a character.
        head = head.rstrip(bytes(range(128, 256)))
    # A table of numbers looks nothing like prose, so no reading is ruled out for being messy.
    matches = charset_normalizer.from_bytes(head, cp_isolation=_ENCODINGS, threshold=inf)
    if not matches:
        raise UnicodeError
    # They come best first, but other text is hardly ever valid UTF-8 by chance.
    match = min(matches, key=lambda each: each.encoding != "utf_8" or "\0" in str(each))
    newline = "\n" if "\r\r\n" in str(match) else None  # A line end that was converted twice has two returns.
    return TextIOWrapper(file, match.encoding, errors="replace", newline=newline)
