"""Mirror Prox on min over x ≤ 0, max over the simplex, of Σ λ_l h_l(x), in a geometry that fits it.

x = log(p / cap) and h_l = log(1 / SINR_l), which is convex in x. The geometry changes at each step, which
is outside the paper's proof of convergence: the certificate is what makes the answer safe.
"""

from cfsweep.power.method import compiled_method
from cfsweep.power.mirror_prox.iterate import iterate

METHOD = compiled_method(iterate, max_iterations=100_000)
