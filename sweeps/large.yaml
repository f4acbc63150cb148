# Up to twice the paper's sizes, with its baselines: a few minutes on two cores.
seeds: 200
grid:
  M: [500, 1000, 2000, 4000]     # APs
  L: [50, 100, 200]              # users
  D: [1, 2]                      # side in km
schemes:
  ao:         {receiver: optimal, power: mirror_prox}
  power_only: {receiver: equal, power: mirror_prox}
  full_power: {receiver: equal, power: full}
  gda:        {receiver: equal, power: gda, max_iterations: 500}
  apg:        {receiver: equal, power: apg, max_iterations: 500}
  lp:         {receiver: equal, power: lp_bisection, tolerance: 1e-4, seeds: 3}
