from concurrent.futures import ThreadPoolExecutor

from launching import program, run

from hopper_mpi.runtime.mpi.world import MPI_LOCK, World


def test_five_ranks_share_items_arrays_jobs_and_a_potential():
    assert run(program("share_among_five_ranks", ranks=5)).count("agreed") == 5


class PlainCommunicator:
    """This imitates two ranks of a library with no matched probes, for one thread at a time."""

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
