"""A fixed layout from a user's files: x and y in metres."""

import re
from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from cfsweep.arrays import Floats
from cfsweep.errors import InputError, under
from cfsweep.scenario.draw import Supplied
from cfsweep.scenario.files.variables import choose, digest, open_variables, reading, shape_text
from cfsweep.scenario.scenario import Scenario
from cfsweep.settings import FilePath, Settings, Text


class PointsSpec(Settings):
    file: FilePath
    variable: Text | None = None


Points = Annotated[
    PointsSpec,
    BeforeValidator(
        lambda given: given if isinstance(given, dict) else {"file": given},
        json_schema_input_type=str | PointsSpec,
    ),
]


class PositionsSpec(Settings):
    aps: Points = Field(description="a file with x and y in metres, or {file, variable}")
    users: Points | None = Field(None, description="likewise; users are drawn if it is left out")


class PositionFiles:
    drop_count: int | None = None
    bytes_per_drop = 0
    unused = frozenset({"ap_layout"})

    def __init__(self, spec: PositionsSpec, folder: Path) -> None:
        self.identity: dict[str, Any] = {}
        self._ap_km = self._read("aps", spec.aps, folder)
        self._user_km = self._read("users", spec.users, folder) if spec.users else None
        self.fixed: dict[str, Any] = {"M": len(self._ap_km)}
        self._all_km = self._ap_km
        if self._user_km is not None:
            self.fixed["L"] = len(self._user_km)
            self._all_km = np.concatenate([self._ap_km, self._user_km])

    def check(self, scenario: Scenario) -> None:
        low_km, high_km = self._all_km.min(), self._all_km.max()
        if self._user_km is None and (low_km < 0 or high_km > scenario.D):
            raise InputError(
                f"users are drawn from 0 to {1000 * scenario.D:g} m in x and y, but the APs lie from "
                f"{1000 * low_km:g} to {1000 * high_km:g} m. Shift them, or set D (in km).",
                ("D",),
            )
        if scenario.wrap_around and (span_km := np.ptp(self._all_km, axis=0).max()) > scenario.D:
            raise InputError(
                f"distances wrap around at {1000 * scenario.D:g} m, but the positions span "
                f"{1000 * span_km:g} m. Set D (in km), or wrap_around: false.",
                ("D",),
            )

    def describe(self, scenario: Scenario) -> list[str]:
        width_m, height_m = 1000 * np.ptp(self._all_km, axis=0)
        users = "drawn users" if self._user_km is None else f"{scenario.L} fixed users"
        wrapping = "wrap around" if scenario.wrap_around else "do not wrap around"
        lines = [
            f"{scenario.M} fixed APs and {users}; the fixed points span {width_m:g} m x {height_m:g} m; "
            f"D = {scenario.D:g} km, and distances {wrapping}"
        ]
        if 0 < max(width_m, height_m) < 5:
            lines.append("Warning: that is tiny. Are the positions really in metres?")
        elif self._user_km is None and 0 < max(width_m, height_m) < 250 * scenario.D:
            lines.append("Warning: the APs cover little of the square on which users are drawn. Set D.")
        return lines

    def take(self, seeds: Sequence[int]) -> list[Supplied]:
        return [Supplied(ap_km=self._ap_km, user_km=self._user_km)] * len(seeds)

    def _read(self, key: str, spec: PointsSpec, folder: Path) -> Floats:
        with under(key):
            path = folder / spec.file
            variables = open_variables(path)
            name = choose(variables, spec.variable, path, lambda shape: prod(shape) > 1)
            self.identity |= {f"{key} file digest": digest(path), f"{key} variable": name}
            with reading(path):
                values = variables[name].read((slice(None),) * len(variables[name].shape))
            table = variables[name].table
            points_m = _xy(values, table.header if table else [], path)
            if not (finite := np.isfinite(points_m).all(axis=1)).all():
                raise InputError(f"{path}: point {finite.argmin()} (counted from 0) is not finite")
            return np.ascontiguousarray(points_m / 1000, np.float64)


def _xy(values: Any, header: list[str], path: Path) -> Any:
    if other_unit := [name for name in header if re.search(r"^(lat|lon)|(\b|_)(km|cm|mm|ft|deg)\b", name)]:
        raise InputError(f"{path} has the column {other_unit[0]!r}, but positions are x and y in metres")
    named = [
        [at for at, name in enumerate(header) if re.search(rf"(\b|_){axis}(\b|_)", name)] for axis in "xy"
    ]
    if all(len(columns) == 1 for columns in named):
        return values[:, [named[0][0], named[1][0]]]
    if values.dtype.kind == "c" and values.size == max(values.shape, default=1):
        return np.stack([values.real.ravel(), values.imag.ravel()], axis=1)
    if values.dtype.kind != "c" and values.ndim == 2 and values.shape[1] == 2:
        return values
    raise InputError(
        f"{path} is {shape_text(values.shape)}, but positions are two columns (or columns headed x and y), "
        "or a vector of complex numbers"
    )
