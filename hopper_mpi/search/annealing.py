"""The anneals that a search runs. They depend on the problem and the settings, and on no grid."""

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

#: Within this many radians of 0, cogs are low and formulas lead. It shrinks with the lawn.
_SHORT = 0.9
#: The same distance from π, for stripes and caps.
_LONG = 0.55
#: A table of jitter that is wider than this share of the jump may have several peaks, like a mix.
_WIDE_TABLE = 0.2
#: Cogs need anneals of this many degrees for each cog that fits around the sphere.
_DEGREES_A_COG = 2
#: Soft lawns whose `cap_sine` is below this need so many degrees that they get fewer anneals.
_NARROW = 0.6
#: A labyrinth beyond this degree costs too much, and a coarser one is annealed in its place.
_FINEST_LABYRINTH = 84
#: The smoothing of the jump that favours that coarser one, as a lattice spacing in radians.
_COARSENING = 0.0154


def nearness(problem: Problem) -> float:
    """The jump's distance from 0 or π, over that within which formulas lead. It is at most 1."""
    jump = problem.jump
    table = jump.jitter if isinstance(jump.jitter, Table) else None
    if jump.is_mix or (table and table.deviation > _WIDE_TABLE * jump.radius):
        return 1.0
    theta = jump.mean_angle
    return min(1.0, min(theta / _SHORT, (math.pi - theta) / _LONG) / cap_sine(problem.area))


def _are_alone(problem: Problem, settings: Settings) -> bool:
    """Whether anneals are the only source of shapes, with no formulas or ladders beside them."""
    return not (settings.structured_starts or ladders_for(problem, settings))


def _share(problem: Problem, settings: Settings) -> float:
    """The share of the usual effort that goes into anneals. It falls fast where others lead."""
    return 1.0 if _are_alone(problem, settings) else nearness(problem) ** 3


def finalists(problem: Problem, settings: Settings, most: int) -> int:
    """How many of the anneals' shapes go on, where the usual effort takes `most`."""
    return math.ceil(most * _share(problem, settings))


def _count(annealer: Annealer, settings: Settings) -> int:
    """How many anneals are worth their cost. Near 0 and π each costs more, or can show less."""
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
    """The anneals for a problem in its `standard` form, or None if it has none.

    With a lattice spacing h, they are for the jump as that grid smooths it.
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
