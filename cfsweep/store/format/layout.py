"""The variables of a store, and the keys of its files."""

from math import nan
from typing import Any, NamedTuple

import numpy as np

FORMAT_VERSION = 3
CELL_DIMS = ("scenario", "scheme", "seed")
ROOT_KEY = "zarr.json"
# The catalog has a group of its own, since xarray replaces the root's attributes when it adds a variable.
CATALOG_KEY = "cfsweep/zarr.json"

# The place of a chunk along CELL_DIMS. All variables but the trace share it.
Block = tuple[int, int, int]
Place = tuple[int, ...]  # This is the place of a chunk along all of its variable's dimensions.
Chunk = tuple[str, Place]  # The text is the name of its variable.


class Field(NamedTuple):
    dtype: Any
    fill: Any
    units: str
    long_name: str
    last_dim: str = ""
    first_format: int = 1  # Stores of earlier formats lack it.
    may_equal_fill: bool = False  # If false, the fill value in a finished cell shows damage.


# A variable is declared here alone. Its values are the attribute of the same name of a Solution.
FIELDS = {
    "rate": Field(np.float64, nan, "bit/s/Hz", "rate", "user"),
    "power_w": Field(np.float64, nan, "W", "transmit power", "user"),
    "min_rate": Field(np.float64, nan, "bit/s/Hz", "minimum rate"),
    "gap": Field(np.float64, nan, "1", "proven bound on optimal SINR / least SINR - 1"),
    "seconds": Field(np.float64, nan, "s", "solve time"),
    "iterations": Field(np.int64, 0, "1", "iterations of power control", may_equal_fill=True),
    "rounds": Field(np.int32, 0, "1", "rounds of alternating optimization", may_equal_fill=True),
    "holdout_min_rate": Field(
        np.float64, nan, "bit/s/Hz", "minimum rate on independent fading", first_format=3, may_equal_fill=True
    ),
    "power_seconds": Field(np.float64, nan, "s", "time in the power method", first_format=3),
    "serving_link_count": Field(np.float64, nan, "1", "serving links", first_format=3),
    "trace": Field(np.float64, nan, "bit/s/Hz", "minimum rate", "iteration"),
    "error": Field(str, "", "1", "why the cell failed"),
    "status": Field(np.uint8, 0, "1", "status"),
}
METRIC = Field(np.float64, nan, "", "")


def chunk_key(name: str, *place: int) -> str:
    return "/".join([name, "c", *map(str, place)])


def parse_chunk_key(key: str) -> Chunk | None:
    """None for any key but that of a chunk of cells."""
    name, *parts = key.split("/")
    if len(parts) in (4, 5) and parts[0] == "c" and all(map(str.isdecimal, parts[1:])):
        return name, tuple(map(int, parts[1:]))
    return None
