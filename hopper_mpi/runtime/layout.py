"""How the ranks of a run divide into teams. Each does one task, and so one ladder, at a time."""

import itertools

from hopper_mpi.runtime.estimate import team_work, wall_work
from hopper_mpi.stages.tasks import Task

#: With more ranks than this, the master does nothing but serve the teams.
_BUSY_MASTER = 64
#: The times by which the first tasks might be made to end, as multiples of one rank's share of all
#: the work.
_DEADLINES = (0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0)


def layout_for(tasks: list[Task], ranks: int, ranks_per_ladder: int | None = None) -> list[range]:
    """The ranks of each team. The split changes the speed of a run, never its results.

    Of a few likely splits, it is the one that ends soonest in the model of `estimate`.
    """
    first = int(ranks > _BUSY_MASTER)
    workers, tasks = ranks - first, [task for task in tasks if not task.is_spare]
    if size := ranks_per_ladder:
        return [range(start, min(start + size, ranks)) for start in range(first, ranks, size)]
    listed = set(tasks)
    leading = sorted((t for t in tasks if listed.isdisjoint(t.needs)), key=lambda task: -task.work)
    share = sum(task.work for task in tasks) / workers
    splits = {tuple(_sizes(leading, deadline * share, workers)): None for deadline in _DEADLINES}
    for count in (workers, len(leading), len(leading) // 2):
        count = min(max(count, 1), workers)
        splits[tuple(workers // count + (n < workers % count) for n in range(count))] = None
    layouts = [_teams(first, sizes) for sizes in sorted(splits, key=len, reverse=True)]
    return layouts[0] if len(layouts) == 1 else min(layouts, key=lambda one: wall_work(tasks, one))


def _teams(first: int, sizes: tuple[int, ...]) -> list[range]:
    return [range(*pair) for pair in itertools.pairwise(itertools.accumulate([first, *sizes]))]


def _sizes(tasks: list[Task], deadline: float, workers: int) -> list[int]:
    """For each long task in turn, a team that ends it in time if any can, while ranks last."""
    sizes, left = [], workers
    for task in tasks:
        size = 1
        while size < left and deadline < team_work(task, size) > 1.1 * team_work(task, 2 * size):
            size += max(1, size // 4)
        if size == 1:
            break
        sizes.append(min(size, left))
        left -= sizes[-1]
    return sorted(sizes, reverse=True) + [1] * left
