"""What a dataset that was taken from a store must still be, and the catalog that describes it."""

from dataclasses import replace

import numpy as np
import xarray as xr

from cfsweep.arrays import Bools
from cfsweep.errors import InputError
from cfsweep.status import Codes
from cfsweep.store.format.catalog import Catalog, StoredMetric
from cfsweep.store.format.layout import CELL_DIMS
from cfsweep.store.format.metadata import RESERVED_NAMES
from cfsweep.store.format.request import Request, places_in
from cfsweep.store.format.scenarios import rows_of, scenario_columns, with_defaults


def refusal(reason: str) -> InputError:
    """The reason is a sentence without a subject, so that a caller can also name the results otherwise."""
    return InputError(reason, ("results",))


def require_cells(dataset: object) -> None:
    if not isinstance(dataset, xr.Dataset):
        raise refusal("must be a store's path, or the dataset of open_results or a selection of it")
    if lacking := {"status", "scheme", "seed", "M", "L"} - dataset.variables.keys():
        raise refusal(f"has no {min(lacking)}, which the dataset of open_results and its selections have")
    if not set(dataset.status.dims) <= set(CELL_DIMS):
        raise refusal("must be taken before cube(), while it still has the dimension scenario")
    for dim in CELL_DIMS:
        if dataset.sizes.get(dim) == 0:
            raise refusal(f"holds no {dim}")
    seeds, counts = np.unique(dataset.seed.values, return_counts=True)
    if counts.max() > 1:
        raise refusal(
            f"has the same seed twice ({seeds[counts.argmax()]}), which would count one drop as several. "
            'Keep each once with drop_duplicates("seed")'
        )


def catalog_of_selection(dataset: xr.Dataset, whole: Catalog, status: Codes) -> Catalog:
    """`whole` is the catalog of the store that the dataset was taken from."""
    catalog = _describe(dataset, whole)
    for dim, first in (("user", 0), ("iteration", 1)):
        if any(field.last_dim == dim for field in catalog.fields.values()):
            expected = np.arange(first, first + catalog.widths[dim])
            if not np.array_equal(np.atleast_1d(dataset.get(dim, []))[: len(expected)], expected):
                raise refusal(f"holds only some of a cell's {dim}s")
    asked = _asked_of(whole, catalog) | (status > 0)
    metrics = [name for name in whole.request.metrics if name in catalog.metrics]
    return replace(catalog, request=Request.covering(asked, list(catalog.schemes), metrics))


def cell_variables(dataset: xr.Dataset) -> dict[str, str]:
    """The variables with numbers for each cell, and the dimension that each has beyond the cell's, if any."""
    found, cell_dims = {}, set(dataset.status.dims)
    for name, variable in dataset.data_vars.items():
        others = [str(dim) for dim in variable.dims if dim not in cell_dims]
        is_by_cell = cell_dims <= set(variable.dims) and others in ([], ["user"], ["iteration"])
        if is_by_cell and variable.dtype.kind in "fiub":
            found[str(name)] = "".join(others)
    return found


def _describe(dataset: xr.Dataset, whole: Catalog) -> Catalog:
    labels = [str(label) for label in np.atleast_1d(dataset.scheme.values)]
    if unknown := set(labels) - whole.schemes.keys():
        reason = f"has the scheme {min(unknown)!r}, whose settings are not in its attributes"
        raise refusal(f"{reason}. `cfsweep copy` renames and merges with the settings")
    columns = scenario_columns(dataset)
    if whole.from_files:
        columns = with_defaults(columns)
    for dim, count in (("scenario", len(set(rows_of(columns)))), ("scheme", len(set(labels)))):
        if count < dataset.sizes.get(dim, 1):
            raise refusal(f"has the same {dim} twice, which a list of datasets may have, but not one")
    metrics = {name: metric for name, metric in whole.metrics.items() if metric.per_user is None}
    for name, last_dim in cell_variables(dataset).items():
        is_float = dataset[name].dtype.kind == "f"
        if name not in RESERVED_NAMES and name.isidentifier() and is_float and last_dim != "iteration":
            known = whole.metrics.get(name, StoredMetric("", None))
            metrics[name] = known._replace(per_user=bool(last_dim))
    return replace(
        whole,
        columns=columns,
        schemes={label: whole.schemes[label] for label in labels},
        seeds=np.atleast_1d(dataset.seed.values).astype(np.int64),
        variables={name: complete for name, complete in whole.variables.items() if name in dataset},
        metrics=metrics,
    )


def _asked_of(whole: Catalog, part: Catalog) -> Bools:
    """The cells of `part` that were last asked of the store. Datasets that were joined have others too."""
    known_rows = {row: at for at, row in enumerate(rows_of(whole.columns))}
    scenarios = np.array([known_rows.get(row, -1) for row in rows_of(part.columns)])
    schemes = np.array([list(whole.schemes).index(label) for label in part.schemes])
    has_scenario, has_seed = scenarios >= 0, np.isin(part.seeds, whole.seeds)
    seeds = places_in(whole.seeds, np.where(has_seed, part.seeds, whole.seeds[0]))
    asked: Bools = whole.requested()[np.ix_(scenarios, schemes, seeds)]
    return asked & has_scenario[:, None, None] & has_seed
