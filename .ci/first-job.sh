#!/bin/bash
# From an environment with the wheel, and an empty folder, to a finished batch job. Needs Slurm.
set -euo pipefail
work=$1
source "$work/plain/bin/activate"
cd "$(mktemp -d -p "$work")"
hopper-mpi init
line=$(hopper-mpi plan jobs/quick.yaml --ranks 2 | tail -n 1)
${line/sbatch/sbatch --wait} || { cat ./*.log; exit 1; }
hopper-mpi analyze results/quick.h5 | grep '7 cogs'
