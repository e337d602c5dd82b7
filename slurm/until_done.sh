#!/bin/bash
# Sweep a job inside a Slurm allocation, and requeue the allocation if the sweep stopped early.
# Usage, from a batch script: until_done.sh JOB.yaml [options of sweep]
set -u
python=${HOPPER_PYTHON:-python}

# The mpich wheel speaks only PMI-2. A site's own MPI works with the site's default.
if "$python" -c 'import importlib.metadata as m; m.version("mpich")' 2>/dev/null; then
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
fi

# A job that is submitted from inside another inherits that one's variables. Its requests clash with
# this job's, and without them srun uses what this job was given.
unset "${!SLURM_MEM_@}" "${!SLURM_CPU_BIND@}" "${!SLURM_NTASKS_PER_@}" "${!SLURM_TRES_@}" \
    "${!SLURM_GPU@}" SLURM_GRES SLURM_CPUS_PER_GPU SLURM_THREADS_PER_CORE SRUN_CPUS_PER_TASK
# Its launcher's variables would make each rank believe that it is alone.
unset "${!SLURM_PTY_@}" PMI_FD PMI_PORT PMI_JOBID PMI_RANK PMI_SIZE \
    OMPI_COMM_WORLD_SIZE MV2_COMM_WORLD_SIZE MPI_LOCALNRANKS
# A user's defaults for squeue could hide this job from it.
unset "${!SQUEUE_@}"

# When one rank ends first, Slurm may kill the rest, and srun then gives only that signal. So the
# ranks write their own status here, in a folder that all nodes see.
export HOPPER_MPI_VERDICT=$PWD/.hopper-verdict-$SLURM_JOB_ID
trap 'rm -f "$HOPPER_MPI_VERDICT"' EXIT
rm -f "$HOPPER_MPI_VERDICT"

srun --unbuffered "$python" -m hopper_mpi sweep --progress plain "$@"
status=$?
[[ -s $HOPPER_MPI_VERDICT ]] && read -r status < "$HOPPER_MPI_VERDICT"

# 75: stopped and resumable. Above 128: a signal ended a rank before it could say anything.
if ((status == 75 || status > 128)); then
    sleep 2  # if the job was cancelled, this script's own TERM comes now
    # Slurm is asked, since the variables for an array and for restarts may be inherited too. The
    # last task of an array has the id of the whole array, so a task is named as ARRAY_INDEX.
    read -r _ job restarts < <(
        squeue --noheader --jobs="$SLURM_JOB_ID" --Format=JobID:40,JobArrayID:40,RestartCnt |
            grep "^$SLURM_JOB_ID "
    )
    if [[ -z $job ]]; then
        echo "Not requeueing, since squeue does not list job $SLURM_JOB_ID. Submit it again."
    elif ((restarts < ${HOPPER_MAX_RESTARTS:-200})); then
        echo "Requeueing job $job."
        rm -f "$HOPPER_MPI_VERDICT"
        scontrol requeue "$job"
    else
        echo "Not requeueing after $restarts restarts. Raise --time or the memory, and submit again."
    fi
fi
exit "$status"
