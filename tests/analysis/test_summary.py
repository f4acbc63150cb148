import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import cfsweep
from benchmarks import coverage
from cfsweep.analysis.metric_values import absent_values, find_metric
from cfsweep.status import Code
from cfsweep.store.reading.dataset import open_dataset
from cfsweep.store.reading.results import Results
from tests.runs import SMALL, STORE


def test_statistics_count_neither_padding_nor_missing_cells(command, store, ds):
    (row,) = json.loads(
        command(
            "summary", store, "--format", "json", "--where", "M=8", "--where", "L=3", "--scheme", "full"
        ).out
    )
    rates = ds.rate.sel(M=8, L=3, scheme="full").values[:12, :3]
    assert (row["M"], row["L"], row["scheme"], row["drops"], row["uncertified"]) == (8, 3, "full", 12, 12)
    assert [row["mean"], row["median"], row["p5"]] == pytest.approx(
        [rates.mean(), *np.quantile(rates, [0.5, 0.05])]
    )
    interval = stats.ttest_1samp(rates.mean(axis=1), 0).confidence_interval()
    assert (row["mean_low"], row["mean_high"]) == pytest.approx(interval)
    assert row["p5_low"] is None


@pytest.mark.parametrize(
    ("metric", "times_rate"), [("sum_rate", 5), ("net_rate", 0.99), ("throughput_mbps", 20 * 0.99)]
)
def test_metrics(ds, metric, times_rate):
    one = ds.sel(M=8, L=5, scheme="ao")
    assert cfsweep.summary(one, metric=metric)["mean"].item() == pytest.approx(
        times_rate * float(one.rate.mean())
    )


@pytest.mark.parametrize("metric", ["min_rate", "power_w", "seconds", "gap"])
def test_stored_metrics(ds, metric):
    expected = ds[metric].mean(set(ds[metric].dims) - {"scenario", "scheme"})
    np.testing.assert_allclose(cfsweep.summary(ds, metric=metric)["mean"], expected)


def test_iterations_leave_out_the_zeros_of_missing_cells(ds):
    expected = ds.iterations.where(ds.status > 0).mean("seed")
    np.testing.assert_allclose(cfsweep.summary(ds, metric="iterations")["mean"], expected)


def test_any_variable_is_a_metric(ds):
    mine = ds.assign(
        per_watt=ds.rate / ds.power_w,
        outage=ds.rate < 1,
        late=(2 * ds.min_rate).where(ds.seed >= 10).transpose("seed", ...),
    )
    per_watt, late = (cfsweep.summary(mine, metric=name) for name in ("per_watt", "late"))
    np.testing.assert_allclose(per_watt["mean"], mine.per_watt.mean(["seed", "user"]))
    np.testing.assert_allclose(late["mean"], mine.late.mean("seed"))
    assert late.drops.values.tolist() == [[20, 20, 2]] * 4 and late.attrs["metric"] == "late"
    outage = cfsweep.summary(mine, metric="outage")["mean"].sel(M=8, L=3, scheme="ao")
    assert outage == (ds.rate.sel(M=8, L=3, scheme="ao")[:, :3] < 1).mean()


def test_a_metric_that_was_added_later(submit, command):
    def summed_up():
        return command("summary", STORE, "--metric", "watts", "--where", "M=8", "--format", "json")

    Path("later.py").write_text("def watts(network, solution):\n    return solution.power_w.sum()\n")
    later = SMALL | {"metrics": {"watts": "later:watts"}}
    submit(SMALL)
    submit(later)
    _, out, err = summed_up()
    expected = cfsweep.open_results(STORE).power_w.sel(M=8, scheme="ao").sum("user").mean().item()
    assert json.loads(out)[0]["mean"] == pytest.approx(expected) and not err
    ds = cfsweep.open_results(STORE)
    cfsweep.save(ds.assign(watts=ds.watts.where(ds.seed > 1)), "part.zarr")
    _, out, err = command("summary", "part.zarr", "--metric", "watts", "--format", "json")
    assert json.loads(out)[0]["drops"] == 4 and "8 finished cells. Submit the sweep again" in err


