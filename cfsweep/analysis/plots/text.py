"""Text with $math$ in a figure."""

from collections.abc import Iterable

from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from cfsweep.analysis.wording import has_math, unescaped
from cfsweep.errors import InputError, brief

LETTERS_PER_INCH = 16


def write(artist: Text, text: str) -> None:
    is_math = has_math(text)
    artist.set(text=text if is_math else unescaped(text), parse_math=is_math, usetex=False)


def wrapped(parts: Iterable[str], width_in: float) -> str:
    """Lines break only between parts, and so never within math."""
    lines = [""]
    for part in parts:
        longer = f"{lines[-1]} {part}".strip()
        if lines[-1] and len(longer.replace("$", "")) > LETTERS_PER_INCH * width_in:
            lines.append(part)
        else:
            lines[-1] = longer
    return "\n".join(lines)


def with_commas(parts: list[str]) -> list[str]:
    return [f"{part}," for part in parts[:-1]] + parts[-1:]


def require_valid_math(texts: Iterable[str]) -> None:
    for text in filter(has_math, texts):
        try:
            MathTextParser("path").parse(text)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1].split("Exception: ")[-1].partition("  (at")[0]
            raise InputError(f"Matplotlib cannot set {brief(text)}: {cause}", ("legend",)) from None
