import re
from pathlib import Path

from launching import (
    checkpoints,
    family,
    kill,
    running,
    slow_job,
    wait_until,
)


def test_ranks_share_memory_that_a_kill_cannot_leave_behind(tmp_path):
    job = slow_job(tmp_path, sweeps=10**8, levels=False)  # so the couplings precede a checkpoint
    with running(job, 2) as process:
        wait_until(lambda: checkpoints(job))
        maps = [
            Path(f"/proc/{pid}/maps").read_text().splitlines() for pid in family(process.pid)[-2:]
        ]
        kill(process)
    first, second = (
        {line.split(maxsplit=5)[-1] for line in own if "hopper-mpi-" in line} for own in maps
    )
    assert len(first & second) >= 3  # the grid, the blocks and the couplings
    assert all(name.startswith("/memfd:") for name in first | second)
    assert all(line.endswith("(deleted)") for own in maps for line in own if "/dev/shm/" in line)


def test_memory_is_shared_without_anonymous_files_too(tmp_path):
    job = slow_job(tmp_path, sweeps=10**8, levels=False)

    def shared_files_have_no_names():  # each has one for a moment, while the ranks map it
        maps = [Path(f"/proc/{pid}/maps").read_text() for pid in family(process.pid)[-2:]]
        first, second = (set(re.findall(r"/hopper-mpi-\w{32}\S*.*", own)) for own in maps)
        assert len(first & second) >= 3
        return all(name.endswith("(deleted)") for name in first | second)

    with running(job, 2, prelude="import os; del os.memfd_create") as process:
        wait_until(lambda: checkpoints(job))
        wait_until(shared_files_have_no_names)
        kill(process)