def test_an_infinite_value_leaves_the_median_alone(ds):
    one = ds.sel(M=8, L=3, scheme="ao")
    gaps = one.gap.where(one.seed > 0, np.inf)
    row = cfsweep.summary(one.assign(gap=gaps), metric="gap")
    assert row["mean"] == np.inf and row["median"] == pytest.approx(np.median(gaps))
    assert cfsweep.summary(one.assign(gap=-gaps).isel(seed=slice(6)), metric="gap").p5 == -np.inf


def test_what_is_no_metric(ds):
    mine = ds.assign(pooled=ds.rate.mean("seed"), holes=ds.rate.where(ds.user > 0))
    for name, cause in {"trace": "not a number", "pooled": "seed", "holes": "only some users"}.items():
        with pytest.raises(ValueError, match=cause):
            cfsweep.summary(mine, metric=name)


def test_a_seed_counts_once(ds):
    twice = xr.concat([ds, ds], "seed")
    with pytest.raises(ValueError, match=r'drop_duplicates\("seed"\)'):
        cfsweep.summary(twice)
    xr.testing.assert_equal(cfsweep.summary(twice.drop_duplicates("seed")), cfsweep.summary(ds))


def test_a_copy_from_before_a_parameter_existed(ds):
    old = ds.reset_index("scenario").drop_vars(["fading", "angular_spread_deg"])
    xr.testing.assert_equal(cfsweep.summary(old), cfsweep.summary(ds))


def test_versus_a_scheme_is_paired_on_shared_seeds(ds):
    row = cfsweep.summary(ds, versus="full").sel(M=16, L=5, scheme="ao")
    ao, full = (ds.rate.sel(M=16, L=5, scheme=label).mean("user").values[:12] for label in ("ao", "full"))
    assert row.drops == 12 and row.ratio == pytest.approx(ao.mean() / full.mean())
    assert (row.difference_low, row.difference_high) == pytest.approx(
        stats.ttest_rel(ao, full).confidence_interval()
    )


def test_versus_a_parameter(command, store, ds):
    rows = json.loads(command("summary", store, "--versus", "M=8", "--scheme", "ao", "--format", "json").out)
    expected = cfsweep.cube(ds).rate.sel(scheme="ao").diff("M").mean(["seed", "user"])
    assert [(row["M"], row["L"]) for row in rows] == [(16, 3), (16, 5)]
    assert [row["difference"] for row in rows] == pytest.approx(expected.values[0].tolist())


def test_the_table_shows_only_what_varies(command, store):
    heading = command("summary", store, "--where", "L=3").out.splitlines()[1]
    assert heading.split() == ["M", "scheme", "drops", "mean", "median", "p5"]


def failing(ds, cells):
    """As if these cells had failed."""
    blanked = {name: ds[name].where(~cells) for name in ("rate", "min_rate", "power_w")}
    return ds.assign(**blanked, status=ds.status.where(~cells, 3))


def test_failed_cells_are_counted_apart(submit, command):
    ended = submit(
        SMALL | {"schemes": {"ao": {}, "flaky": {"power": "own:raises", "options": {"seeds": [0, 1]}}}}
    )
    ds, table = cfsweep.open_results(STORE), cfsweep.summary(STORE).sel(M=8)
    assert [table[name].values.tolist() for name in ("drops", "left_out", "failed")] == [
        [4, 4],
        [2, 2],
        [0, 2],
    ]
    np.testing.assert_allclose(table["mean"], ds.rate.values[0, :, 2:].mean(axis=(1, 2)))
    assert f"{ds.min_rate.values[0, 0, 2:].mean():.4f}" in ended.out
    for flags in ([], ["--pivot"], ["--versus", "ao"], ["--format", "latex"], ["--pivot", "--format", "csv"]):
        _, out, err = command("summary", STORE, *flags)
        assert "Left out: 4 of 12 drops" in out + err, flags


