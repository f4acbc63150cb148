# The uplink settings of Ngo et al. (2017), with cfsweep's receivers.
# "Cell-Free Massive MIMO Versus Small Cells". Its K users are L here.
# It plots throughput, halved for the downlink's share: half of --metric throughput_mbps.
seeds: 200
network: {M: 100, L: 40, D: 1, tau_p: 20, max_power_w: 0.1, pilots: greedy}
grid:
  shadowing: [independent, two_component]
schemes:
  max_min:    {receiver: equal, power: mirror_prox}
  full_power: {receiver: equal, power: full}
