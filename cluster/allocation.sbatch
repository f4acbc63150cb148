#!/usr/bin/env bash
# A whole sweep inside one Slurm allocation, for sites that allow nothing long on a login node:
#   sbatch cluster/allocation.sbatch sweeps/large.yaml
# cfsweep starts a worker on each core of the job. If the time runs out, the same line goes on from there.
#SBATCH --job-name=cfsweep
#SBATCH --nodes=1
#SBATCH --cpus-per-task=32
#SBATCH --mem=64G
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@60

exec cfsweep submit "$@" --workers "$SLURM_CPUS_PER_TASK"
