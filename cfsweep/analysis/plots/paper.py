"""Sizes, fonts and file settings that a publisher accepts."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

# Of an IEEE paper.
COLUMN_WIDTH_IN, PAGE_WIDTH_IN = 3.5, 7.16

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.grid": True,
    "grid.color": "0.88",
    "grid.linewidth": 0.4,
    "text.usetex": False,
}
# Fonts are embedded as TrueType, since IEEE's checker refuses Matplotlib's default, Type 3.
_SAVING: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "savefig.dpi": 300}


@contextmanager
def paper_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def saving_for_print() -> Iterator[None]:
    def is_news(record: logging.LogRecord) -> bool:
        # EPS has no transparency, and the bands are pale enough to do without.
        return "transparency" not in record.getMessage()

    postscript_log = logging.getLogger("matplotlib.backends.backend_ps")
    postscript_log.addFilter(is_news)
    try:
        with mpl.rc_context(_SAVING):
            yield
    finally:
        postscript_log.removeFilter(is_news)


class PaperFigure(Figure):
    """A figure that embeds its fonts rightly whenever it is saved, also after the user has restyled it."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages writes its fonts when it is closed, and they must be of the type that its pages used.
        saves_later = isinstance(fname, PdfPages)
        with nullcontext() if saves_later else saving_for_print():
            super().savefig(fname, **options)
