import html
import json
import os
import re
from pathlib import Path

import cfsweep
from tests.runs import SMALL, STORE, need, output_of

# A page around the report looks into it, since the report's own policy lets no script run.
_FRAME = """<iframe src="report.html" onload="const page = this.contentDocument;
  document.body.textContent = JSON.stringify({
  title: page.title, text: page.body.innerText, markup: page.querySelectorAll('b, script').length,
  drawn: [...page.images].map(image => image.naturalWidth > 0)})"></iframe>"""


def test_it_holds_everything_and_refers_to_nothing(submit, command):
    submit(
        SMALL | {"schemes": {"ao": {"trace": 9}, "flaky": {"power": "own:raises", "options": {"seeds": [1]}}}}
    )
    assert command("report", STORE, "-o", "report.html").status == 0
    page, ds = Path("report.html").read_text(), cfsweep.open_results(STORE)
    worst_gap, mean = float(ds.gap.sel(scheme="ao").max()), float(ds.rate.sel(M=8, scheme="ao").mean())
    for part in (
        f"{worst_gap:.2e}",
        f"{mean:.1f}"[:2],
        "bad drop",
        "Rayleigh",
        "maximum ratio",
        "own:raises",
        "numpy",
    ):
        assert part in page
    assert page.count("<img") == 8 and all(
        link == "data:" for link in re.findall('(?:src|href)="(.{5})', page)
    )


def test_in_a_browser(hostile, tmp_path):
    store, labels = hostile
    cfsweep.report(store, "report.html")
    Path("frame.html").write_text(_FRAME)
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "allow-file-access-from-files",
        "dump-dom",
    ]
    flags += [f"user-data-dir={tmp_path}/profile", "host-resolver-rules=MAP * ~NOTFOUND"] + ["no-sandbox"] * (
        os.geteuid() == 0
    )
    shown = output_of(need("chromium"), *(f"--{flag}" for flag in flags), (tmp_path / "frame.html").as_uri())
    page = json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.DOTALL)[1]))
    assert page["title"].startswith("<script>") and page["markup"] == 0 and page["drawn"] == [True] * 3
    assert all(label in page["text"] for label in labels)
