# Cluster file: Grid Engine. Submit from a login node, and see the job script with --dry-run.
kind: sge
workers: 64                # the most worker processes, one for each core
options:                   # those of dask_jobqueue.SGECluster, for one job
  cores: 8
  memory: 16GB
  walltime: "01:00:00"
  resource_spec: h_vmem=2G              # cores and memory above do not reach Grid Engine by themselves,
  job_extra_directives: [-pe smp 8]     # so ask for them in your site's terms
  # queue: all.q
