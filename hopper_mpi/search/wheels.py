"""Starts that are annealed under a rotational symmetry.

On rugged landscapes the best shapes are often symmetric or nearly so. A k-fold symmetry makes them
far easier to find, with sweeps that cost 1/k as much.
"""

from typing import NamedTuple

from hopper_mpi.model.setups import Setup
from hopper_mpi.search.settings import Settings

#: A labyrinth's shape is settled only by slow cooling, and by many tries: the fewest sweeps in one
#: anneal, and the least work for all those of one start.
_SLOW_SWEEPS, _LEAST_WORK = 160, 3e8


class WheelStart(NamedTuple):
    order: int
    #: 1 or −1 makes the landing sites the starting ones or their complement; 0 leaves them free.
    tie: int
    #: The start is the best of so many anneals, each of so much work.
    tries: int
    work: float


def _kinds(setup: Setup, labyrinth: bool) -> list[tuple[int, int]]:
    """Orders and ties. Five-fold lawns can be nearly icosahedral, which suits a labyrinth."""
    free, tied = [3, 3, 5, 7], [1, 3, 5]
    if not setup.is_antipodal:
        free = [2, 3, 4, 5, 6]
    elif labyrinth and setup is Setup.TWO_LAWN:
        free, tied = [3, 5, 7], [5, 5, 7, 11]
    elif labyrinth:
        free = [3, 5, 5, 5, 7, 9, 11, 15]
    ties = (1, -1) if setup is Setup.TWO_LAWN else ()
    return [(order, 0) for order in free] + [(order, tie) for order in tied for tie in ties]


def wheel_starts(
    setup: Setup, settings: Settings, labyrinth: bool, plain_work: float, lifting_work: float
) -> list[WheelStart]:
    """`plain_work` would anneal a lawn with no symmetry, and `lifting_work` cools a lifted one."""
    whole, budget = 0.6 * plain_work, 3 * settings.random_work
    if labyrinth:
        whole, budget = whole * max(1, _SLOW_SWEEPS / settings.start_sweeps), 3 * budget
    count, kinds = (
        min(budget / (whole / 4 + lifting_work), 8 * settings.finalists),
        _kinds(setup, labyrinth),
    )
    starts = []
    for order, tie in sorted(kinds * max(1, round(count / len(kinds) + 0.4))):
        tries = max(order // 2 + 1, round(_LEAST_WORK * order / whole)) if labyrinth else 1
        starts.append(WheelStart(order, tie, tries, whole / order / (2 if tie else 1)))
    return starts
