#!/bin/bash
# Replica exchange on the stripes near π. It requeues itself until it is done.
# From the project's folder, with its environment active: sbatch slurm/near_pi.sbatch [JOB.yaml]
#SBATCH --job-name=hopper-near-pi
#SBATCH --ntasks=128
#SBATCH --mem-per-cpu=600M
#SBATCH --time=00:30:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.log

exec bash slurm/until_done.sh "${1:-jobs/near_pi.yaml}" "${@:2}"
