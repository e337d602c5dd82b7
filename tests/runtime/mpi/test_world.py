import sys
from concurrent.futures import ThreadPoolExecutor

from launching import run

from hopper_mpi.runtime.mpi.launch import mpiexec
from hopper_mpi.runtime.mpi.world import MPI_LOCK, World

SCRIPT = """
import os
import numpy as np
from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.relaxing import potential
from hopper_mpi.outlines.sides import sides_of
from hopper_mpi.runtime.mpi.launch import join
from hopper_mpi.runtime.mpi.ranks import Ranks

world = join()
sizes = [1, 10**6, 0, 7, 10**5]
assert [len(part) for part in world.allgather(bytes(sizes[world.rank]))] == sizes

# Each rank as a node of its own, with an array that takes several pieces.
team = Ranks(world)
assert team.from_first(np.arange(5e6) if world.rank == 0 else None)[-1] == 5e6 - 1

done = {}
jobs = dict.fromkeys("ab", lambda crew: crew.allgather(world.rank))
list(team.work_through(jobs, done))
assert done == {"a": [0, 2, 4], "b": [1, 3]}

turns = np.linspace(0, 2 * np.pi, 6000, endpoint=False)
loop = np.column_stack([np.cos(turns), np.sin(turns), 0.3 * np.sin(9 * turns)])
loop /= np.linalg.norm(loop, axis=1, keepdims=True)
whole, counts = potential._potential(sides_of([loop]), Jump.at(1.0), loop), []
alone = potential._potential
potential._potential = lambda *given: counts.append(len(given[2])) or alone(*given)
assert np.array_equal(potential.potential(sides_of([loop]), loop, Jump.at(1.0), team), whole)
assert counts == [1200]
os.write(1, b"agreed ")
"""


def test_five_ranks_share_items_arrays_jobs_and_a_potential():
    assert run([mpiexec(), "-n", "5", sys.executable, "-c", SCRIPT]).count("agreed") == 5


class PlainCommunicator:
    """Two ranks of a library that has no matched probes, and allows one thread in it at a time."""

    def __getattr__(self, name):
        with ThreadPoolExecutor(1) as other_thread:
            is_free = other_thread.submit(is_lock_free).result()
        assert not is_free, f"{name} was used outside the lock"
        return {"rank": 0, "size": 2, "iprobe": lambda **_: True, "recv": lambda **_: "news"}[name]

    def __bool__(self):
        return True


def is_lock_free():
    if is_free := MPI_LOCK.acquire(blocking=False):
        MPI_LOCK.release()
    return is_free


def test_a_new_team_asks_mpi_for_its_rank_only_under_the_lock():
    assert World(PlainCommunicator()).part([1, 0]).rank == 1


def test_a_message_is_received_without_matched_probes():
    assert World(PlainCommunicator()).receive() == "news"
