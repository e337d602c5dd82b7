"""Planning a search on a grid: its starts, its replica exchange, and the work of each.

The search seeks the *lawn*, the region on which the grasshopper must land, with the highest chance
P that a jump succeeds. `grid_search.py` follows the plan in three steps:

1. *Anneals* of soft lawns, which need no grid, find shapes. They are for *sharp* jumps, of exactly
θ, or for the jump as the grid smooths it. A *labyrinth*, the fine pattern near θ = π/2, is sought
by basin-hopping *chains*.
2. Each *start* is cooled as spins on the grid. Starts are those shapes, *formulas* for cogwheels,
caps and stripes, and random lawns.
3. The best enter a *ladder* of replica exchange, which has a replica on each *rung*.

A *sweep* here is a Monte Carlo sweep, and *work* is a count of operations, in about nanoseconds.
The *phase per site* is the pattern's wavenumber × the lattice spacing, in radians.

A `problem` is the jump, the lawn's area and the rules that it obeys. A problem's `standard` form is
the equivalent one that is searched, whose area is at most a half. A jump may be a mix of weighted
angles: `jump.total` is Σ weight and `jump.scale` is Σ |weight|, so both are 1 for a single angle.
`settings` are the user's choices (`settings.py`): `start_sweeps` is the length of each start's
cooling, `sweeps` or else `usual_sweeps` is that of a ladder, `finalists` limits the shapes that are
cooled, `structured_starts` allows formulas, and `levels` allows soft lawns, whose colours vary
between −1 and 1.

A `grid_problem` joins a problem, a count of `sites` and the settings. It `is_small` if single sites
decide the shape, and `is_patterned` if edges fill the sphere. Patterns first appear at its
`critical_temperature`, and its `cost` gives the work of each operation. `nearness` is below 1 only
for θ near 0 or π, where formulas tend to win. A `Schedule` is one ladder's rungs, top temperature
and work per rung. A `Share` is a part of the work, with its `width`: the most MPI ranks that can
share it.

A grid is a set of sites that stands for the sphere, with a spin of +1 at each site on the lawn and
−1 elsewhere. A jump is a hop of angle θ in a random direction, and a grid smooths it by spreading θ
over a few lattice spacings.
"""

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

#: The largest phase per site, in radians, at which a grid can still hold a pattern.
_FINEST = 1.3
#: The share of the spins that flip in a sweep, averaged over a whole anneal from a random lawn.
_MELTING_FLIPS = 0.12
#: The share of the spins that flip in a sweep of a melted lawn.
_MELTED_FLIPS = 0.4
#: By effort, the most work for each rung of a ladder that runs until its thermal averages are
#: measured. It comes to seconds or minutes.
_MEASURING_WORK = {"quick": 4e9, "normal": 4e10, "deep": 4e11}
#: The share of `start_sweeps` in which a smooth edge settles. It is also the least `warm`
#: temperature, as a share of the critical one.
_SETTLING = 0.05
#: With more cogwheels or caps than this, they share half of the work that this many would get,
#: since cooling need only rank them. Stripes need all of theirs, to grow waves.
_CROWD = 3
#: Starts that have a shape are never warmed beyond this share of the critical temperature.
_WARMEST = 0.25
#: From this phase per site on, the lattice's direction matters enough that every effort tries
#: formulas about a second axis.
_TILTING_PHASE = 0.11
#: The fewest chains at which a search also spends some on the grid's smoothed jump.
_SPARE_CHAINS = 4
#: Where both kinds of anneal run, those for the smoothed jump get this share of their usual budget.
_SMOOTHED_SHARE = 1 / 4
#: A ladder with fewer sweeps than this could not smooth its thermally roughened edges again, so it
#: starts colder in proportion.
_HEALING_SWEEPS = 15
#: At a phase per site g, settling takes a further g/2 of `start_sweeps`, or _PINNING × g² once
#: single sites pin the edge.
_PINNING = 1.4
#: The random starts for each finalist on a small grid, where no anneals run and cooling is cheap.
_SMALL_GRID_STARTS = 32


def as_posed(posed: Problem, probability: np.ndarray) -> np.ndarray:
    """Convert values of P from the problem that is searched to the problem that was `posed`.

    The searched one has weights scaled to Σ |weight| = 1 and, for an area over a half, is for the
    lawn's complement. `grid_search.py` uses it to report thermal averages for the problem that the
    user gave.
    """
    jump = posed.jump
    return rescaled(jump.scale * probability, jump.total, posed.standard.area, posed.area)


