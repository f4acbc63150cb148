"""Installed as users do, and run outside the checkout."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.runs import ROOT, done_cells, need, run

pytestmark = pytest.mark.slow


def call(*command):
    subprocess.run(command, check=True)


def test_from_a_git_url_and_as_a_wheel(tmp_path, monkeypatch):
    """With no extras. Both take the last commit, not the working tree."""
    need("git")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    call(sys.executable, "-m", "venv", "venv")
    pip, cfsweep = (tmp_path / "venv/bin" / name for name in ("pip", "cfsweep"))

    pinned = ["--constraint", ROOT / "constraints.txt"]
    call(pip, "install", "--quiet", "--no-compile", *pinned, f"git+{ROOT.as_uri()}")
    for arguments in (["init", "quick"], ["submit", "quick.yaml"], ["init", "fig2"]):
        # The first run compiles its kernels, while the other tests share its cores.
        assert run(cfsweep, *arguments, module=None, timeout_s=600)[0] == 0
    assert done_cells("results/quick.zarr") == 160
    status, log = run(cfsweep, "submit", "fig2.yaml", module=None)
    assert status == 2 and "cfsweep[gp]" in log

    call("git", "clone", "--quiet", ROOT, "clone")
    call(sys.executable, "-m", "build", "--outdir", "dist", "clone")  # the wheel is built from the sdist
    call(pip, "install", "--quiet", "--force-reinstall", "--no-deps", *Path("dist").glob("*.whl"))
    for arguments in (["init", "slurm"], ["report", "results/quick.zarr", "-o", "report.html"]):
        assert run(cfsweep, *arguments, module=None)[0] == 0
