"""Choosing how many anneals a search runs, and at what resolution.

A lawn is the region on which the grasshopper must land after a jump of angle θ. An *anneal* cools a
soft lawn, held as spherical harmonics, from noise. For θ near 0 or π the best lawns are cogwheels,
caps or stripes, which *formulas* or the *ladders* of `stripes.py` give more cheaply, so there are
fewer anneals. A *labyrinth* is the fine pattern that is best near π/2, and the *leading degree* is
the harmonic degree that the jump rewards most. *Jitter* is a spread of θ. `cap_sine(area)` is the
sine of the radius of a cap with the lawn's area, and is 1 for a half.

`solving/search.py` and `grid_plan.py` call `anneal_plan_for`.

A `problem` is the jump, the lawn's area and the rules that it obeys. A problem's `standard` form is
the equivalent one that is searched, whose area is at most a half. `jump.radius` is the distance of
θ from 0 or π, whichever is nearer. `is_flat` says that all lawns score the same. `settings` are the
user's choices: `anneals` is the full count for the chosen effort, `structured_starts` allows
formulas, and `start_sweeps` scales the length of each cooling. An `Annealer` runs anneals in
batches of BATCH. Its `degree` is the leading one, and its `size` is the count of degrees that it
holds.

A search is one try at finding a problem's best lawn. A soft lawn has colours anywhere from −1 (off
it) to 1 (on it). A grid is a set of sites that stands for the sphere. A ladder is a run of replica
exchange.
"""

import math
from dataclasses import replace

from hopper_mpi.model.areas import cap_sine
from hopper_mpi.model.jitter import Table
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import is_flat, is_labyrinth, leading_degree
from hopper_mpi.search.settings import PRESETS, Settings
from hopper_mpi.search.soft.anneal_plan import AnnealPlan
from hopper_mpi.search.soft.anneals import BATCH, MOST_DEGREES, Annealer
from hopper_mpi.search.stripes import ladders_for

#: For θ below this many radians, cogs are low and formulas usually win. It is scaled by `cap_sine`.
_SHORT = 0.9
#: The same limit on π − θ, in radians, within which stripes and caps usually win.
_LONG = 0.55
#: Tabulated jitter whose standard deviation is over this share of the jump's distance from 0 or π
#: may have several peaks, like a mix of angles.
_WIDE_TABLE = 0.2
#: The degrees that an anneal needs for each cog that fits around the sphere, to resolve the cogs.
_DEGREES_A_COG = 2
#: Lawns whose `cap_sine` is below this need more degrees, and so get fewer anneals. It is that of a
#: tenth of the sphere.
_NARROW = 0.6
#: The highest leading degree at which a labyrinth is annealed as it is. Beyond it the cost is too
#: high, and a coarser one is annealed in its place.
_FINEST_LABYRINTH = 84
#: The lattice spacing, in radians, whose smoothing of the jump favours that coarser labyrinth.
_COARSENING = 0.0154


def nearness(problem: Problem) -> float:
    """Return the jump's distance from 0 or π, as a share of the range in which formulas win.

    It is capped at 1, which means that formulas have no advantage, as for any mix of angles.
    """
    jump = problem.jump
    table = jump.jitter if isinstance(jump.jitter, Table) else None
    if jump.is_mix or (table and table.deviation > _WIDE_TABLE * jump.radius):
        return 1.0
    theta = jump.mean_angle
    return min(1.0, min(theta / _SHORT, (math.pi - theta) / _LONG) / cap_sine(problem.area))


def _are_alone(problem: Problem, settings: Settings) -> bool:
    """Return whether anneals are the only source of shapes, with no formulas or ladders."""
    return not (settings.structured_starts or ladders_for(problem, settings))


def _share(problem: Problem, settings: Settings) -> float:
    """Return the share of the usual effort that goes into anneals: nearness³, or 1 if alone."""
    return 1.0 if _are_alone(problem, settings) else nearness(problem) ** 3


def finalists(problem: Problem, settings: Settings, most: int) -> int:
    """Return how many of the anneals' shapes go on, where `most` would at the full effort.

    They go on to the costly later steps, such as cooling on a grid. Fewer go on where formulas are
    likely to win.
    """
    return math.ceil(most * _share(problem, settings))


def _count(annealer: Annealer, settings: Settings) -> int:
    """Return how many anneals are worth their cost.

    Near 0 and π there are fewer, and none if they would not fill a batch or resolve the cogs. The
    user's `random_starts` are added. There is at least one if nothing else gives shapes.
    """
    problem = annealer.problem
    count = settings.anneals
    if (share := _share(problem, settings)) < 1:
        cogs = 0 if annealer.degree > 2 else math.tau / problem.jump.radius
        count = round(count * share)
        if count < BATCH or _DEGREES_A_COG * cogs > annealer.size:
            count = 0
    if settings.random_starts is not None:
        count = settings.random_starts + (count if settings.structured_starts else 0)
    if not count and not _are_alone(problem, settings):
        return 0
    return max(round(count * min(1, (cap_sine(problem.area) / _NARROW) ** 2)), 1)


def anneal_plan_for(
    problem: Problem, settings: Settings, h: float | None = None
) -> AnnealPlan | None:
    """Return the plan of anneals for a problem in its `standard` form, or None if it has none.

    With a lattice spacing `h`, in radians, they are for the jump as that grid smooths it. If `h` is
    None they are for the exact jump, except that a very fine labyrinth is smoothed by
    `_COARSENING`. There is no plan if the settings allow only the grid, if all lawns score the
    same, if the pattern is too fine to hold, or if no anneal is worth its cost.
    """
    if settings.is_grid_only or is_flat(problem):
        return None
    problem = replace(problem, jump=problem.jump.normalised())
    if not h and is_labyrinth(problem) and (leading_degree(problem) or 0) > _FINEST_LABYRINTH:
        h = _COARSENING
    degree = leading_degree(problem, h) or 1
    if 2 * degree > MOST_DEGREES:
        return None
    step_multiple = settings.start_sweeps / PRESETS[settings.effort].start_sweeps
    annealer = Annealer(problem, degree, h, step_multiple, settings.structured_starts)
    count = _count(annealer, settings)
    return AnnealPlan(annealer, count) if count else None
