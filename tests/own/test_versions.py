"""Two versions of a user's code never fill one label, and no run uses another's code."""

import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import cfsweep
from cfsweep.own.packing import Packer, unpack
from tests.runs import STORE, assert_same_numbers, done_cells, files_of, started, wait_for, write_sweep

MINE = """
import numpy as np
import helper

LOSS_DB = 140
WEIGHT = 1

def power(network, F, c):
    return np.full(network.L, helper.watts())

def assign(network, rng):
    return network.replace(pilot_power_w=helper.watts())

def loss(distance_km, rng):
    return -LOSS_DB - 35 * np.log10(distance_km)

def score(network, solution):
    return WEIGHT * solution.min_rate
"""
HELPER = "def watts():\n    return 0.1\n"
SWEEP = {
    "seeds": 3,
    "network": {"M": 8, "L": 4, "path_loss": "mine:loss"},
    "schemes": {"ao": {}, "ours": {"power": "mine:power"}},
    "metrics": {"score": "mine:score"},
}
MORE = SWEEP | {"seeds": 6}
slow_case = partial(pytest.param, marks=pytest.mark.slow)


@pytest.fixture(autouse=True)
def _mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "helper.py").write_text(HELPER)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def digests(key):
    return json.loads(cfsweep.open_results(STORE).attrs["cfsweep_catalog"])["code"][key]


@pytest.mark.parametrize(
    ("ours", "change", "names"),
    [
        ("power", ("helper.py", "0.1", "0.05"), ["ours"]),
        slow_case("assign", ("helper.py", "0.1", "0.05"), ["ours"]),
        slow_case("power", ("mine.py", "np.full(network.L, helper.watts())", "1 / 0"), None),
        slow_case("power", ("mine.py", "140", "141"), ["ao", "ours"]),
        slow_case("power", ("mine.py", "WEIGHT = 1", "WEIGHT = 2"), ["score"]),
    ],
)
def test_other_results_are_refused_until_recomputed(submit, ours, change, names):
    schemes = {"schemes": {"ao": {}, "ours": {ours: f"mine:{ours}"}}}
    submit(SWEEP | schemes)
    edit(*change)
    status, _, err = submit(SWEEP | schemes)  # this adds nothing, and must not accept the new version
    assert status == 0 and "has changed" in err
    before = files_of(STORE)
    status, _, err = submit(MORE | schemes)
    assert status == 2 and "give the new one a new" in err and files_of(STORE) == before
    if names is None:
        assert "a finished cell now fails: ZeroDivisionError" in err
        return
    flags = [word for name in names for word in ("--recompute", name)]
    assert f"add {' '.join(flags)}." in err
    assert submit(MORE | schemes, *flags).status == submit(MORE | schemes, "-o", "new.zarr").status == 0
    ds, new = cfsweep.open_results(STORE), cfsweep.open_results("new.zarr")
    assert_same_numbers(ds, new)
    np.testing.assert_array_equal(ds.score, new.score)


@pytest.mark.parametrize("later", [[2], slow_case([0, 1, 2])])
def test_a_family_holds_one_version(submit, later):
    def sweep(values):
        return PLAIN | {"schemes": {"ours": {"power": "mine:power", "grid": {"trace": values}}}}

    submit(sweep([0, 1]))
    edit("helper.py", "0.1", "0.05")
    status, _, err = submit(sweep(later))
    assert status == 2 and "add --recompute ours." in err and err.count("Note: the code") == 1
    assert submit(sweep(later), "--recompute", "ours").status == 0
    power_w = cfsweep.open_results(STORE).power_w
    assert power_w.sizes["scheme"] == 3 and (power_w == 0.05).all()


@pytest.mark.parametrize("later", [[100, 115, 130], slow_case([130, 100]), slow_case([130])])
def test_a_closure_cannot_take_the_number_of_another(client, later):
    def sweep(losses_db):
        def model(loss_db):
            return lambda distance_km, rng: -loss_db - 35 * np.log10(distance_km)

        return PLAIN | {"schemes": {"ao": {}}, "grid": {"path_loss": [model(each) for each in losses_db]}}

    cfsweep.submit(sweep([100, 130]), client=client)
    with pytest.raises(ValueError, match=r"lambda.* has changed.*Nothing was added"):
        cfsweep.submit(sweep(later), client=client)
    assert cfsweep.submit(sweep([100, 130, 115]), client=client).sizes["scenario"] == 3


@pytest.mark.slow
def test_recompute_takes_a_scheme_that_has_left_the_sweep(submit):
    sweep = SWEEP | {"schemes": {"ao": {}}, "metrics": {}}
    submit(sweep | {"schemes": {"ao": {}, "old": {}}})
    edit("mine.py", "140", "141")
    assert "add --recompute ao --recompute old." in submit(sweep).err
    assert "6 cells to do" in submit(sweep, "--recompute", "ao", "--recompute", "old").err


