"""One pass over a file of gains, in bounded memory: refuse bad values by their place, and sum up the rest."""

from math import inf
from typing import NamedTuple

import numpy as np

from cfsweep.arrays import Bools, Floats
from cfsweep.errors import InputError
from cfsweep.scenario.files.drops import DropArray
from cfsweep.scenario.units import Unit, to_linear

_BLOCK_LINKS = 2**22


class Survey(NamedTuple):
    """Gains are linear, on the scale of the file's unit. A user's best is its strongest serving AP's."""

    smallest: float
    largest: float
    weakest_best: float
    median_best: float
    most_pilots: int
    drop_of_most_pilots: int


def survey(gain: DropArray, unit: Unit, pilots: DropArray | None, serving: DropArray | None) -> Survey:
    drops, step = gain.sizes["drop"], max(1, _BLOCK_LINKS // (gain.sizes["ap"] * gain.sizes["user"]))
    smallest, largest, weakest_best, medians, most_pilots = inf, 0.0, inf, [], (0, 0)
    for first in range(0, drops, step):
        stop = min(first + step, drops)
        saved = gain.read(first, stop)
        values = to_linear(saved, unit)
        _refuse(np.isnan(saved), saved, gain, first, "is NaN")
        _refuse(
            values < 0, saved, gain, first, f"is negative ({{}}), but the unit {unit} is linear. Is it dB?"
        )
        _refuse(values == inf, saved, gain, first, f"is {{}}, which as {unit} is an infinite gain")
        smallest, largest = min(smallest, values.min()), max(largest, values.max())
        best = values.max(axis=1, keepdims=True)
        _refuse(best == 0, best, gain, first, "is heard by no AP", with_ap=False)
        if serving:
            mask = serving.read(first, stop)
            _refuse((mask != 0) & (mask != 1), mask, serving, first, "is {}, not 0 or 1")
            best = (values * mask).max(axis=1, keepdims=True)
            _refuse(best == 0, best, serving, first, "is served by no AP that hears it", with_ap=False)
        weakest_best = min(weakest_best, best.min())
        medians.append(np.median(best))
        if pilots:
            labels = pilots.read(first, stop)
            whole = (labels == np.rint(labels)) & (labels >= 0) & (labels < 2**53)
            _refuse(
                ~whole, labels, pilots, first, "has the pilot {}, not a whole number from 0", with_ap=False
            )
            used = 1 + np.count_nonzero(np.diff(np.sort(labels[:, 0])), axis=1)
            if used.max() > most_pilots[0]:
                most_pilots = int(used.max()), first + int(used.argmax())
    return Survey(smallest, largest, weakest_best, float(np.median(medians)), *most_pilots)


def _refuse(
    bad: Bools, values: Floats, array: DropArray, first: int, what: str, with_ap: bool = True
) -> None:
    if bad.any():
        drop, ap, user = np.unravel_index(bad.argmax(), bad.shape)
        place = [f"drop {first + drop}"] * ("drop" in array.axes) + [f"AP {ap}"] * with_ap + [f"user {user}"]
        found = what.format(f"{values[drop, ap, user]:g}")
        raise InputError(f"{array.label}: {', '.join(place)} (counted from 0) {found}")
