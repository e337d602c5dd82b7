"""Everything that one search will do: its anneals, its starts, its ladder and their work."""

from dataclasses import dataclass, field, replace

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.areas import cap_sine, rescaled
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import is_flat, leading_degree
from hopper_mpi.search.formulas import formulas_for, lists_every_shape
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.settings import PRESETS, Settings
from hopper_mpi.search.soft.anneals import MOST_DEGREES, Annealer
from hopper_mpi.search.soft.census import Census
from hopper_mpi.search.starts import Formula
from hopper_mpi.search.tempering.ladder import Schedule
from hopper_mpi.support.team import Share

#: A grid holds a pattern that turns by up to so many radians from one site to the next.
_FINEST = 1.3
#: The share of the spins that flip in a sweep, over a whole anneal from a random lawn.
_MELTING_FLIPS = 0.12
#: The share of the spins that flip in a sweep of a melted lawn.
_MELTED_FLIPS = 0.4
#: The most work for each rung of a ladder that runs until it is measured: seconds to minutes.
_MEASURING_WORK = {"quick": 4e9, "normal": 4e10, "deep": 4e11}
#: An edge settles in this share of `start_sweeps`, plus that times the graininess.
_SETTLING, _GRAINY_SETTLING = 0.05, 0.5
#: More cogwheels or caps than this share their work, which need only rank them. Stripes need all
#: of theirs, to grow waves.
_CROWD = 3
#: Edges are never warmed beyond this share of the critical temperature.
_WARMEST = 0.25
#: Soft lawns whose `cap_sine` is below this need so many degrees that they get fewer anneals.
_NARROW = 0.6
#: A ladder with fewer sweeps than this could not heal its edges, so it starts colder.
_HEALING = 15