@dataclass(frozen=True)
class GridPlan:
    """All that one search will do on its grid, and its work."""

    #: The problem that was posed. `problem` is an equivalent one, which is the one searched.
    posed: Problem
    grid_problem: GridProblem
    #: Step 1: the anneals for sharp jumps, if the grid can use their shapes.
    sharp_anneals: AnnealPlan | None = None
    #: The anneals for the jump as this grid smooths it, if any.
    smoothed_anneals: AnnealPlan | None = None
    #: The ladders of soft stripes, if the grid can use their shapes.
    stripe_ladders: StripeLadders | None = None
    #: Step 2: the starts from formulas, and the number of random ones.
    formulas: list[Formula] = field(default_factory=list)
    random_starts: int = 0
    #: The work of cooling each random start.
    melting_work: float = 0.0
    #: The work of cooling each start that already has a shape.
    settling_work: float = 0.0
    #: A temperature at which edges are a site or two thick, and nothing else moves.
    warm: float = 0.0
    #: Step 3: the ladders of spins by name, in the order in which they run.
    ladders: dict[str, Schedule] = field(default_factory=dict)

    @property
    def problem(self) -> Problem:
        """Return the `standard` form of the posed problem, with a Σ |weight| of 1."""
        return self.grid_problem.problem

    @property
    def finalists(self) -> int:
        """Return the most shapes from anneals that are cooled on the grid."""
        settings = self.grid_problem.settings
        return finalists(self.problem, settings, settings.finalists)

    @property
    def is_hopping(self) -> bool:
        """Return whether the shapes get more basin hopping under the grid's smoothing.

        They do if they are labyrinths, and the effort has chains to spare.
        """
        anneal_plan = self.sharp_anneals or self.smoothed_anneals
        return bool(
            anneal_plan and anneal_plan.chains >= _SPARE_CHAINS and is_labyrinth(self.problem)
        )

    @property
    def is_measuring(self) -> bool:
        """Return whether a ladder takes thermal averages at fixed temperatures.

        The search must then use the energy of the posed lawn, even if it works on the complement.
        """
        return any(schedule.fixed for schedule in self.ladders.values())

    @property
    def leader_work(self) -> float:
        """Return the work of settling the best start further, before the ladder.

        It gets three times the work of its first cooling.
        """
        return 3 * self.settling_work

    @property
    def cooling(self) -> Share:
        """Return the work of making and cooling the starts, and their number.

        It assumes that half of the `finalists` come close enough to the best to be cooled.
        """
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
        """Return the parts of the work, each with the number of MPI ranks that can share it.

        Sharp anneals are left out, since they run before the search on the grid. They give a run's
        estimated time, and the count of ranks worth giving it.
        """
        cost = self.grid_problem.cost
        shares = self.smoothed_anneals.shares if self.smoothed_anneals else []
        shares += [self.cooling, Share(self.leader_work)]
        shares += [Share(schedule.total, schedule.rungs) for schedule in self.ladders.values()]
        return [*shares, Share(cost.setting_up + cost.scoring, self.grid_problem.settings.rungs)]

    @property
    def work(self) -> float:
        """Return the total work of the search on the grid."""
        return sum(share.work for share in self.shares)

    @property
    def work_range(self) -> tuple[float, float] | None:
        """Return the least and the most work if a ladder chooses its own length, or else None.

        A run's forecast then shows a range of times.
        """
        ladder = self.ladders.get("tempering")
        if not ladder or not ladder.doublings:
            return None
        rest = self.work - ladder.total
        return rest + ladder.total_after(0), rest + ladder.total_after(ladder.doublings)


def _stripe_ladders(grid_problem: GridProblem) -> StripeLadders | None:
    """Return the ladders of soft stripes, or None if there are none that this grid can use."""
    ladders = ladders_for(grid_problem.problem, grid_problem.settings)
    if (
        not ladders
        or grid_problem.is_small
        or ladders.degree * spacing(grid_problem.sites) > _FINEST
    ):
        return None
    return ladders


def _anneal_plans(grid_problem: GridProblem) -> tuple[AnnealPlan | None, AnnealPlan | None]:
    """Return the plans of anneals for sharp jumps and for the smoothed jump. Either may be None.

    A small grid uses neither. A grid too coarse for the sharp jump's pattern uses only the second.
    """
    problem, settings = grid_problem.problem, grid_problem.settings
    if grid_problem.is_small:
        return None, None
    h = spacing(grid_problem.sites)
    sharp, smoothed = anneal_plan_for(problem, settings), anneal_plan_for(problem, settings, h)
    if not sharp or sharp.annealer.degree * h > _FINEST:
        return None, smoothed
    # Smoothing may favour a coarser labyrinth, which gets a few chains if there are any to spare.
    if (
        smoothed
        and sharp.annealer.degree > smoothed.annealer.degree
        and sharp.chains >= _SPARE_CHAINS
    ):
        return sharp, replace(smoothed, budget=int(_SMOOTHED_SHARE * smoothed.budget))
    return sharp, None


