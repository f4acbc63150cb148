"""What a store holds and what was last asked of it. It lives in the root's attributes, so that one atomic
write commits any change to it; the coordinates are copies for plain xarray."""

import json
import platform
import uuid
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from cfsweep.arrays import Bools, Ints
from cfsweep.errors import InputError
from cfsweep.scenario.probe import probe_difference, take_probe
from cfsweep.store.layout import FIELDS, FORMAT_VERSION, Block, Chunks, Field
from cfsweep.store.scenarios import PARAMETERS as PARAMETERS
from cfsweep.store.scenarios import completed, rows_of
from cfsweep.store.scenarios import varying_parameters as varying_parameters
from cfsweep.sweep.scheme import SweepScheme
from cfsweep.sweep.sweep import MAX_CELLS, Sweep
from cfsweep.version import __version__

_FIRST_VARIABLES = "rate power_w min_rate gap seconds iterations rounds trace error status"
CATALOG_ATTRIBUTE = "cfsweep_catalog"
_LIBRARIES = ("numpy", "scipy", "numba", "distributed", "zarr")
_ELSEWHERE = "Use another --output, or start again with --overwrite."


class Request(NamedTuple):
    """The cells that a sweep asks for, as places along the store's dimensions."""

    scenarios: Ints
    seeds: Ints
    seed_counts: dict[str, int]


@dataclass(frozen=True)
class Catalog:
    identity: str  # changes when a store is overwritten
    chunks: Chunks
    columns: dict[str, list[Any]]  # the scenarios, by parameter
    schemes: dict[str, dict[str, Any]]
    seeds: Ints
    variables: dict[str, bool]  # False for one that is newer than some of the cells, which then lack it
    request: Request
    sweep: dict[str, Any]
    folder: str  # where the paths of the sweep's input files start
    inputs: dict[str, Any]
    method_digests: dict[str, str]
    probe: dict[str, Any]
    versions: list[dict[str, str]]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.columns["M"]), len(self.schemes), len(self.seeds)

    @cached_property
    def widths(self) -> dict[str, int]:
        traces = [settings.get("trace", 0) for settings in self.schemes.values()]
        return {"user": max(self.columns["L"]), "iteration": max(traces)}

    @cached_property
    def fields(self) -> dict[str, Field]:
        """The variables that the store has."""
        return {name: FIELDS[name] for name in self.variables if name != "trace" or self.widths["iteration"]}

    def parameters(self, scenario: int) -> dict[str, Any]:
        return {name: column[scenario] for name, column in self.columns.items()}

    def region(self, block: Block) -> tuple[slice, ...]:
        return self.chunks.region(block, self.shape)

    def requested(self) -> Bools:
        asked = np.zeros(self.shape, np.bool_)
        for scheme, label in enumerate(self.schemes):
            seeds = self.request.seeds[: self.request.seed_counts.get(label, 0)]
            asked[self.request.scenarios[:, None], scheme, seeds] = True
        return asked

    def to_attributes(self) -> dict[str, Any]:
        """JSON as text, which netCDF can also hold."""
        record = {
            "identity": self.identity,
            "chunks": self.chunks,
            "scenario_count": self.shape[0],
            "scenarios": {name: c if len(set(c)) > 1 else c[0] for name, c in self.columns.items()},
            "seeds": _to_runs(self.seeds),
            "request": {
                "scenarios": _to_runs(self.request.scenarios),
                "seeds": _to_runs(self.request.seeds),
                "seed_counts": self.request.seed_counts,
            },
            **{
                key: getattr(self, key)
                for key in ("variables", "folder", "inputs", "method_digests", "probe")
            },
        }
        texts = {
            "sweep": self.sweep,
            "schemes": self.schemes,
            "versions": self.versions,
            CATALOG_ATTRIBUTE: record,
        }
        return {"format_version": FORMAT_VERSION} | {key: json.dumps(value) for key, value in texts.items()}

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any]) -> "Catalog":
        record = json.loads(attributes[CATALOG_ATTRIBUTE])
        count, request = record["scenario_count"], record["request"]
        columns = {name: c if isinstance(c, list) else [c] * count for name, c in record["scenarios"].items()}
        defaults = SweepScheme.model_construct().model_dump(mode="json")
        return cls(
            identity=record["identity"],
            chunks=Chunks(*record["chunks"]),
            columns=completed(columns),
            schemes={label: defaults | given for label, given in json.loads(attributes["schemes"]).items()},
            variables=record.get("variables", dict.fromkeys(_FIRST_VARIABLES.split(), True)),
            seeds=_from_runs(record["seeds"]),
            request=Request(
                _from_runs(request["scenarios"]), _from_runs(request["seeds"]), request["seed_counts"]
            ),
            **{key: json.loads(attributes[key]) for key in ("sweep", "versions")},
            **{key: record[key] for key in ("folder", "inputs", "method_digests", "probe")},
        )


