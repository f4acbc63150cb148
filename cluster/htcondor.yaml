# Cluster file: HTCondor. Check the job script with --dry-run: this kind has never been run by us.
# The nodes must share your home folder, which holds Python and the run's keys.
kind: htcondor
workers: 64                # the most worker processes, one for each core
options:                   # those of dask_jobqueue.HTCondorCluster, for one job
  cores: 4
  memory: 8GB
  disk: 1GB
  # worker_extra_args: [--lifetime 55m]   # HTCondor has no walltime here: give your site's, less a margin