def test_verify_explains_an_edit(submit, command):
    submit(PLAIN | {"schemes": {"ours": {"assign": "mine:assign"}}})
    edit("helper.py", "0.1", "0.05")
    status, out, _ = command("verify", STORE)
    assert status == 1 and "mine:assign may have been edited" in out


def test_edits_that_change_no_result_cost_no_run(submit):
    submit(SWEEP)
    seconds = cfsweep.open_results(STORE).seconds.values
    edit("mine.py", "def power", "# a comment\ndef other():\n    pass\n\ndef power")
    status, _, err = submit(SWEEP | {"seeds": 4})
    assert status == 0 and "changed" not in err
    edit("helper.py", "return 0.1", "watts = 0.1\n    return watts")
    status, _, err = submit(MORE)
    assert status == 0 and "are run again first" in err and len(set(digests("scheme:ours"))) == 2
    np.testing.assert_array_equal(cfsweep.open_results(STORE).seconds[..., :3], seconds)


@pytest.mark.slow
def test_data_that_travels_counts_and_unseeded_noise_does_not(submit):
    np.save("watts.npy", 0.1)
    Path("helper.py").write_text(
        "import numpy as np\nWATTS, rng = np.load('watts.npy'), np.random.default_rng()\n"
        "def watts():\n    return WATTS * rng.uniform(0.5, 1)\n"
    )
    assert submit(SWEEP).status == submit(MORE).status == 0
    np.save("watts.npy", 0.01)
    assert submit(SWEEP | {"seeds": 9}).status == 2


@pytest.mark.slow
def test_a_redefined_function_in_a_notebook(client):
    def sweep(watts, seeds):
        scheme = {"power": lambda network, F, c: np.full(4, watts)}
        return {"seeds": seeds, "network": {"M": 8, "L": 4}, "schemes": {"ours": scheme}}

    cfsweep.submit(sweep(0.1, 2), client=client)
    cfsweep.submit(sweep(0.1, 3), client=client)
    with pytest.raises(ValueError, match="--recompute ours"):
        cfsweep.submit(sweep(0.2, 4), client=client)
    ds = cfsweep.submit(sweep(0.2, 2), client=client, recompute=["ours"])
    assert ds.sizes["seed"] == 3 and (ds.power_w == 0.2).all()


def test_a_metric_that_is_added_later(submit):
    submit(SWEEP | {"metrics": {}})
    before = cfsweep.open_results(STORE).load()
    assert "--recompute score" in submit(MORE).err
    assert cfsweep.open_results(STORE).score.isnull().sum("scheme").values.tolist() == [[2, 2, 2, 0, 0, 0]]
    assert submit(MORE, "--recompute", "score").status == 0
    ds = cfsweep.open_results(STORE)
    np.testing.assert_array_equal(ds.score, ds.min_rate)
    np.testing.assert_array_equal(ds.seconds[..., :3], before.seconds)


@pytest.mark.slow
def test_recompute_takes_a_family_and_refuses_a_stranger(submit):
    sweep = SWEEP | {
        "schemes": {"ao": {}, "fpc": {"power": "fractional", "grid": {"options.exponent": [0, 1]}}}
    }
    submit(sweep)
    assert "6 cells to do, 3 already done" in submit(sweep, "--recompute", "fpc").err
    status, _, err = submit(sweep, "--recompute", "fcp")
    assert status == 2 and "is no scheme or metric" in err


@pytest.mark.slow
def test_a_killed_recompute_mixes_nothing(submit):
    sweep = {"seeds": 300, "network": {"M": 8, "L": 4}, "schemes": {"ours": {"power": "mine:power"}}}
    submit(sweep)
    Path("helper.py").write_text("import time\ndef watts():\n    time.sleep(0.02)\n    return 0.05\n")
    with started("submit", write_sweep(sweep), "--recompute", "ours", "--workers", 1):
        wait_for(lambda: 0 < done_cells() < 300 and cfsweep.open_results(STORE).power_w.min() == 0.05)
    assert float(cfsweep.open_results(STORE).power_w.max()) == 0.05
    assert submit(sweep).status == 0
    assert (cfsweep.open_results(STORE).power_w == 0.05).all()


STALE = {
    "an import in the body": "def power(network, F, c):\n    import helper\n    return [helper.watts()] * 4",
    "a computed import": "import importlib\n"
    "def power(network, F, c):\n    return [importlib.import_module('hel' + 'per').watts()] * 4",
    "an open file": "import os, helper\nLOG = open(os.devnull, 'w')\n"
    "def power(network, F, c):\n    LOG.write('called')\n    return [helper.watts()] * 4",
    "a cache": "import functools, helper\n@functools.cache\ndef watts():\n    return helper.watts()\n"
    "def power(network, F, c):\n    return [watts()] * 4",
}
PLAIN = {"seeds": 4, "network": {"M": 8, "L": 4}, "schemes": {"ours": {"power": "mine:power"}}}


