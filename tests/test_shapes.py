"""Every public function that takes results, on every shape that a store or a selection can have."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cfsweep

BASE = {"seeds": 3, "network": {"M": 8, "L": 3, "tau_p": 2}}
GRID = BASE | {"grid": {"M": [10, 8], "L": [2, 3]}}
PART_DONE = {"ao": {"seeds": 1}, "equal": {"receiver": "equal"}}
# A sweep, what is selected from its store, and the dimensions that `cube` makes.
SHAPES = {
    "one scenario": (BASE, {}, ()),
    "one parameter": (BASE | {"grid": {"M": [10, 8]}}, {}, ("M",)),
    "one parameter of text": (BASE | {"grid": {"path_loss": ["umi", "three_slope"]}}, {}, ("path_loss",)),
    "two parameters": (GRID, {}, ("M", "L")),
    "one cell": (BASE | {"seeds": 1, "schemes": {"ao": {}}}, {}, ()),
    "part done": (GRID | {"schemes": PART_DONE}, {}, ("M", "L")),
    "a selection": (GRID, {"L": 2, "seed": [2, 0]}, ("M",)),
    "a selected scheme": (GRID, {"scheme": "ao"}, ("M", "L")),
    "a selected cell": (GRID, {"M": 8, "L": 2, "scheme": "ao", "seed": 0}, ()),
}


@pytest.fixture(scope="module", params=SHAPES)
def shape(request):
    return SHAPES[request.param]


@pytest.fixture(scope="module")
def stores():
    """By sweep, so that the selections of one sweep share its run."""
    return {}


@pytest.fixture(scope="module")
def ds(shape, stores, client, tmp_path_factory):
    sweep, selection, _ = shape
    if repr(sweep) not in stores:
        stores[repr(sweep)] = tmp_path_factory.mktemp("shapes") / "store.zarr"
        cfsweep.submit(sweep, client=client, output=stores[repr(sweep)])
    return cfsweep.open_results(stores[repr(sweep)]).sel(selection)


def test_cube(ds, shape):
    dims, cube = shape[2], cfsweep.cube(ds)
    assert cube.min_rate.dims == (*dims, *(dim for dim in ds.min_rate.dims if dim != "scenario"))
    first = ds.isel(scenario=0, missing_dims="ignore")
    place = {dim: first[dim].item() for dim in dims}
    np.testing.assert_array_equal(cube.rate.sel(place), first.rate)
    np.testing.assert_array_equal(cfsweep.cube(ds.min_rate), cube.min_rate)
    assert all(cube.indexes[dim].is_monotonic_increasing for dim in dims)


def test_statistics(ds):
    rates = ds.min_rate if "seed" in ds.dims else ds.min_rate.expand_dims("seed")
    table, cdf = cfsweep.summary(ds, metric="min_rate"), cfsweep.cdf(ds, metric="min_rate")
    np.testing.assert_allclose(table["mean"].values.ravel(), rates.mean("seed").values.ravel())
    np.testing.assert_allclose(cdf.value.max("probability").values.ravel(), rates.max("seed").values.ravel())


def test_replay_and_verify(ds):
    checked = cfsweep.verify(ds)
    assert checked.ok.all() and checked.sizes["cell"] == np.count_nonzero(ds.status)
    first = ds.isel(scenario=0, scheme=0, missing_dims="ignore")
    first = first.sel(seed=0) if "seed" in ds.dims else first
    assert cfsweep.solve(cfsweep.replay(ds, 0, 0)).min_rate == pytest.approx(first.min_rate.item(), rel=1e-9)


def test_export(ds):
    cfsweep.export(ds, "a.parquet", with_gains=True)
    rates = ds.rate.values[ds.rate.notnull().values]
    np.testing.assert_array_equal(np.sort(pd.read_parquet("a.parquet").rate), np.sort(rates))
    cfsweep.export(ds, "a.npz", with_gains=True)
    np.testing.assert_array_equal(np.load("a.npz")["rate"].ravel(), ds.rate.values.ravel())


@pytest.mark.slow
def test_save(ds):
    cfsweep.save(ds, "a.zip")
    saved = cfsweep.open_results("a.zip")
    np.testing.assert_array_equal(saved.rate.values.ravel(), ds.rate.sel(user=saved.user).values.ravel())
    np.testing.assert_array_equal(saved.status.values.ravel(), ds.status.values.ravel())


@pytest.mark.slow
def test_pictures(ds, shape):
    assert cfsweep.plot("cdf", ds, file="cdf.png")[0].lines
    if "M" in shape[2]:
        cfsweep.plot("curve", ds, x="M", file="curve.png", data="curve.csv")
        assert {8, 10} <= set(pd.read_csv("curve.csv").select_dtypes("number").values.ravel())
    cfsweep.report(ds, "report.html")
    assert "data:image/svg" in Path("report.html").read_text(encoding="utf-8")
