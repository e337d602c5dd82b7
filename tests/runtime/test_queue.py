from hopper_mpi.runtime.queue import Queue
from hopper_mpi.stages import STAGES
from hopper_mpi.stages.stage import Task


def test_a_task_waits_for_all_that_it_needs():
    short, long = (Task(STAGES[0], None, "", work) for work in (1, 2))
    last = Task(STAGES[0], None, "", 3, [short, long])
    queue = Queue([short, long, last], set())
    assert [queue.take(), queue.take(), queue.take()] == [long, short, None]
    queue.finish(long)
    assert queue.take() is None
    queue.finish(short)
    assert queue.take() is last