def study(folder, source, watts, seeds=4):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "mine.py").write_text(source)
    Path(folder, "helper.py").write_text(
        f"import time\ndef watts():\n    time.sleep(1e-3)\n    return {watts}\n"
    )
    Path(folder, "sweep.json").write_text(json.dumps(PLAIN | {"seeds": seeds}))
    return Path(folder, "sweep.json")


def check_each_run_has_its_own_code(client):
    for at, source in enumerate(STALE.values()):
        for watts in (0.1, 0.05):
            ds = cfsweep.submit(study("a", source, watts), client=client, output=f"{at}-{watts}.zarr")
            assert (ds.power_w == watts).all(), source
    source, runs = STALE["an import in the body"], {}
    with ThreadPoolExecutor(2) as threads:
        for folder, watts in (("a", 0.1), ("b", 0.05)):
            sweep = study(folder, source, watts, seeds=200)
            runs[watts] = threads.submit(cfsweep.submit, sweep, client=client, output=f"{folder}.zarr")
    for watts, done in runs.items():
        assert (done.result().power_w == watts).all()


@pytest.mark.slow
def test_a_worker_in_this_process_runs_no_stale_code(client, monkeypatch):
    monkeypatch.setitem(sys.modules, "helper", stranger := type(sys)("helper"))
    check_each_run_has_its_own_code(client)
    assert sys.modules["helper"] is stranger and "mine" not in sys.modules


@pytest.mark.slow
def test_a_cluster_that_lives_on_runs_no_stale_code():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=4, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        check_each_run_has_its_own_code(client)


@pytest.mark.slow
def test_a_package_on_the_path_is_the_users_too(submit, monkeypatch, tmp_path):
    package = tmp_path / "elsewhere/lab"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "limits.py").write_text(HELPER)
    (package / "rules.py").write_text(
        "def f(network, F, c):\n    from .limits import watts\n    return [watts()] * 4"
    )
    monkeypatch.syspath_prepend(package.parent)
    sweep = PLAIN | {"schemes": {"ours": {"power": "lab.rules:f"}}}
    assert submit(sweep).status == 0
    edit(package / "limits.py", "0.1", "0.2")
    assert submit(sweep | {"seeds": 5}).status == 2


@pytest.mark.parametrize("source", STALE.values(), ids=STALE)
def test_two_studies_keep_their_own_code_after_its_files_are_gone(tmp_path, source):
    functions = {}
    for watts in (0.1, 0.05):
        packed = Packer(tmp_path / study("a", source, watts).parent).pack("mine:power")
        functions |= unpack({watts: packed})
    shutil.rmtree("a")
    order = [0.1, 0.05] * 20
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda watts: functions[watts](None, None, None)[0], order)) == order


@pytest.mark.slow
@pytest.mark.parametrize(("body", "status"), [("0.1", 2), ("0.1 * random.random()", 0)])
def test_a_store_that_knows_only_the_functions_own_text(submit, monkeypatch, body, status):
    """So does one in format 1. Its helpers are checked, but chance cannot be held against it."""
    Path("helper.py").write_text(f"import random\ndef watts():\n    return {body}\n")
    with monkeypatch.context() as patch:
        patch.setattr("cfsweep.sweep.sweep.digest_of", lambda code: code["mine:power"].body_digest)
        submit(PLAIN)
    assert "changed" not in submit(PLAIN).err
    edit("helper.py", "0.1", "0.2")
    assert submit(PLAIN | {"seeds": 5}).status == status


def test_a_notebooks_digest_follows_its_classes_and_not_its_other_variables(tmp_path):
    cell = """
import abc
class Rule(abc.ABC):
    def share(self): return {share}
gain = {gain}
def f(network, F, c): return Rule().share() * network.gain[0]
"""

    def digest(**values):
        exec(cell.format(**values), notebook := {"__name__": "__main__"})
        return Packer(tmp_path).pack("__main__:f", notebook["f"]).digest

    assert digest(share=0.5, gain=1) == digest(share=0.5, gain=2) != digest(share=0.6, gain=1)


def test_verify_warns_in_one_line_of_a_metric_that_is_gone(submit, command):
    submit(PLAIN | {"schemes": {"ao": {}}, "metrics": SWEEP["metrics"]})
    edit("mine.py", "def score", "def other")
    status, _, err = command("verify", STORE)
    assert status == 0 and err.startswith("Warning: the metric 'score' is not checked")