@dataclass(frozen=True)
class Recipe:
    """Work is counted as in `Cost`."""

    #: The problem that was posed. `problem` is an equivalent one, which is the one searched.
    posed: Problem
    landscape: Landscape
    #: For `plan`: where its shapes come from.
    method: str
    #: Step 1: anneals of soft lawns. The first census is for sharp jumps, if the grid allows.
    censuses: list[Census] = field(default_factory=list)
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
        """Its Σ |weight| is 1. Above an area of a half, it is the complement's problem."""
        return self.landscape.problem

    def as_posed(self, probability: np.ndarray) -> np.ndarray:
        """The P in the posed problem, of lawns that have these in `problem`."""
        problem, posed = self.problem, self.posed
        return posed.jump.scale * rescaled(
            probability, problem.jump.total, problem.area, posed.area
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
        cost = self.landscape.cost
        shaped = len(self.formulas)
        if self.censuses:
            shaped += self.landscape.settings.finalists // 2
        work = (shaped + self.random_starts) * cost.new_replica
        work += shaped * self.settling_work + self.random_starts * self.melting_work
        return Share(work, max(1, shaped + self.random_starts))

    @property
    def shares(self) -> list[Share]:
        """The parts of the whole search, each with the ranks that can share it."""
        cost = self.landscape.cost
        shares = [share for census in self.censuses for share in census.shares]
        shares += [self.cooling, Share(self.leader_work)]
        shares += [Share(schedule.total, schedule.rungs) for schedule in self.ladders.values()]
        return [*shares, Share(cost.setting_up + cost.scoring, self.landscape.settings.rungs)]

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


def _anneals(landscape: Landscape, has_formulas: bool) -> int:
    """How many the settings ask for here."""
    settings = landscape.settings
    if not settings.levels or landscape.is_small or 2 * landscape.leading_degree > MOST_DEGREES:
        return 0
    count = 0 if has_formulas and lists_every_shape(landscape) else settings.anneals
    if settings.random_starts is not None:
        count = settings.random_starts + (count if settings.structured_starts else 0)
    if has_formulas and not count:
        return 0
    narrowness = min(1, (cap_sine(landscape.problem.area) / _NARROW) ** 2)
    return max(round(count * narrowness), 1)


def _censuses(landscape: Landscape, anneals: int) -> list[Census]:
    problem = landscape.problem
    settings = landscape.settings
    h = spacing(landscape.sites)
    patience = settings.start_sweeps / PRESETS[settings.effort].start_sweeps
    smoothed = Annealer(problem, landscape.leading_degree, h, patience, settings.structured_starts)
    degree = leading_degree(problem) or 1
    if degree * h > _FINEST or 2 * degree > MOST_DEGREES:
        return [Census(smoothed, anneals)]
    sharp = Census(replace(smoothed, degree=degree, h=None), anneals)
    # The grid's own best labyrinth may be coarser. It gets a few chains, if there are any to spare.
    if degree > smoothed.degree and sharp.chains >= 4:
        return [sharp, Census(smoothed, anneals // 4)]
    return [sharp]


def _ladder(landscape: Landscape, warm: float) -> Schedule:
    settings = landscape.settings
    sweeps: float
    if landscape.is_small:  # single sites decide the shape, so the ladder must melt it
        hot = landscape.critical_temperature / 2
        sweeps = settings.sweeps or 3 * settings.start_sweeps
    else:
        sweeps = settings.sweeps or settings.usual_sweeps * min(1, 1.5 * landscape.graininess)
        hot = warm * min(1, sweeps / _HEALING)
    work = sweeps * landscape.cost.typical_sweep
    if isinstance(fixed := settings.temperatures, int):
        return Schedule(settings.rungs, hot, work)
    degree = landscape.leading_degree
    if settings.sweeps:
        return Schedule(settings.rungs, fixed[0], work, fixed, leading_degree=degree)
    hot_sweep = landscape.cost.sweep(_MELTED_FLIPS * landscape.cost.spins)
    return Schedule.until_measured(fixed, degree, hot_sweep, _MEASURING_WORK[settings.effort])


def _published_method(usual: Recipe) -> Recipe:
    """As in Llamas et al.: anneal a random lawn, anneal its boundary, and descend."""
    landscape = usual.landscape
    settings, cost, critical = landscape.settings, landscape.cost, landscape.critical_temperature
    work = (settings.sweeps or 4 * settings.start_sweeps) * cost.sweep(_MELTING_FLIPS * cost.spins)
    ladders = {
        "annealing": Schedule(settings.rungs, 1.1 * critical, work, exchanges=False),
        "boundary": Schedule(settings.rungs, 0.3 * critical, work / 4, exchanges=False),
    }
    return replace(usual, method="published", random_starts=settings.rungs, ladders=ladders)


def recipe_for(problem: Problem, sites: int, settings: Settings) -> Recipe:
    """Plan the search for a problem as it is `solved`."""
    searched = replace(problem.smaller, jump=problem.jump.normalised(), symmetry=settings.symmetry)
    landscape = Landscape(searched, sites, settings)
    if is_flat(problem):  # all lawns score the same, so a random one will do
        return Recipe(problem, landscape, "flat", random_starts=1)
    cost, graininess = landscape.cost, landscape.graininess
    share = 1 if landscape.is_small else min(1, _SETTLING + _GRAINY_SETTLING * graininess)
    settling = settings.start_sweeps * cost.typical_sweep * share
    warm = landscape.critical_temperature * min(graininess + _SETTLING, _WARMEST)
    usual = Recipe(problem, landscape, "formulas", settling_work=settling, warm=warm)
    if settings.method == "anneal":
        return _published_method(usual)
    formulas = formulas_for(landscape) if settings.structured_starts else []
    if len(formulas) > _CROWD and not (landscape.is_small or landscape.is_patterned):
        fewest = min(settings.start_sweeps, PRESETS["quick"].start_sweeps)
        sweeps = max(settings.start_sweeps * _CROWD / len(formulas), fewest)
        usual = replace(usual, settling_work=sweeps * cost.typical_sweep * share)
    usual = replace(usual, formulas=formulas, ladders={"tempering": _ladder(landscape, warm)})
    if anneals := _anneals(landscape, bool(formulas)):
        censuses = _censuses(landscape, anneals)
        return replace(
            usual, method="chains" if censuses[0].chains else "anneals", censuses=censuses
        )
    count = settings.random_starts
    if count is None:
        is_listed = formulas and settings.levels and not landscape.is_small
        count = 0 if is_listed else settings.finalists * (32 if landscape.is_small else 1)
    melting = 2 * settings.start_sweeps * cost.sweep(_MELTING_FLIPS * cost.spins)
    if not formulas:
        count = max(count, 1)
    method = "random starts" if count else "formulas"
    return replace(usual, method=method, random_starts=count, melting_work=melting)
