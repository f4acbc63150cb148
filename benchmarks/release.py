"""The same work in today's cfsweep and in release 0.2, which take turns.

That release is built from this checkout's history, and runs on the same libraries.
"""

import json
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import cfsweep
from benchmarks.files import SHAPES, write_csv
from benchmarks.measure import ROOT, Row, against, command, python
from benchmarks.million import small_network
from benchmarks.mmse import CENTRAL, FULL, LOCAL, book

RELEASE = "8a128f2"
TURNS, DROPS = 7, 200_000
# It prints the median seconds of `work(case)`, after a first round that loads all code.
TIMING = """
import statistics, time, numpy as np, cfsweep
from cfsweep import Scenario
{setup}
def seconds(case):
    started = time.perf_counter()
    result = {work}
    return {measure}
seconds(0)
print(statistics.median(map(seconds, range({cases}))))
"""
WHOLE_CALL = "time.perf_counter() - started"

# It gets a name for the files of its own version, and returns seconds.
Work = Callable[[str], float]


def install_release() -> str:
    """Returns its folder. It needs one library that cfsweep has since dropped."""
    packages = f"git+{ROOT.as_uri()}@{RELEASE}", "bytesense"
    python("-m", "pip", "install", "--no-deps", "--target", "release", *packages)
    folder = str(Path("release").absolute())
    with patch.dict(os.environ, PYTHONPATH=folder):
        assert "0.2.0" in command("--version").out
    return folder


def call(work: str, cases: int, setup: str = "", measure: str = WHOLE_CALL) -> Work:
    source = TIMING.format(setup=setup, work=work, measure=measure, cases=cases)
    return lambda _: float(python("-c", source).out)


def run(*arguments: object) -> Work:
    """{} in an argument stands for the version's name."""
    return lambda version: command(*(str(each).format(version) for each in arguments)).seconds


def compare(release: str, name: str, work: Work, turns: int = TURNS) -> Row:
    pairs = []
    for _ in range(turns):
        with patch.dict(os.environ, PYTHONPATH=release):
            then_s = work("then")
        pairs.append((work("now"), then_s))
    now_s, then_s = np.min(pairs, axis=0)
    return Row(name, now_s / then_s, "times release 0.2", against(now_s, then_s), at_most=1.05)


def solving() -> Iterator[tuple[str, Work]]:
    drops = map(cfsweep.Scenario(M=150, L=40).draw, range(100))
    F, c = zip(*(cfsweep.coupling(drop, 0.2, receiver="equal") for drop in drops), strict=True)
    np.savez("problems.npz", F=F, c=c)
    setup = "problems = list(zip(*np.load('problems.npz').values())) * 50"
    for method in ("exact", "mirror_prox"):
        solve = f"cfsweep.solve_power(*problems[case], 0.2, method='{method}', tolerance=1e-4)"
        yield f"`solve_power` with `{method}`", call(solve, 5000, setup)
    for M, L, cases in ((100, 20, 2000), (500, 50, 500), (2000, 100, 100)):
        setup = f"scenario = Scenario(M={M}, L={L}, D={(M / 500) ** 0.5})"
        yield f"a draw and AO at M = {M:,}, L = {L}", call("cfsweep.solve(scenario.draw(case))", cases, setup)


def sampling() -> Iterator[tuple[str, Work]]:
    """Release 0.2 has no pass over fresh samples, and `seconds` leaves it out."""
    setup = f"scenario = Scenario(**{book(100, 4).model_dump(mode='json', exclude_unset=True)})"
    for name, scheme in (("`mmse` at full power", FULL), ("`mmse`", CENTRAL), ("`l_mmse`", LOCAL)):
        solve = partial(call, f"cfsweep.solve(scenario.draw(case), **{scheme})", 5, setup)
        yield f"{name} at M = 100, K = 4: its `seconds`", solve("result.seconds")
        yield "the same with its draw, and today its fresh samples", solve()


def rows() -> Iterator[Row]:
    against_release = partial(compare, install_release())
    for name, work in (*solving(), *sampling()):
        yield against_release(name, work)

    network = small_network()
    Path("drops.yaml").write_text(json.dumps({"seeds": DROPS, "network": network, "schemes": {"ao": {}}}))
    submit = "submit", "drops.yaml", "--workers", 2, "--output", "{}.zarr"
    yield against_release(f"`submit` of {DROPS:,} small drops", run(*submit, "--overwrite"), turns=2)
    yield against_release("the same, with nothing left to do", run(*submit))
    yield against_release("`status` of them", run("status", "{}.zarr"))
    yield against_release("`summary`", run("summary", "{}.zarr"))
    yield against_release("`plot cdf`", run("plot", "cdf", "{}.zarr", "-o", "cdf.pdf"))
    yield against_release("`export` as CSV", run("export", "{}.zarr", "rows.csv"), turns=3)

    for name, shape in SHAPES.items():
        write_csv(20, *shape)
        read = call("cfsweep.read_networks('gains.csv', unit='db')[0]", 5)
        yield against_release(f"a network from 20 MB of CSV, {name}", read, turns=3)