def test_failing_on_the_hardest_drops_does_not_beat_the_optimum(ds):
    one = ds.sel(M=16, L=3, scheme=["ao", "equal"])
    is_hard = one.min_rate.sel(scheme="equal", drop=True) <= np.sort(one.min_rate[1])[24]
    flaky = failing(one, is_hard & (one.scheme == "equal"))
    assert flaky.min_rate[1].mean() > flaky.min_rate[0].mean()
    for find in (cfsweep.summary, cfsweep.cdf):
        found, expected = find(flaky), find(one.isel(seed=~is_hard))
        counts = ["left_out", "failed"]
        xr.testing.assert_equal(found.drop_vars(counts), expected.drop_vars(counts))
        assert found.left_out.values.tolist() == [[25, 25]]
        assert found.comment == "Left out: 25 of 30 drops, on which equal failed."
    assert cfsweep.summary(flaky, versus="equal").left_out == 25


def test_a_failure_costs_only_its_own_scenario_and_the_comparisons_with_it(ds):
    flaky = failing(ds.sel(L=3), (ds.M == 8).sel(L=3) & (ds.scheme == "equal") & ds.seed.isin([1, 20]))
    table = cfsweep.summary(flaky)
    assert table.drops.values.tolist() == [[28, 28, 11], [30, 30, 12]]
    assert table.left_out.values.tolist() == [[2, 2, 1], [0, 0, 0]]
    assert table.comment == "Left out: 2 of 30 drops at M=8, on which equal failed."
    worse = failing(flaky, (flaky.M == 16) & (flaky.scheme == "ao") & (flaky.seed > 1))
    assert "30 of 60 drops (worst: 28 of 30 at M=16), on which ao or equal" in cfsweep.summary(worse).comment
    assert cfsweep.summary(flaky, versus="M=8").left_out.values.tolist() == [[2, 2, 1]]


def test_a_scheme_that_failed_everywhere_is_left_out_and_named(ds):
    table = cfsweep.summary(failing(ds, (ds.scheme == "equal") & (ds.M == 8)))
    xr.testing.assert_equal(table.drop_sel(scheme="equal"), cfsweep.summary(ds).drop_sel(scheme="equal"))
    assert table.failed_everywhere.sel(scheme="equal").values.tolist() == [True, True, False, False]
    assert table.comment == "Left out in 2 of 4 scenarios: equal, which failed on every drop."


@pytest.mark.parametrize("kind", ["flags", "floats", "share of users"])
def test_an_outage_that_was_never_seen_may_still_happen(ds, kind):
    never = ds.rate < 0
    outage = {"flags": never, "floats": 1.0 * never, "share of users": never.mean("user")}[kind]
    row = cfsweep.summary(ds.assign(outage=outage), metric="outage", versus="equal").sel(
        M=8, L=3, scheme="ao"
    )
    most = 1 - 0.025 ** (1 / 30)
    assert [row["mean"], row.mean_low, row.mean_high] == pytest.approx([0, 0, most])
    assert [row.difference_low, row.difference_high] == pytest.approx([-most, most])


@pytest.mark.parametrize(("name", "units"), [("outage", "%"), ("outage_percent", "")])
def test_a_share_in_per_cent(ds, name, units):
    one = ds.sel(M=8, L=3)
    share = (one.rate[..., :3] < 0.2).mean("user")
    both = one.assign({"share": share, name: (100 * share).assign_attrs(long_name="Outage", units=units)})
    plain, per_cent = (cfsweep.summary(both, metric=each, versus="full") for each in ("share", name))
    for figure, scale in {"mean": 100, "difference": 100, "ratio": 1}.items():
        for side in (figure, f"{figure}_low", f"{figure}_high"):
            np.testing.assert_allclose(per_cent[side], scale * plain[side], atol=1e-9)
    assert plain.ratio_high.notnull().all()


