"""The manual's examples run, and its tables are those of the code."""

import re
import shlex

import pytest

import cfsweep
from cfsweep.power.table import METHOD_NAMES, load_method
from cfsweep.sweep.precision import Precision
from cfsweep.sweep.scheme import SchemeEntry
from tests.runs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def table_after(page, heading):
    section = (ROOT / page).read_text(encoding="utf-8").partition(heading)[2]
    rows = re.search(r"\|---.*?\n(.*?)\n\n", section, re.DOTALL)[1].splitlines()
    return {
        cells[0]: cells[1:] for cells in ([cell.strip(" `") for cell in row.split("|")[1:-1]] for row in rows)
    }


@pytest.mark.parametrize("page", ["README.md", "docs/analysis.md", "docs/methods.md"])
def test_python_examples(page, client):
    for name in ("quick", "fig3"):
        cfsweep.submit(ROOT / f"sweeps/{name}.yaml", client=client)
    exec("\n".join(blocks(page, "python")), {})


def test_the_commands_of_the_tour(command, client):
    cfsweep.submit(ROOT / "sweeps/quick.yaml", client=client)
    for line in blocks("docs/analysis.md", "sh")[0].splitlines():
        assert command(*shlex.split(line)[1:]).status == 0, line


def test_the_example_sweep(command, tmp_path):
    (tmp_path / "study.yaml").write_text(blocks("docs/sweeps.md", "yaml")[0])
    assert "24 scenarios, 6 schemes, 200 seeds" in command("submit", "study.yaml", "--dry-run").out


def test_the_example_of_own_functions(command, client, tmp_path):
    (tmp_path / "mine.py").write_text(blocks("docs/extending.md", "python")[0])
    (tmp_path / "study.yaml").write_text(blocks("docs/extending.md", "yaml")[0])
    assert cfsweep.submit("study.yaml", client=client).total_w.notnull().all()
    assert command("verify", "results/study.zarr", "--samples", 20).status == 0


def test_the_tables():
    parameters = table_after("docs/sweeps.md", "## Scenario parameters")
    assert list(parameters) == list(cfsweep.Scenario.model_fields)
    documented = {
        name: row[0]
        for name, row in parameters.items()
        if name not in ("M", "L", "pilot_power_w", "shadowing_db")
    }
    assert cfsweep.Scenario(M=1, L=1, **documented) == cfsweep.Scenario(M=1, L=1)
    assert list(table_after("docs/sweeps.md", "## Schemes")) == list(SchemeEntry.model_fields)
    assert list(table_after("docs/sweeps.md", "## How many drops")) == list(Precision.model_fields)
    methods = table_after("docs/methods.md", "## Which to pick")
    for name in set(METHOD_NAMES) - {"full"}:
        assert methods[name][-1] == f"{load_method(name).max_iterations:,}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