def _formulas(grid_problem: GridProblem, has_anneals: bool) -> list[Formula]:
    """Return the formulas to start from, with copies of the first few about other axes.

    A lattice favours some directions of an edge, by up to 5e-4 in P, and which ones varies with θ.
    So stripes, and cogs that are too fine for anneals, are also tried tilted. `has_anneals` says
    whether the plan has anneals too.
    """
    problem, settings = grid_problem.problem, grid_problem.settings
    formulas = formulas_for(problem, spacing(grid_problem.sites))
    if (
        problem.symmetry
        or nearness(problem) == 1
        or (has_anneals and not grid_problem.is_patterned)
    ):
        return formulas
    tilts = max(settings.finalists // 3, grid_problem.phase_per_site >= _TILTING_PHASE)
    leading = formulas[: 1 if grid_problem.is_patterned else _CROWD]
    return formulas + [tilted(formula, n) for n in range(tilts) for formula in leading]


def _ladder(grid_problem: GridProblem, warm: float) -> Schedule:
    """Return the schedule of replica exchange on the grid.

    By default it only settles edges, from at most the temperature `warm`. If the settings list
    temperatures, it holds those, for the given sweeps or until they are measured.
    """
    settings = grid_problem.settings
    sweeps: float
    if grid_problem.is_small:  # single sites decide the shape, so the ladder must melt it
        hot = grid_problem.critical_temperature / 2
        sweeps = settings.sweeps or 3 * settings.start_sweeps
    else:
        # A finer grid has smoother edges, and gets proportionally fewer sweeps.
        sweeps = settings.sweeps or settings.usual_sweeps * min(
            1, 1.5 * grid_problem.phase_per_site
        )
        hot = warm * min(1, sweeps / _HEALING_SWEEPS)
    work = sweeps * grid_problem.cost.typical_sweep
    if isinstance(fixed := settings.temperatures, int):
        return Schedule(settings.rungs, hot, work)
    degree = grid_problem.leading_degree
    if settings.sweeps:
        return Schedule(settings.rungs, fixed[0], work, fixed, leading_degree=degree)
    hot_sweep = grid_problem.cost.sweep(_MELTED_FLIPS * grid_problem.cost.spins)
    return Schedule.until_measured(fixed, degree, hot_sweep, _MEASURING_WORK[settings.effort])


def _published_method(usual: GridPlan) -> GridPlan:
    """Return `usual` with the method of Llamas et al. in place of replica exchange.

    That anneals a random lawn from above the critical temperature, anneals its boundary from a
    lower one, and descends. It serves the setting `method: anneal`, for comparison with their
    paper. `usual` is the plan so far, with no starts or ladders.
    """
    grid_problem = usual.grid_problem
    settings, cost, critical = (
        grid_problem.settings,
        grid_problem.cost,
        grid_problem.critical_temperature,
    )
    work = (settings.sweeps or 4 * settings.start_sweeps) * cost.sweep(_MELTING_FLIPS * cost.spins)
    # The first stage starts just above the critical temperature. The second starts well below it,
    # where only edges move, and gets a quarter of the work.
    ladders = {
        "annealing": Schedule(settings.rungs, 1.1 * critical, work, exchanges=False),
        "boundary": Schedule(settings.rungs, 0.3 * critical, work / 4, exchanges=False),
    }
    return replace(usual, random_starts=settings.rungs, ladders=ladders)


def grid_plan_for(problem: Problem, sites: int, settings: Settings) -> GridPlan:
    """Plan the search for a problem as it is posed, on a grid of `sites` sites.

    A finer grid has smoother edges, so its starts get fewer and colder sweeps. Random starts are
    used only where no soft lawns give shapes.
    """
    standard = problem.standard
    searched = replace(standard, jump=standard.jump.normalised(), symmetry=settings.symmetry)
    grid_problem = GridProblem(searched, sites, settings)
    if is_flat(problem):  # all lawns score the same, so a random one will do
        return GridPlan(problem, grid_problem, random_starts=1)
    cost, phase_per_site = grid_problem.cost, grid_problem.phase_per_site
    share = (
        1
        if grid_problem.is_small
        else min(1, _SETTLING + max(phase_per_site / 2, _PINNING * phase_per_site**2))
    )
    settling = settings.start_sweeps * cost.typical_sweep * share
    warm = grid_problem.critical_temperature * min(phase_per_site + _SETTLING, _WARMEST)
    usual = GridPlan(problem, grid_problem, settling_work=settling, warm=warm)
    if settings.method == "anneal":
        return _published_method(usual)
    sharp, smoothed = _anneal_plans(grid_problem)
    formulas = (
        _formulas(grid_problem, bool(sharp or smoothed)) if settings.structured_starts else []
    )
    if len(formulas) > _CROWD and not (grid_problem.is_small or grid_problem.is_patterned):
        fewest = min(settings.start_sweeps, PRESETS["quick"].start_sweeps)
        sweeps = max(settings.start_sweeps * _CROWD / 2 / len(formulas), fewest)
        usual = replace(usual, settling_work=sweeps * cost.typical_sweep * share)
    usual = replace(usual, formulas=formulas, ladders={"tempering": _ladder(grid_problem, warm)})
    if (ladders := _stripe_ladders(grid_problem)) or sharp or smoothed:
        return replace(
            usual, sharp_anneals=sharp, smoothed_anneals=smoothed, stripe_ladders=ladders
        )
    count = settings.random_starts
    if count is None:
        is_listed = formulas and settings.levels and not grid_problem.is_small
        count = (
            0
            if is_listed
            else settings.finalists * (_SMALL_GRID_STARTS if grid_problem.is_small else 1)
        )
    melting = 2 * settings.start_sweeps * cost.sweep(_MELTING_FLIPS * cost.spins)
    return replace(usual, random_starts=count if formulas else max(count, 1), melting_work=melting)
