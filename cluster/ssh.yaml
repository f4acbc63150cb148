# Cluster file: machines that you reach by SSH with a key. Each needs the same cfsweep.
kind: ssh
workers: 32                # the most worker processes; default: one for each core
options:                   # those of dask.distributed.SSHCluster
  hosts: [node1.example.org, node1.example.org, node2.example.org]   # the scheduler's, then the workers'
  remote_python: cfsweep/.venv/bin/python    # default: the path of this Python
  # connect_options: {username: me, port: 22}
  # worker_options: {memory_limit: 4GB}
  # scheduler_options: {port: 8786}          # this machine and the workers must reach it
