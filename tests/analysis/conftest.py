import pytest

import cfsweep

HOSTILE = ["<b>&_%", "=1+1", r"_$\x$ [red]"]


@pytest.fixture(scope="session")
def store(client, tmp_path_factory):
    """Two sizes of L, so there is padding, and a scheme with fewer seeds, so there are missing cells."""
    schemes = {"ao": {"trace": 20}, "equal": {"receiver": "equal"}, "full": {"power": "full", "seeds": 12}}
    sweep = {"seeds": 30, "network": {"tau_p": 2}, "grid": {"M": [8, 16], "L": [3, 5]}, "schemes": schemes}
    path = tmp_path_factory.mktemp("analysis") / "grid.zarr"
    cfsweep.submit(sweep, client=client, output=path)
    return path


@pytest.fixture
def ds(store):
    return cfsweep.open_results(store)


@pytest.fixture(scope="session")
def hostile(client, tmp_path_factory):
    """A store, and the labels of its schemes, which markup, spreadsheets and mathtext would all interpret."""
    sweep = {"name": "<script>document.title=1", "seeds": 3, "network": {"M": 8, "L": 3}}
    path = tmp_path_factory.mktemp("analysis") / "hostile.zarr"
    cfsweep.submit(sweep | {"schemes": {label: {} for label in HOSTILE}}, client=client, output=path)
    return path, HOSTILE
