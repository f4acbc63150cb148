import os
import sys

import pytest

import cfsweep
from tests.runs import run

SOLVE = "import cfsweep; print(cfsweep.solve(cfsweep.Scenario(M=8, L=4, tau_p=2).draw(0)).min_rate)"


def test_the_kernels_also_run_as_plain_python():
    status, log = run(sys.executable, "-c", SOLVE, module=None, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    compiled = cfsweep.solve(cfsweep.Scenario(M=8, L=4, tau_p=2).draw(0))
    assert status == 0 and float(log) == pytest.approx(compiled.min_rate, rel=1e-6)
