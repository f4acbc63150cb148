# Cluster file: Slurm. Submit from a login node, and see the job script with --dry-run.
kind: slurm
workers: 64                # the most worker processes, one for each core
options:                   # those of dask_jobqueue.SLURMCluster, for one job
  cores: 16
  memory: 32GB
  walltime: "01:00:00"     # workers retire before it, and new jobs replace them
  # queue: compute         # the partition
  # account: my-project
  # interface: ib0         # the network that the login node and the compute nodes share
  # job_script_prologue: [module load python]
  # job_extra_directives: [--qos=short]
  # log_directory: logs    # to keep the jobs' logs
