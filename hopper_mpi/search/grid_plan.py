"""All that a search will do on its grid: its starts, its ladder and their work."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.areas import rescaled
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import is_flat, is_labyrinth
from hopper_mpi.outlines.formulas import Formula, formulas_for
from hopper_mpi.search.annealing import anneal_plan_for, finalists, nearness
from hopper_mpi.search.grid_problem import GridProblem
from hopper_mpi.search.settings import PRESETS, Settings
from hopper_mpi.search.soft.anneal_plan import AnnealPlan
from hopper_mpi.search.starts import tilted
from hopper_mpi.search.stripes import StripeLadders, ladders_for
from hopper_mpi.search.tempering.spins import Schedule
from hopper_mpi.support.team import Share

#: A grid holds a pattern that turns by up to so many radians from one site to the next.
_FINEST = 1.3
#: The share of the spins that flip in a sweep, over a whole anneal from a random lawn.
_MELTING_FLIPS = 0.12
#: The share of the spins that flip in a sweep of a melted lawn.
_MELTED_FLIPS = 0.4
#: The most work for each rung of a ladder that runs until it is measured: seconds to minutes.
_MEASURING_WORK = {"quick": 4e9, "normal": 4e10, "deep": 4e11}
#: A smooth edge settles in this share of `start_sweeps`. A graininess g adds g/2, or 1.4 g² once
#: single sites pin the edge.
_SETTLING = 0.05
#: More cogwheels or caps than this share half of that many starts' work, which need only rank
#: them. Stripes need all of theirs, to grow waves.
_CROWD = 3
#: Edges are never warmed beyond this share of the critical temperature.
_WARMEST = 0.25
#: From this graininess on, a lattice's direction matters so much that any effort tries a tilt.
_GRAINY = 0.11
#: A search with fewer chains than this spends none on the grid's own liking.
_SPARE_CHAINS = 4
#: The grid's own anneals are this share of the sharp ones, where it has both.
_OWN_ANNEALS = 1 / 4
#: A ladder with fewer sweeps than this could not heal its edges, so it starts colder.
_HEALING = 15


def as_posed(posed: Problem, probability: np.ndarray) -> np.ndarray:
    """The P in a problem, of lawns that have these in its standard form with a Σ |weight| of 1."""
    jump = posed.jump
    return rescaled(jump.scale * probability, jump.total, posed.standard.area, posed.area)


@dataclass(frozen=True)
class GridPlan:
    """Work is counted as in `Cost`."""

    #: The problem that was posed. `problem` is an equivalent one, which is the one searched.
    posed: Problem
    grid_problem: GridProblem
    #: Step 1: the anneals for sharp jumps, if the grid can use their shapes; and any for its own
    #: smoothed jump.
    sharp_anneals: AnnealPlan | None = None
    smoothed_anneals: AnnealPlan | None = None
    #: The ladders of soft stripes, if the grid can use their shapes.
    stripe_ladders: StripeLadders | None = None
    #: Step 2: the other starts, and the work to cool each that is random, or has a shape.
    formulas: list[Formula] = field(default_factory=list)
    random_starts: int = 0
    melting_work: float = 0.0
    settling_work: float = 0.0
    #: A temperature at which edges are a site or two thick, and nothing else moves.
    warm: float = 0.0
    #: Step 3.
    ladders: dict[str, Schedule] = field(default_factory=dict)

    @property
    def problem(self) -> Problem:
        """The `standard` form of the posed problem, with a Σ |weight| of 1."""
        return self.grid_problem.problem

    @property
    def finalists(self) -> int:
        """The most soft shapes that are cooled on the grid."""
        settings = self.grid_problem.settings
        return finalists(self.problem, settings, settings.finalists)

    @property
    def is_hopping(self) -> bool:
        """Whether its soft shapes are labyrinths, at an effort that has chains to spare."""
        anneal_plan = self.sharp_anneals or self.smoothed_anneals
        return bool(
            anneal_plan and anneal_plan.chains >= _SPARE_CHAINS and is_labyrinth(self.problem)
        )

    @property
    def is_measuring(self) -> bool:
        """Whether a ladder measures fixed temperatures."""
        return any(schedule.fixed for schedule in self.ladders.values())

    @property
    def leader_work(self) -> float:
        """The work of settling the best start further, before the ladder."""
        return 3 * self.settling_work

    @property
    def cooling(self) -> Share:
        """Making and cooling the starts. About half of the `finalists` come close enough."""
        cost = self.grid_problem.cost
        shaped = len(self.formulas)
        if self.sharp_anneals or self.smoothed_anneals:
            shaped += math.ceil(self.finalists / 2)
        shaped += len(self.stripe_ladders.counts) if self.stripe_ladders else 0
        work = (shaped + self.random_starts) * cost.new_replica
        work += shaped * self.settling_work + self.random_starts * self.melting_work
        return Share(work, max(1, shaped + self.random_starts))

    @property
    def shares(self) -> list[Share]:
        """The parts of the work, each with the ranks that can share it. Sharp anneals are none."""
        cost = self.grid_problem.cost
        shares = self.smoothed_anneals.shares if self.smoothed_anneals else []
        shares += [self.cooling, Share(self.leader_work)]
        shares += [Share(schedule.total, schedule.rungs) for schedule in self.ladders.values()]
        return [*shares, Share(cost.setting_up + cost.scoring, self.grid_problem.settings.rungs)]

    @property
    def work(self) -> float:
        return sum(share.work for share in self.shares)

    @property
    def work_range(self) -> tuple[float, float] | None:
        """The least and the most work, if a ladder chooses its own length."""
        ladder = self.ladders.get("tempering")
        if not ladder or not ladder.doublings:
            return None
        rest = self.work - ladder.total
        return rest + ladder.total_after(0), rest + ladder.total_after(ladder.doublings)


def _stripe_ladders(grid_problem: GridProblem) -> StripeLadders | None:
    ladders = ladders_for(grid_problem.problem, grid_problem.settings)
    if (
        not ladders
        or grid_problem.is_small
        or ladders.degree * spacing(grid_problem.sites) > _FINEST
    ):
        return None
    return ladders


def _anneal_plans(grid_problem: GridProblem) -> tuple[AnnealPlan | None, AnnealPlan | None]:
    """See `GridPlan.sharp_census`."""
    problem, settings = grid_problem.problem, grid_problem.settings
    if grid_problem.is_small:
        return None, None
    h = spacing(grid_problem.sites)
    sharp, own = anneal_plan_for(problem, settings), anneal_plan_for(problem, settings, h)
    if not sharp or sharp.annealer.degree * h > _FINEST:
        return None, own
    # The grid's own best labyrinth may be coarser. It gets a few chains, if there are any to spare.
    if own and sharp.annealer.degree > own.annealer.degree and sharp.chains >= _SPARE_CHAINS:
        return sharp, replace(own, budget=int(_OWN_ANNEALS * own.budget))
    return sharp, None


def _formulas(grid_problem: GridProblem, has_anneals: bool) -> list[Formula]:
    """A lattice favours some directions of an edge, by up to 5e-4, and which ones varies with θ.

    So stripes, and cogs that are too fine for anneals, are also tried about other axes.
    """
    problem, settings = grid_problem.problem, grid_problem.settings
    formulas = formulas_for(problem, spacing(grid_problem.sites))
    if (
        problem.symmetry
        or nearness(problem) == 1
        or (has_anneals and not grid_problem.is_patterned)
    ):
        return formulas
    tilts = max(settings.finalists // 3, grid_problem.phase_per_site >= _GRAINY)
    leading = formulas[: 1 if grid_problem.is_patterned else _CROWD]
    return formulas + [tilted(formula, n) for n in range(tilts) for formula in leading]


def _ladder(grid_problem: GridProblem, warm: float) -> Schedule:
    settings = grid_problem.settings
    sweeps: float
    if grid_problem.is_small:  # single sites decide the shape, so the ladder must melt it
        hot = grid_problem.critical_temperature / 2
        sweeps = settings.sweeps or 3 * settings.start_sweeps
    else:
        sweeps = settings.sweeps or settings.usual_sweeps * min(
            1, 1.5 * grid_problem.phase_per_site
        )
        hot = warm * min(1, sweeps / _HEALING)
    work = sweeps * grid_problem.cost.typical_sweep
    if isinstance(fixed := settings.temperatures, int):
        return Schedule(settings.rungs, hot, work)
    degree = grid_problem.leading_degree
    if settings.sweeps:
        return Schedule(settings.rungs, fixed[0], work, fixed, leading_degree=degree)
    hot_sweep = grid_problem.cost.sweep(_MELTED_FLIPS * grid_problem.cost.spins)
    return Schedule.until_measured(fixed, degree, hot_sweep, _MEASURING_WORK[settings.effort])


def _published_method(usual: GridPlan) -> GridPlan:
    """As in Llamas et al.: anneal a random lawn, anneal its boundary, and descend."""
    grid_problem = usual.grid_problem
    settings, cost, critical = (
        grid_problem.settings,
        grid_problem.cost,
        grid_problem.critical_temperature,
    )
    work = (settings.sweeps or 4 * settings.start_sweeps) * cost.sweep(_MELTING_FLIPS * cost.spins)
    ladders = {
        "annealing": Schedule(settings.rungs, 1.1 * critical, work, exchanges=False),
        "boundary": Schedule(settings.rungs, 0.3 * critical, work / 4, exchanges=False),
    }
    return replace(usual, random_starts=settings.rungs, ladders=ladders)


def grid_plan_for(problem: Problem, sites: int, settings: Settings) -> GridPlan:
    """Plan the search for a problem as it is posed."""
    standard = problem.standard
    searched = replace(standard, jump=standard.jump.normalised(), symmetry=settings.symmetry)
    grid_problem = GridProblem(searched, sites, settings)
    if is_flat(problem):  # all lawns score the same, so a random one will do
        return GridPlan(problem, grid_problem, random_starts=1)
    cost, phase_per_site = grid_problem.cost, grid_problem.phase_per_site
    share = (
        1
        if grid_problem.is_small
        else min(1, _SETTLING + max(phase_per_site / 2, 1.4 * phase_per_site**2))
    )
    settling = settings.start_sweeps * cost.typical_sweep * share
    warm = grid_problem.critical_temperature * min(phase_per_site + _SETTLING, _WARMEST)
    usual = GridPlan(problem, grid_problem, settling_work=settling, warm=warm)
    if settings.method == "anneal":
        return _published_method(usual)
    sharp, own = _anneal_plans(grid_problem)
    formulas = _formulas(grid_problem, bool(sharp or own)) if settings.structured_starts else []
    if len(formulas) > _CROWD and not (grid_problem.is_small or grid_problem.is_patterned):
        fewest = min(settings.start_sweeps, PRESETS["quick"].start_sweeps)
        sweeps = max(settings.start_sweeps * _CROWD / 2 / len(formulas), fewest)
        usual = replace(usual, settling_work=sweeps * cost.typical_sweep * share)
    usual = replace(usual, formulas=formulas, ladders={"tempering": _ladder(grid_problem, warm)})
    if (ladders := _stripe_ladders(grid_problem)) or sharp or own:
        return replace(usual, sharp_anneals=sharp, smoothed_anneals=own, stripe_ladders=ladders)
    count = settings.random_starts
    if count is None:
        is_listed = formulas and settings.levels and not grid_problem.is_small
        count = 0 if is_listed else settings.finalists * (32 if grid_problem.is_small else 1)
    melting = 2 * settings.start_sweeps * cost.sweep(_MELTING_FLIPS * cost.spins)
    return replace(usual, random_starts=count if formulas else max(count, 1), melting_work=melting)
