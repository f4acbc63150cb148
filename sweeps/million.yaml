# A million small drops: the far tail of the distribution, in a few minutes.
seeds: 1e6
network: {M: 30, L: 8, D: 0.5, tau_p: 4}   # APs, users, side in km, pilots
schemes:
  ao: {receiver: optimal, power: mirror_prox}
