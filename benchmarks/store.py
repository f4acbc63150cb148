"""Copying a large store, and what an awkward shape costs. The cells are made up, so no cluster runs."""

from collections.abc import Iterator
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

import cfsweep
from benchmarks.measure import Row, against, command
from benchmarks.million import small_network
from cfsweep.status import Code, has_result
from cfsweep.store.places.locate import locate
from cfsweep.store.writing.buffer import Buffer
from cfsweep.store.writing.cells import CellResults
from cfsweep.store.writing.commit import commit
from cfsweep.store.writing.update import plan_update
from cfsweep.sweep.sweep import load_sweep

SMALL = {"seeds": 20, "network": {"M": 8, "L": 4}}
MANY = [{"D": 1 + at / 500} for at in range(500)]


def fill(store: str, **sweep: Any) -> float:
    """The CPU seconds of storing what the sweep lacks. The numbers compress as real ones do."""
    loaded, rng = load_sweep({"schemes": {"ao": {}}} | sweep), np.random.default_rng(0)
    began_s = process_time()
    writer = commit(plan_update(locate(store), loaded))
    catalog = writer.catalog
    todo = catalog.requested() & ~has_result(writer.status)
    buffer, places = Buffer(writer, catalog, todo), np.argwhere(todo)
    user_counts = np.array(catalog.columns["L"])[places[:, 0]]
    for user_count in np.unique(user_counts):
        group = places[user_counts == user_count]
        for cells in np.split(group, range(4096, len(group), 4096)):
            shape = len(cells), user_count
            rate = 4 + 0.1 * rng.random((len(cells), 1)) + 1e-7 * rng.random(shape)
            values = {"rate": rate, "power_w": 0.2 * rng.random(shape)}
            values |= dict.fromkeys(("min_rate", "gap", "seconds", "power_seconds"), rate[:, 0])
            values["holdout_min_rate"] = np.full(len(cells), np.nan)
            values["serving_link_count"] = np.full(len(cells), 8.0 * user_count)
            values |= dict.fromkeys(("iterations", "rounds"), rng.integers(1, 50, len(cells)))
            values["status"] = np.full(len(cells), Code.OPTIMAL, np.uint8)
            values["trace"] = np.ones((len(cells), catalog.widths["iteration"]))
            buffer.add(CellResults(cells, values, {}))
            buffer.save_due(batch_s=1.0)
    buffer.close()
    return process_time() - began_s


def file_count(store: str) -> int:
    return sum(path.is_file() for path in Path(store).rglob("*"))


def export_seconds_a_row(store: str) -> float:
    began_s = process_time()
    cfsweep.export(store, "rows.csv")
    seconds = process_time() - began_s
    with Path("rows.csv").open("rb") as file:
        return seconds / sum(1 for _ in file)


def rows() -> Iterator[Row]:
    network = small_network()
    copies = {}
    for drops in (10, 250_000, 1_000_000):
        fill(f"{drops}.zarr", seeds=drops, network=network)
        copies[drops] = command("copy", f"{drops}.zarr", "-o", f"copy{drops}.zarr")
    least, quarter, whole = copies.values()
    yield Row("`copy` of a million drops", whole.seconds, "s")
    yield Row("its memory", whole.peak_mb, "MB", at_most=1000)
    whole_s, quarter_s = whole.seconds - least.seconds, quarter.seconds - least.seconds
    work = "its time against 250,000 drops, start-up aside"
    yield Row(work, whole_s / quarter_s, "times", against(whole_s, quarter_s), at_most=6)

    plain_s = fill("plain.zarr", **SMALL, scenarios=MANY)
    fill("grown.zarr", **SMALL)
    grown_s = fill("grown.zarr", **SMALL, scenarios=MANY)
    work = "one scenario and then 500, against 500 at once"
    yield Row(f"{work}: CPU time", grown_s / plain_s, "times", against(grown_s, plain_s), at_most=3)
    yield Row(f"{work}: files", file_count("grown.zarr") / file_count("plain.zarr"), "times", at_most=3)

    fill("untraced.zarr", **SMALL | {"seeds": 3})
    fill("traced.zarr", **SMALL | {"seeds": 3}, schemes={"ao": {"trace": 100_000}})
    ratio = file_count("traced.zarr") / file_count("untraced.zarr")
    yield Row("three cells with `trace: 100000`, against none: files", ratio, "times", at_most=3)

    fill("mixed.zarr", **SMALL, scenarios=[*MANY[:250], {"L": 2000}, *MANY[250:]])
    mixed_s, even_s = (
        min(export_seconds_a_row(f"{name}.zarr") for _ in range(2)) for name in ("mixed", "plain")
    )
    work = "CSV export with one L = 2,000 among 500 of L = 4, against none: CPU time of a row"
    yield Row(work, mixed_s / even_s, "times", against(mixed_s, even_s), at_most=3)
