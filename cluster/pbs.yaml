# Cluster file: PBS or Torque. Check the job script with --dry-run: this kind has never been run by us.
kind: pbs
workers: 64                # the most worker processes, one for each core
options:                   # those of dask_jobqueue.PBSCluster, for one job
  cores: 16
  memory: 32GB
  walltime: "01:00:00"
  # queue: workq
  # resource_spec: nodes=1:ppn=16,mem=32gb   # Torque's form; the default is PBS Pro's
