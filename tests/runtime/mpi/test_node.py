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
from programs import patches


def test_ranks_share_memory_that_a_kill_cannot_leave_behind(tmp_path):
    # With no levels, the couplings are built before the first checkpoint.
    job = slow_job(tmp_path, sweeps=10**8, levels=False)
    with running(job, 2) as process:
        wait_until(lambda: checkpoints(job))
        maps = [
            Path(f"/proc/{pid}/maps").read_text().splitlines() for pid in family(process.pid)[-2:]
        ]
        kill(process)
    first, second = (
        {line.split(maxsplit=5)[-1] for line in own if "hopper-mpi-" in line} for own in maps
    )
    assert len(first & second) >= 3  # They share the grid, the blocks and the couplings.
    assert all(name.startswith("/memfd:") for name in first | second)
    assert all(line.endswith("(deleted)") for own in maps for line in own if "/dev/shm/" in line)


def test_memory_is_shared_on_a_system_with_no_anonymous_files(tmp_path):
    job = slow_job(tmp_path, sweeps=10**8, levels=False)

    def shared_files_have_no_names():  # Each has a name for a moment, while the ranks map it.
        maps = [Path(f"/proc/{pid}/maps").read_text() for pid in family(process.pid)[-2:]]
        first, second = (set(re.findall(r"/hopper-mpi-\w{32}\S*.*", own)) for own in maps)
        assert len(first & second) >= 3
        return all(name.endswith("(deleted)") for name in first | second)

    with running(job, 2, patches=[patches.remove_anonymous_files]) as process:
        wait_until(lambda: checkpoints(job))
        wait_until(shared_files_have_no_names)
        kill(process)
