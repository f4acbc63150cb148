# Cluster file: LSF. Check the job script with --dry-run: this kind has never been run by us.
kind: lsf
workers: 64                # the most worker processes, one for each core
options:                   # those of dask_jobqueue.LSFCluster, for one job
  cores: 16
  memory: 32GB
  walltime: "01:00"        # hours and minutes
  lsf_units: mb            # your site's LSF_UNIT_FOR_LIMITS
  use_stdin: true          # `bsub < script`, which most sites expect
  # queue: normal
