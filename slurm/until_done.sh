#!/bin/bash
# Sweep a job inside a Slurm allocation, and requeue the allocation if the sweep stopped early.
# Usage, from a batch script: until_done.sh JOB.yaml [options of sweep]
set -u
python=${HOPPER_PYTHON:-python}

# The mpich wheel speaks only PMI-2. A site's own MPI works with the site's default.
if "$python" -c 'import importlib.metadata as m; m.version("mpich")' 2>/dev/null; then
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
fi

srun --unbuffered "$python" -m hopper_mpi sweep "$@"
status=$?

# 75: saved and stopped. 138: USR1 came before Python had started to listen for it.
if ((status == 75 || status == 138)); then
    if ((${SLURM_RESTART_COUNT:-0} < ${HOPPER_MAX_RESTARTS:-200})); then
        echo "Requeueing job $SLURM_JOB_ID."
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Not requeueing after $SLURM_RESTART_COUNT restarts. Raise --time, and submit again."
    fi
fi
exit $status