def catalog_for(sweep: Sweep, old: Catalog | None) -> Catalog:
    """The catalog of a store that holds `old` and all that `sweep` asks for. Nothing moves, nothing goes."""
    if old is None:
        old = _empty(sweep)
    else:
        _require_same_work(old, sweep)
    rows = {row: at for at, row in enumerate(rows_of(old.columns))}
    wanted = (tuple(getattr(scenario, name) for name in PARAMETERS) for scenario in sweep.scenarios)
    scenario_places = np.array([rows.setdefault(row, len(rows)) for row in wanted])
    seeds = np.concatenate([old.seeds, sweep.seeds[~np.isin(sweep.seeds, old.seeds)]])
    order = np.argsort(seeds, kind="stable")
    versions = {"cfsweep": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    catalog = replace(
        old,
        columns={
            name: list(column) for name, column in zip(PARAMETERS, zip(*rows, strict=True), strict=True)
        },
        schemes=old.schemes
        | {label: scheme.model_dump(mode="json") for label, scheme in sweep.schemes.items()},
        seeds=seeds,
        variables=dict.fromkeys(FIELDS, False) | old.variables,
        request=Request(
            scenario_places, order[np.searchsorted(seeds, sweep.seeds, sorter=order)], sweep.seed_counts
        ),
        sweep=sweep.resolved,
        folder=str(sweep.folder),
        method_digests=old.method_digests
        | {label: own.source_digest for label, own in sweep.own_methods.items()},
        versions=old.versions + [versions] * (versions not in old.versions),
    )
    if (cells := int(np.prod(catalog.shape))) > MAX_CELLS:
        raise InputError(f"with this sweep it would span {cells:,} cells, above the limit of {MAX_CELLS:,}")
    return catalog


def _empty(sweep: Sweep) -> Catalog:
    none = np.empty(0, np.int64)
    return Catalog(
        identity=uuid.uuid4().hex,
        chunks=Chunks.fitting(
            len(sweep.scenarios), len(sweep.seeds), max(each.L for each in sweep.scenarios)
        ),
        columns={name: [] for name in PARAMETERS},
        schemes={},
        seeds=none,
        variables=dict.fromkeys(FIELDS, True),
        request=Request(none, none, {}),
        sweep={},
        folder="",
        inputs=sweep.inputs.identity if sweep.inputs else {},
        method_digests={},
        probe=take_probe(),
        versions=[],
    )


def _require_same_work(old: Catalog, sweep: Sweep) -> None:
    for label in old.schemes.keys() & sweep.schemes.keys():
        stored, now = SweepScheme(**old.schemes[label]), SweepScheme(**sweep.schemes[label].model_dump())
        if changes := differences(stored.model_dump(), now.model_dump()):
            raise InputError(
                f"its scheme {label!r} has other settings ({changes}). Give the new one a new label."
            )
    if changes := differences(old.inputs, sweep.inputs.identity if sweep.inputs else {}):
        raise InputError(
            f"it was made from other input files, or the file has changed ({changes}). {_ELSEWHERE}"
        )
    if difference := probe_difference(take_probe(), old.probe):
        raise InputError(f"{difference}. It was begun with NumPy {old.versions[0]['numpy']}. {_ELSEWHERE}")


def differences(stored: dict[str, Any], now: dict[str, Any]) -> str:
    return "; ".join(
        f"{key} is {stored.get(key, 'none')!s:.60} in the store and {now.get(key, 'none')!s:.60} now"
        for key in stored | now
        if stored.get(key) != now.get(key)
    )


def _to_runs(values: Ints) -> list[list[int]]:
    """[first, count] for each run of consecutive values."""
    starts = np.flatnonzero(np.concatenate([[True], np.diff(values) != 1]))
    runs: list[list[int]] = np.stack([values[starts], np.diff(starts, append=len(values))], axis=1).tolist()
    return runs


def _from_runs(runs: list[list[int]]) -> Ints:
    return np.concatenate([first + np.arange(count, dtype=np.int64) for first, count in runs])
