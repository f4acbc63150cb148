import json
from pathlib import Path

import jsonschema
import pytest

from cfsweep.sweep.document import read_document
from cfsweep.sweep.sweep import load_sweep
from tests.runs import ROOT, run

CLEAN = """\
seeds: 1000
network:
  L: 10
  wrap_around: false
grid:
  M: [100, 200]
  D: [0.5]
schemes:
  ao: {power: mirror_prox, tolerance: 0.0001}
"""
SHIPPED = sorted((ROOT / "sweeps").glob("*.yaml"))


def meaning(text, encoding="utf-8"):
    Path("sweep.yaml").write_bytes(text.encode(encoding))
    sweep = load_sweep("sweep.yaml")
    return sweep.scenarios, sweep.schemes, sweep.seeds.tolist()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("1000", "1e3"),
        ("1000", "1_000"),
        ("1000", "{start: 0, count: 1000}"),
        ("10\n", '"10"\n'),
        ("10\n", "010\n"),
        ("0.0001", "1e-4"),
        ("mirror_prox", "Mirror-Prox"),
        ("false", "No"),
        ("[100, 200]", "[100,200]"),
        ("[100, 200]", "{start: 100, stop: 200, step: 100}"),
        ("[100, 200]", "{start: 100, stop: 200, num: 2, log: yes}"),
        ("[0.5]", ".5"),
        ("L: 10", "L:\t10"),
        ("  L", "\N{NO-BREAK SPACE} L"),
        ("{power: mirror_prox, ", "{<<: &base {power: mirror_prox}, "),
        ("seeds", "---\nseeds"),
    ],
)
def test_other_spellings_mean_the_same(old, new):
    assert meaning(CLEAN.replace(old, new)) == meaning(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_json(encoding):
    expected = meaning(CLEAN)
    as_json = json.dumps(read_document("sweep.yaml", "sweep").data, indent="\t")
    assert meaning("# Björnson\n" + CLEAN, encoding) == meaning(as_json, encoding) == expected


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("wrap_around", "wraparound", 4, "network.wraparound: unknown key. Did you mean 'wrap_around'?"),
        ("schemes", "shemes", 8, "Did you mean 'schemes'?"),
        (
            "mirror_prox",
            "miror_prox",
            9,
            "schemes.ao.power: 'miror_prox' is not known. Did you mean 'mirror_prox'?",
        ),
        ("L: 10", "L: true", 3, "must be a number, not true"),
        ("L: 10", "L: 2.5", 3, "whole number"),
        ("L: 10", "L: [1, 2]", 3, "under `grid`"),
        ("L: 10", "K: 1", 2, "L: is required"),
        ("200]", "-200]", 6, "grid.M[1]: must be at least 1"),
        ("[100, 200]", "[1,000]", 6, "1,000 reads as two numbers"),
        ("[100, 200]", "[500, 1,500]", 6, "1,500 could be one number or two"),
        ("[100, 200]", "100:100:500", 6, "{start: 100, stop: 500, step: 50}"),
        ("[100, 200]", "[100 200]", 6, "lists as [1, 2]"),
        ("[100, 200]", "[]", 6, "no values"),
        ("[100, 200]", "{start: 9, stop: 1, step: 1}", 6, "never leads"),
        ("[0.5]", "0,5", 7, "decimals with a point"),
        ("[0.5]", "[0,5]", 7, "decimals with a point"),
        ("0.0001", "0,0001", 9, "decimals with a point"),
        ("[0.5]", ".inf", 7, "must be a number"),
        ("  L", "\tL", 3, "tab"),
        ("  D: [0.5]", "  M: [5]", 7, "duplicate: the key is also on line 6"),
        ("schemes:", "scenarios: [{M: 5}]\nschemes:", 8, "also in `grid`"),
        ("tolerance: ", "tolerance:", 9, "space"),
        ("tolerance: 0.0001", "options: {omega: 2}", 9, "omega: unknown key"),
        ("mirror_prox", "nowhere:f", 9, "cannot import 'nowhere'"),
        ("1000", "[1, 2, 1]", 1, "listed twice"),
        ("1000", "0", 1, "from 1"),
        ("1000", "!!python/object/apply:os.getpid []", 1, "not allowed"),
        ("seeds", "name: ../up\nseeds", 1, "slash"),
        ("1000", "1e12", 1, "limit"),
        ("[0.5]", "{start: 1, stop: 1e9, step: 1e-3}", 7, "limit"),
        ("[0.5]", "{start: 1, stop: 2, num: 90000}", 5, "180,000 scenarios are above the limit"),
        ("L: 10", "L: 10\n  tau_p: 300", 4, "do not fit in tau_c"),
        ("[100, 200]", "[1e7]\n  L: [1000]", 6, "M x L"),
        ("[0.5]", "[" * 30 + "]" * 30, 7, "nested deeper"),
        ("[0.5]", "&a [*a]", 7, "no finished anchor"),
    ],
)
def test_a_mistake_gets_one_message_with_its_line(command, old, new, line, words):
    Path("sweep.yaml").write_text(CLEAN.replace(old, new, 1))
    status, out, err = command("submit", "sweep.yaml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert f"sweep.yaml, line {line}: " in err
    assert words in err
    assert [path.name for path in Path().iterdir()] == ["sweep.yaml"]


def test_limits_on_aliases_size_and_cells():
    bomb = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
    many_cells = CLEAN.replace("1000", "1e7").replace("[0.5]", "[1, 2, 3, 4, 5, 6]")
    for text, words in [
        (bomb, "aliases expanded"),
        ("#" * 3_000_000, "2 MiB"),
        (many_cells, "120,000,000 cells"),
    ]:
        with pytest.raises(ValueError, match=words):
            meaning(text)


def test_expansion():
    sweep = load_sweep(
        {
            "seeds": [5, 2, 9],
            "network": {"L": 3, "tau_p": 2},
            "grid": {
                "M": {"start": 10, "stop": 1000, "num": 4, "log": True},
                "D": {"start": 0.1, "stop": 0.3, "step": 0.1},
            },
            "scenarios": [{}, {"tau_p": 4}, {"tau_p": 2, "K": 1}],
            "schemes": {"all": None, "few": {"seeds": 2}},
        }
    )
    expected = [(M, D, tau_p) for tau_p in (2, 4) for M in (10, 46, 215, 1000) for D in (0.1, 0.2, 0.3)]
    assert [(each.M, each.D, each.tau_p) for each in sweep.scenarios] == expected
    assert sweep.seed_counts == {"all": 3, "few": 2}
    assert sweep.schemes["all"] == sweep.schemes["few"]
    assert load_sweep(sweep.resolved).scenarios == sweep.scenarios


def test_gp_without_its_extra_is_refused_with_the_install_command():
    Path("sweep.yaml").write_text(CLEAN.replace("mirror_prox", "gp"))
    Path("bare.py").write_text(
        "import sys; sys.modules['cvxpy'] = None; from cfsweep.cli import main; main()"
    )
    status, log = run("submit", "sweep.yaml", module="bare")
    assert (status, "pip install '.[gp]'" in log) == (2, True)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_sweeps_load_fit_the_schema_and_come_from_init(command, path):
    assert command("init", path.stem, "-o", "mine.yaml").status == 0
    assert load_sweep("mine.yaml").scenarios == load_sweep(path).scenarios
    assert command("init", path.stem, "-o", "mine.yaml").status == 2
    validator = jsonschema.Draft202012Validator(json.loads(command("schema").out))
    data = read_document(path, "sweep").data
    validator.validate(data)
    for wrong in ({"grid": {"Q": [1]}}, {"network": {"M": 0}}, {"schemes": {"a": {"power": "no"}}}):
        assert not validator.is_valid(data | wrong)


def test_the_schema_is_one(command):
    jsonschema.Draft202012Validator.check_schema(json.loads(command("schema").out))


@pytest.mark.parametrize(("platform", "output"), [("linux", "a: b?"), ("win32", "a_ b_")])
def test_the_default_store_has_a_name_that_the_platform_allows(monkeypatch, platform, output):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", platform)
        sweep = load_sweep({"name": "a: b?", "seeds": 1, "network": {"M": 1, "L": 1}})
    assert sweep.output == f"results/{output}.zarr"
