"""The client and the analysis on a million drops, and on ten thousand scenarios."""

import json
from collections.abc import Iterator

from benchmarks.measure import ROOT, Row, against, command, submit
from cfsweep.sweep.document import read_document

STORE = "results/million.zarr"


def small_network() -> dict:
    return read_document(ROOT / "sweeps/million.yaml", "sweep").data["network"]


def rows() -> Iterator[Row]:
    network = small_network()
    submit("warm", seeds=2, network=network)
    tenth, whole = (
        submit(name, seeds=seeds, network=network) for name, seeds in (("tenth", 10**5), ("million", 10**6))
    )
    yield Row("the client's memory for a million drops", whole.peak_mb, "MB", at_most=600)
    yield Row("the same against 100,000 drops", whole.peak_mb / tenth.peak_mb, "times", at_most=1.5)
    yield Row(
        "its time against 100,000 drops",
        whole.seconds / tenth.seconds,
        "times",
        against(whole.seconds, tenth.seconds),
        at_most=10,
    )
    status = command("status", STORE, "--json")
    assert json.loads(status.out)["optimal"] == 10**6
    yield Row("`status` of it", status.seconds, "s", at_most=5)
    yield Row(
        "`submit` with nothing left to do",
        submit("million", seeds=10**6, network=network).seconds,
        "s",
        at_most=5,
    )
    for name, flags in (("summary", ()), ("plot cdf", ("-o", "cdf.pdf"))):
        run = command(*name.split(), STORE, *flags)
        yield Row(f"`{name}` of it", run.seconds, "s", at_most=30)
        yield Row("its memory", run.peak_mb, "MB", at_most=1000)

    deep_s = submit("deep", seeds=10_000, network=network).seconds
    wide_s = submit(
        "wide", seeds=1, network=network, grid={"D": {"start": 0.4, "stop": 0.6, "num": 10_000}}
    ).seconds
    yield Row(
        "10,000 scenarios against 10,000 seeds", wide_s / deep_s, "times", against(wide_s, deep_s), at_most=2
    )
