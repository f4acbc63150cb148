# The settings of Björnson and Sanguinetti (2020), with cfsweep's receivers.
# "Making Cell-Free Massive MIMO Competitive". Its L APs, K users and N antennas are M, L and K here.
# That paper's MMSE combiners and spatially correlated fading are not modelled: this is maximum ratio.
seeds: 200
network:
  L: 40
  D: 1
  tau_p: 10
  max_power_w: 0.1
  noise_figure_db: 5
  path_loss: umi
  shadowing: user_correlated
  ap_layout: grid
  pilots: balanced
scenarios:
  - {M: 400, K: 1}
  - {M: 100, K: 4}
schemes:
  ao:         {receiver: optimal, power: mirror_prox}
  lsfd_full:  {receiver: optimal, power: full}
  equal_full: {receiver: equal, power: full}
