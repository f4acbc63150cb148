"""A summary as rows, for programs and for people."""

from math import floor, isfinite, log10
from typing import Any

import xarray as xr

from cfsweep.store.catalog import PARAMETERS, varying_parameters
from cfsweep.tables import plain_value


def summary_rows(table: xr.Dataset) -> list[dict[str, Any]]:
    columns = {name: table[name].values.tolist() for name in PARAMETERS}
    figures = {str(name): variable.values.tolist() for name, variable in table.data_vars.items()}
    return [
        {name: column[at] for name, column in columns.items()}
        | {"scheme": label}
        | {name: values[at][scheme] for name, values in figures.items()}
        for at in range(table.sizes["scenario"])
        for scheme, label in enumerate(table.scheme.values.tolist())
    ]


def rows_for_people(table: xr.Dataset) -> list[dict[str, str]]:
    """Only the parameters that vary, and each estimate beside its interval."""
    shown = varying_parameters({name: table[name].values.tolist() for name in PARAMETERS})
    estimates = ("mean", "difference", "ratio") if "ratio" in table else ("mean", "median", "p5")
    return [
        {name: plain_value(row[name]) for name in (*shown, "scheme", "drops")}
        | {name: _with_interval(row[name], row[f"{name}_low"], row[f"{name}_high"]) for name in estimates}
        | {name: str(row[name]) for name in ("uncertified", "failed")}
        for row in summary_rows(table)
    ]


def _with_interval(*numbers: float) -> str:
    if not isfinite(numbers[0]):
        return ""
    size = max(abs(number) for number in numbers if isfinite(number))
    style = (
        ".2e"
        if 0 < size < 1e-6
        else f".{max(0, 3 - floor(log10(max(size, 1) if size > 0.1 else size or 1)))}f"
    )
    estimate, low, high = (format(number, style) if isfinite(number) else "" for number in numbers)
    return f"{estimate} [{low}, {high}]" if low or high else estimate
