# Cluster file: this machine. Without a cluster file, submit does the same on every usable core.
kind: local
workers: 2                 # the most worker processes
options:
  memory_limit: 4GB        # for each; default: an equal share of the machine's