def test_the_sweeps_names_and_units_label_the_results(submit):
    Path("mine.py").write_text("def spent(network, solution):\n    return 1.0\n")
    names = {"spent": {"name": "Energy", "units": "J"}, "min_rate": "Worst SE", "ao": "Ours & co"}
    submit(SMALL | {"metrics": {"spent": "mine:spent"}, "names": names})
    table = cfsweep.summary(STORE, metric="spent")
    assert (table.metric, table["mean"].units) == ("Energy (J)", "J") and (table.mean_low == 1).all()
    assert cfsweep.cdf(STORE, metric="min_rate").value.attrs == {"long_name": "Worst SE", "units": "bit/s/Hz"}
    cfsweep.report(cfsweep.open_results(STORE).sel(M=8)[["min_rate", "gap", "status"]], "report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<h2>Worst SE (bit/s/Hz)" in page and '"estimates">Ours &amp; co</th>' in page


def test_a_number_with_a_unit_is_no_share(ds):
    watts = (0 * ds.min_rate + 1).assign_attrs(long_name="Power", units="W")
    assert (cfsweep.summary(ds.assign(watts=watts), metric="watts").mean_low == 1).all()


def test_drops_with_unmet_targets_are_in_the_share_of_infeasible_ones(ds):
    one = ds.isel(scenario=0, scheme=0)
    status = one.status.where(one.seed >= 3, Code.INFEASIBLE).where(one.seed < 27, Code.UNMET)
    row = cfsweep.summary(one.assign(status=status), metric="infeasible")
    assert (row.drops, row.infeasible, row.unmet, row["mean"]) == (30, 3, 3, 0.2)


def test_infeasible_drops_count_and_their_share_is_a_metric(ds):
    one = ds.sel(M=8, L=3, scheme="ao")
    ended = one.assign(
        status=one.status.where(one.seed >= 3, Code.INFEASIBLE).where(one.seed < 28, Code.CONVERGED)
    )
    row = cfsweep.summary(ended, metric="infeasible")
    assert (row.drops, row.infeasible, row.converged, row.uncertified, row["mean"]) == (30, 3, 2, 0, 0.1)
    assert (row.mean_low.item(), row.mean_high.item()) == pytest.approx(
        stats.binomtest(3, 30).proportion_ci()
    )


def test_intervals_of_the_least_rate_span_the_holdout(ds):
    """Only `ao` is sampled here, and it does worse on fresh fading."""
    one = ds.sel(M=16, L=3, scheme=["ao", "equal"])
    fresh = one.min_rate * xr.DataArray([0.8, 1], dims="scheme")
    both = one.assign(holdout_min_rate=fresh.where(one.scheme == "ao"))
    found, stored, held_out = (
        cfsweep.summary(each, metric="min_rate", versus="equal")
        for each in (both, one, one.assign(min_rate=fresh))
    )
    for name in ("mean", "median", "difference", "ratio", "median_ratio"):
        assert found[name] == stored[name] and found[f"{name}_high"] == stored[f"{name}_high"]
        assert found[f"{name}_low"] == held_out[f"{name}_low"] < stored[f"{name}_low"]
    lows = [cfsweep.cdf(each, metric="min_rate").low[0, :, 100].values for each in (both, one)]
    np.testing.assert_allclose(lows[0] / lows[1], [0.8, 1])


@pytest.mark.slow
def test_powers_fitted_to_the_scoring_samples_do_not_beat_the_optimum(submit):
    Path("unfitted.py").write_text(coverage.UNFITTED)
    fitted = {"combiner": "mmse", "samples": 64}
    schemes = {"fitted": fitted, "unfitted": fitted | {"power": "unfitted:powers"}}
    submit({"seeds": 20, "network": {"M": 8, "L": 5, "D": 0.4}, "schemes": schemes})
    ds = cfsweep.open_results(STORE)
    both, stored = (
        cfsweep.summary(each, metric="min_rate", versus="unfitted")
        for each in (ds, ds.drop_vars("holdout_min_rate"))
    )
    assert both.ratio_low < 1 < stored.ratio_low and both.ratio == stored.ratio


def test_versus_compares_the_median_and_p5(ds):
    row = cfsweep.summary(ds, versus="equal").sel(M=16, L=5, scheme="ao")
    for name, level in {"median": 0.5, "p5": 0.05}.items():
        ours, base = (np.quantile(ds.rate.sel(M=16, L=5, scheme=label), level) for label in ("ao", "equal"))
        assert [row[f"{name}_difference"], row[f"{name}_ratio"]] == pytest.approx([ours - base, ours / base])
    assert row.median_ratio_low < row.median_ratio < row.median_ratio_high and row.p5_ratio_low.isnull()


def test_several_metrics(ds):
    table = cfsweep.summary(ds, metric=["min_rate", "total_power_w"], versus="equal")
    assert table["mean"].dims == ("metric", "scenario", "scheme") and table.units[1] == "W"
    alone = cfsweep.summary(ds, metric="total_power_w", versus="equal")
    xr.testing.assert_equal(table.sel(metric="total_power_w", drop=True), alone)
    np.testing.assert_allclose(alone["mean"].sel(scheme="full"), 0.2 * ds.L)
    with pytest.raises(ValueError, match="each once"):
        cfsweep.summary(ds, metric=["rate", "rate"])


def test_serving_links_and_cells_from_before_they_were_stored(links):
    ds = cfsweep.open_results(links)
    assert cfsweep.summary(ds, metric="serving_links")["mean"].values.tolist() == [[15] * 4, [12] * 4]
    older = Results(ds.assign(serving_link_count=ds.serving_link_count.where(ds.seed > 0)))
    assert (cfsweep.summary(older, metric="serving_links").drops == 2).all()
    assert "serving links of 8 finished cells" in absent_values(older, find_metric(older, "serving_links"))


def test_a_users_own_total_power_is_the_one_that_counts(ds):
    mine = ds.assign(total_power_w=ds.power_w.sum("user") + 10)
    np.testing.assert_allclose(
        cfsweep.summary(mine, metric="total_power_w")["mean"],
        cfsweep.summary(ds, metric="total_power_w")["mean"] + 10,
    )


def test_cdf(ds):
    curve = cfsweep.cdf(ds).sel(M=8, L=3, scheme="full")
    rates = ds.rate.sel(M=8, L=3, scheme="full").values
    np.testing.assert_allclose(curve.value, np.nanquantile(rates, curve.probability))
    assert not (curve.low > curve.value).any() and not (curve.high < curve.value).any()


def test_reading_in_pieces_changes_nothing(store):
    whole = cfsweep.summary(store, versus="equal")
    xr.testing.assert_allclose(
        cfsweep.summary(Results(open_dataset(store, eager_bytes=0), piece_values=64), versus="equal"), whole
    )


def test_labels_stay_text(command, hostile):
    store, labels = hostile
    assert all(label in command("summary", store).out for label in labels)
    assert [row["scheme"] for row in json.loads(command("summary", store, "--format", "json").out)] == labels
    rows = csv.DictReader(io.StringIO(command("summary", store, "--format", "csv").out))
    assert [row["scheme"] for row in rows] == [labels[0], "'=1+1", labels[2]]
    latex = command("summary", store, "--format", "latex").out
    assert r"\textless{}b\textgreater{}\&\_\% & $" in latex and r"\_\$\textbackslash{}x\$" in latex


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--where", "M=9"], "8, 16"),
        (["--where", "m=8"], "'M'"),
        (["--scheme", "equl"], "'equal'"),
        (["--metric", "rates"], "'rate'"),
        (["--versus", "ful"], "'full'"),
        (["--versus", "K=1"], "nothing to compare"),
    ],
)
def test_bad_flags(command, store, flags, cause):
    status, _, err = command("summary", store, *flags)
    assert status == 2 and cause in err
