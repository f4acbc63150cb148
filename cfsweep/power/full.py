"""No power control: everybody at the cap."""

import numpy as np

from cfsweep.power.method import Method, NoOptions, Outcome, Problem


def run(problem: Problem, options: NoOptions) -> Outcome:
    return Outcome(np.full(problem.c.size, problem.max_power_w), iterations=0)


METHOD = Method(run, max_iterations=1, fixed_rule=True)
