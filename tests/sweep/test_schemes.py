"""Families of schemes, `where`, and a scheme's own pilot and serving rules."""

import re

import jsonschema
import numpy as np
import pytest

import cfsweep
from cfsweep.sweep.family import split_label
from cfsweep.sweep.schema import sweep_schema
from cfsweep.sweep.sweep import load_sweep
from tests.runs import SMALL, STORE, assert_same_numbers


def schemes(**scheme):
    return load_sweep(SMALL | {"schemes": {"s": scheme}}).schemes


def test_a_family_is_its_members_written_out():
    family = schemes(
        power="fractional", grid={"options.exponent": [0, 0.5], "receiver": ["Equal", "optimal"]}
    )
    assert list(family)[1:3] == ["s(exponent=0, receiver=optimal)", "s(exponent=0.5, receiver=equal)"]
    for label, member in family.items():
        name, values = split_label(label)
        options = {"exponent": values["exponent"]}
        assert member == schemes(power="fractional", receiver=values["receiver"], options=options)[name]
    ranged = schemes(power="fractional", grid={"options": {"exponent": {"start": 0, "stop": 1, "num": 3}}})
    assert list(ranged) == ["s(exponent=0)", "s(exponent=0.5)", "s(exponent=1)"]


@pytest.mark.parametrize("label", ["ao", "MMSE (all)", "f(x)", "(a=1)", "a(b=1) c"])
def test_other_labels_are_no_family(label):
    assert split_label(label) == (label, {})


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [
        ({"power": "fractional", "options": {"exponent": [0, 1]}}, "`grid: {options.exponent: [0, 1]}`"),
        ({"receiver": ["equal", "optimal"]}, "`grid: {receiver: ['equal', 'optimal']}`"),
        ({"grid": {"exponent": [0, 1]}}, "options.exponent"),
        ({"grid": {"M": [1, 2]}}, "the sweep's own `grid`"),
        ({"grid": {"tolerance": [0.1, 7]}}, "grid.tolerance: must be at most 1"),
        ({"grid": {"trace": {"start": 0, "stop": 2000, "step": 1}}}, "limit of 1,000"),
        ({"grid": [1]}, "keys with values"),
        ({"where": {"M": 9}}, "where.M: matches no scenario. They have M = [8, 12]"),
        ({"where": {"N": 9}}, "where.N: unknown key"),
        ({"timeout_s": 0}, "above 0"),
    ],
)
def test_mistakes(scheme, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        schemes(**scheme)


def test_where_selects_scenarios_and_is_no_part_of_the_identity(submit):
    sweep = SMALL | {"seeds": 1, "grid": {"M": [8, 12, 16], "max_power_dbm": [20, 25]}}
    status, out, err = submit(sweep | {"schemes": {"some": {"where": {"M": [8, 16], "max_power_dbm": 25}}}})
    ds = cfsweep.open_results(STORE)
    assert status == 0 and "2 cells to do, 0 already done" in err and re.search(r"16 +25 +some +1 ", out)
    assert ds.status.values.ravel().tolist() == [0, 1, 0, 0, 0, 1]
    assert ds.max_power_w.values[:2].tolist() == [0.1, pytest.approx(10**-0.5, rel=1e-11)]
    assert "4 cells to do, 2 already done" in submit(sweep | {"schemes": {"some": {}}}).err


def test_powers_in_dbm():
    in_dbm = cfsweep.Scenario(M=1, L=1, max_power_dbm=20, pilot_power_dbm="0")
    assert in_dbm == cfsweep.Scenario(M=1, L=1, max_power_w=0.1, pilot_power_w=1e-3)
    for given, cause in (
        ({"max_power_w": 1, "max_power_dbm": 30}, "only one"),
        ({"max_power_dbm": 1e9}, "dbm"),
    ):
        with pytest.raises(ValueError, match=cause):
            cfsweep.Scenario(M=1, L=1, **given)


@pytest.mark.parametrize(
    ("network", "rules"),
    [
        ({"serving": "dcc"}, {"pilots": "least_interference"}),
        ({"serving": "dcc", "serving_aps": 2}, {"serving": "all", "serving_aps": 0}),
        ({"serving": "dcc", "pilots": "greedy"}, {"serving_aps": 1}),
    ],
)
def test_a_schemes_rules_give_the_numbers_of_that_scenario(client, network, rules):
    network = SMALL["network"] | network
    ds = cfsweep.submit(SMALL | {"network": network, "schemes": {"a": rules, "b": {}}}, client=client)
    other = cfsweep.submit(SMALL | {"network": network | rules}, client=client, output="other.zarr")
    assert_same_numbers(ds.sel(scheme="a"), other.sel(scheme="ao"))
    assert not np.allclose(ds.rate.sel(scheme="a"), ds.rate.sel(scheme="b"))
    np.testing.assert_array_equal(cfsweep.replay(ds, 0, 1, "a").pilots, cfsweep.replay(other, 0, 1).pilots)


def test_the_schema_knows_families_own_functions_and_dbm():
    sweep = {
        "seeds": 9,
        "precision": {"statistic": "p5", "within": 0.01},
        "network": {"L": 4, "max_power_dbm": 20},
        "grid": {"M": [50, 100], "path_loss": ["umi", "mine:factory"]},
        "schemes": {"a": {"assign": "mine:f", "where": {"M": [50]}, "grid": {"assign_options.x": [0, 1]}}},
        "metrics": {"energy": "mine:energy"},
    }
    validator = jsonschema.Draft202012Validator(sweep_schema())
    validator.validate(sweep)
    for wrong in ({"metrics": {"e": "e"}}, {"grid": {"path_loss": ["uma"]}}, {"precision": {"within": 2}}):
        assert not validator.is_valid(sweep | wrong)


def test_identical_members_are_merged_but_two_schemes_cannot_share_a_label():
    family = schemes(grid={"combiner": ["mr", "l_mmse"], "samples": [8, 16]})
    assert [member.combiner for member in family.values()] == ["mr", "l_mmse", "l_mmse"]
    with pytest.raises(ValueError, match="a second time"):
        load_sweep(SMALL | {"schemes": {"s": {"grid": {"trace": [1]}}, "s(trace=1)": {}}})
