"""The manual's examples run and print what it shows, its lists are those of the code, and its links hold."""

import inspect
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib import pyplot
from typer.main import get_command

import cfsweep
from cfsweep.cli import app
from cfsweep.power.table import METHOD_NAMES, load_method
from cfsweep.solver.controls import POWER_NAMES
from cfsweep.status import Code
from cfsweep.sweep.document import read_document
from cfsweep.sweep.precision import Precision
from cfsweep.sweep.scheme import SchemeEntry
from tests.manual import BLOCK, assert_examples_hold, follow
from tests.runs import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def table_after(page, heading):
    """For each row: what its first cell has in backticks, and its last cell."""
    section = (ROOT / page).read_text(encoding="utf-8").partition(heading)[2]
    rows = re.search(r"\|---.*?\n(.*?)\n\n", section, re.DOTALL)[1].splitlines()
    return [(re.findall("`(.*?)`", row.split("|")[1]), row.split("|")[-2].strip()) for row in rows]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def without_times(table):
    """The last column of what `submit` prints depends on the machine."""
    return re.sub(r" +[\d.]+$", "", table, flags=re.MULTILINE) if "ms/solve" in table else table


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_the_readmes_example():
    exec("\n".join(blocks("README.md", "python")), {})


@pytest.mark.parametrize("page", ["receivers", "methods", "downlink"])
def test_the_examples_of_the_numerics(page):
    assert_examples_hold("\n".join(blocks(f"docs/{page}.md", "pycon")), {})


@pytest.mark.slow
def test_the_tutorial(command, client):
    for line, shown, printed in follow("docs/tutorial.md", command, client):
        assert without_times(printed) == without_times(shown), line
    assert {path.name for path in Path().glob("*.pdf")} == {"rate.pdf", "cdf.pdf", "drop.pdf"}
    # Its last step says what an edit of the idea leads to.
    Path("mine.py").write_text(Path("mine.py").read_text().replace("max(axis=0)", "sum(axis=0)"))
    submit = "submit", "down.yaml", "--scheduler", client.scheduler.address
    assert command(*submit).status == 2 and command(*submit, "--recompute", "ours").status == 0


@pytest.mark.slow
def test_the_page_on_figures(command, client):
    for line, shown, printed in follow("docs/figures.md", command, client):
        assert printed == shown, line
    assert Path("both.pdf").exists()
    # A new name computes nothing.
    Path("fair.yaml").write_text(Path("fair.yaml").read_text() + "  M: '$L$'\n  L: '$K$'\n  K: '$N$'\n")
    seconds = cfsweep.open_results("results/fair.zarr").seconds.values
    np.testing.assert_array_equal(cfsweep.submit("fair.yaml", client=client).seconds, seconds)
    out = command("plot", "cdf", "results/fair.zarr", "--where", "M=40", "-o", "a.svg").out
    assert "for $L$ = 40, $K$ = 10, $N$ = 1." in out


@pytest.fixture(scope="module")
def example_stores(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    cfsweep.submit(ROOT / "sweeps/quick.yaml", client=client, output=folder / "quick.zarr")
    sweep = read_document(ROOT / "sweeps/fig3.yaml", "sweep").data | {"seeds": 2}
    cfsweep.submit(sweep, client=client, output=folder / "fig3.zarr")
    return folder


def test_the_sweep_of_make_run(example_stores):
    rates = cfsweep.open_results(example_stores / "fig3.zarr").min_rate
    assert (rates.sel(scheme="ao") > rates.sel(scheme="power_only")).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", cfsweep.__all__)
def test_each_public_name_has_an_example_that_holds(name, example_stores):
    shutil.copytree(example_stores, "results")
    public = {each: getattr(cfsweep, each) for each in cfsweep.__all__}
    assert_examples_hold(inspect.getdoc(public[name]), public | {"cfsweep": cfsweep, "np": np, "h5py": h5py})


def test_the_reference_lists_the_public_names_and_their_arguments():
    rows = re.findall(r"\n\| `(\w+)\((.*?)\)`", text_of("docs/reference.md"))
    assert {name: arguments.replace("*", "") for name, arguments in rows} == {
        name: ", ".join(inspect.signature(getattr(cfsweep, name)).parameters) for name in cfsweep.__all__
    } | {"Scenario": "values"}


def test_the_reference_lists_the_commands_and_their_flags():
    def flags(cell):
        return set(re.findall(r"`(--?[\w-]+)", cell))

    page, listed = text_of("docs/reference.md"), {}
    for name, section in re.findall(r"### `cfsweep (\w+)(.*?)(?=\n#)", page, re.DOTALL):
        listed[name] = flags("".join(re.findall(r"\n\|(.*?)\|", section)))
    for (flag, *_), commands in table_after("docs/reference.md", "### Shared flags"):
        for name in re.findall(r"`(\w+)`", commands):
            listed[name].add(flag.split()[0])
    assert listed == {
        name: {flag for each in command.params for flag in each.opts + each.secondary_opts if flag[0] == "-"}
        for name, command in get_command(app).commands.items()
    }


def test_the_concepts_name_every_status():
    listed = {name for (name,), _ in table_after("docs/concepts.md", "## Statuses")}
    assert listed == {code.name.lower() for code in Code if code != Code.MISSING}


def test_the_published_figures_have_the_commands_of_their_sweeps():
    def plots(text):
        return {" ".join(line.split()) for line in re.findall("cfsweep plot .*", text.replace("\\\n", ""))}

    page = text_of("docs/published.md")
    for path in (ROOT / "sweeps").glob("*.yaml"):
        if "docs/published.md" in text_of(path) or f"results/{path.stem}.zarr" in page:
            own = plots(text_of(path).replace("\n#", "\n"))
            shown = {line for line in plots(page) if f"results/{path.stem}.zarr" in line}
            assert shown and own in (shown, set()), path.name
    assert all(f"images/{name}.png" in page for name in re.findall(r"figures/(\w+)\.pdf", page))


def test_the_keys_of_schemes_and_of_precision():
    keys = [key for row, _ in table_after("docs/sweeps.md", "## Schemes") for key in row]
    assert sorted(keys) == sorted(SchemeEntry.model_fields)
    section = text_of("docs/sweeps.md").partition("## How many drops")[2]
    assert all(f"`{key}`" in section for key in Precision.model_fields)


def test_the_table_of_methods():
    limits = {
        name: limit for row, limit in table_after("docs/methods.md", "## Which to pick") for name in row
    }
    assert set(limits) == set(POWER_NAMES)
    for name in set(METHOD_NAMES) - {"full"}:
        assert limits[name] == f"{load_method(name).max_iterations:,}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", text_of(page))
    for target, anchor in re.findall(r"""(?:\]\(|src=")([^)"#:]*)#?([\w-]*)[)"]""", prose):
        linked = page.parent / (target or page.name)
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(linked)), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_page_and_image_is_linked_to():
    everything = "".join(map(text_of, PAGES))
    assert [path.name for path in (ROOT / "docs").rglob("*.*") if path.name not in everything] == []
