"""The manual's examples run, and its tables are those of the code."""

import re
import shlex
from inspect import signature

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


@pytest.mark.parametrize(
    ("page", "sweep"),
    [
        ("README.md", "fig3"),
        ("docs/analysis.md", "quick"),
        ("docs/methods.md", ""),
        ("docs/receivers.md", ""),
    ],
)
def test_python_examples(page, sweep, client):
    if sweep:
        cfsweep.submit(ROOT / f"sweeps/{sweep}.yaml", client=client)
    exec("\n".join(blocks(page, "python")), {})


@pytest.mark.slow
def test_the_tutorial(command, tmp_path):
    (tmp_path / "mine.py").write_text(blocks("docs/tutorial.md", "python")[0])
    (tmp_path / "letter.yaml").write_text(blocks("docs/tutorial.md", "yaml")[0], encoding="utf-8")
    for line in blocks("docs/tutorial.md", "sh")[0].splitlines():
        ended = command(*shlex.split(line)[1:])
        assert ended.status == 0, line
    assert (tmp_path / "rate.pdf").exists() and "toprule" in ended.out


def test_the_reference_lists_the_public_names_and_their_arguments():
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    listed = {
        name: arguments.replace("*", "") for name, arguments in re.findall(r"\n\| `(\w+)\((.*?)\)`", page)
    }
    assert listed == {
        name: ", ".join(signature(getattr(cfsweep, name)).parameters) for name in cfsweep.__all__
    } | {"Scenario": "values"}


@pytest.mark.slow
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
