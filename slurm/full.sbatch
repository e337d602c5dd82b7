#!/bin/bash
# The paper's whole campaign. It requeues itself until it is done.
# From the project's folder, with its environment active: sbatch slurm/full.sbatch [JOB.yaml]
#SBATCH --job-name=hopper-full
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.log

exec bash slurm/until_done.sh "${1:-jobs/full.yaml}" "${@:2}"
