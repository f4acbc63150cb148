"""Text files, in the encodings that editors and spreadsheets save."""

import codecs
import re
from os import PathLike, fspath
from pathlib import Path

from cfsweep.errors import InputError, brief, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    """The file's text, with plain line ends and plain spaces."""
    require_file(path)
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text (UTF-8).")
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub("\r+\n|\r", "\n", text))
    return re.sub("[\xa0\u2009\u202f]", " ", text)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")  # what Windows calls ANSI
