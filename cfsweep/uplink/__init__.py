"""The uplink of one network: SINR, receiver weights, alternating optimization and the score."""
