# A first run: a few seconds.
seeds: 20
grid:
  M: [50, 100]   # access points
  L: [10, 20]    # users
schemes:
  ao:         {receiver: optimal, power: mirror_prox}
  power_only: {receiver: equal, power: mirror_prox}
