#!/bin/bash
# Sweep a job inside a Slurm allocation, and requeue the allocation if the sweep stopped early.
# Usage, from a batch script: until_done.sh JOB.yaml [options of sweep]
set -u
python=${HOPPER_PYTHON:-python}

# The mpich wheel speaks only PMI-2. A site's own MPI works with the site's default.
if "$python" -c 'import importlib.metadata as m; m.version("mpich")' 2>/dev/null; then
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
fi

# A job that is submitted from inside another allocation inherits that one's requests, which clash
# with its own. Without them, srun uses what this job was given.
unset SLURM_MEM_PER_CPU SLURM_MEM_PER_GPU SLURM_MEM_PER_NODE "${!SLURM_CPU_BIND@}"

# One task of an array has the id of the whole array, and requeueing that would end the others.
job=$SLURM_JOB_ID
[[ -v SLURM_ARRAY_TASK_ID ]] && job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# When one rank ends first, Slurm may kill the rest, and srun then gives only that signal. So the
# ranks write their own status here, in a folder that all nodes see.
export HOPPER_MPI_VERDICT=$PWD/.hopper-verdict-$job
trap 'rm -f "$HOPPER_MPI_VERDICT"' EXIT
rm -f "$HOPPER_MPI_VERDICT"

srun --unbuffered "$python" -m hopper_mpi sweep --progress plain "$@"
status=$?
[[ -s $HOPPER_MPI_VERDICT ]] && read -r status < "$HOPPER_MPI_VERDICT"

# 75: stopped and resumable. Above 128: a signal ended a rank before it could say anything.
if ((status == 75 || status > 128)); then
    if ((${SLURM_RESTART_COUNT:-0} < ${HOPPER_MAX_RESTARTS:-200})); then
        sleep 2  # if the job was cancelled, this script's own TERM comes now
        echo "Requeueing job $job."
        rm -f "$HOPPER_MPI_VERDICT"
        scontrol requeue "$job"
    else
        echo "Not requeueing after ${SLURM_RESTART_COUNT:-0} restarts. Raise --time or the memory, and submit again."
    fi
fi
exit "$status"
