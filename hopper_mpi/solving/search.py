"""A search: one point, one seed and one set of settings; and the work that it will take."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import FINE_DEGREE, is_flat, is_labyrinth, leading_degree
from hopper_mpi.outlines.formulas import has_formulas
from hopper_mpi.outlines.outline import RIVALS
from hopper_mpi.results.result import digest
from hopper_mpi.search.annealing import anneal_plan_for
from hopper_mpi.search.grid_plan import GridPlan, grid_plan_for
from hopper_mpi.search.settings import ALGORITHM, Settings
from hopper_mpi.search.soft.anneal_plan import AnnealPlan
from hopper_mpi.search.stripes import StripeLadders, beyond_ladders, ladders_for
from hopper_mpi.solving.given import Given
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.team import Share

#: The work for a short edge, at each effort.
_WORK = {"quick": 2e8, "normal": 7e8, "deep": 3e9}
#: A labyrinth takes (degree / the first number)² times that. No search finds one beyond the second.
_PLAIN_DEGREE, _FINEST = 7, 100
#: The share of the work that every rank of a crew repeats, for a labyrinth and for fine stripes.
_REPEATED_IN_LABYRINTHS, _REPEATED_IN_STRIPES = 0.1, 0.35
#: The ripples on fine stripes take this multiple of the work of a smooth edge.
_RIPPLES = 2
#: The most ranks that share the rest.
_CREW = 48
#: Closer to 0 or π than this, in radians, stripes would need over a million vertices.
_FINEST_JUMP = 1e-3
#: A jitter of this many lattice spacings is wide. A search on the grid then gains under 5e-5.
_WIDE_JITTER = 6
#: Relaxing an outline from a nearby angle takes this share of the work of making one.
CARRYING_SHARE = 0.15
#: Checking and scoring straight stripes takes this work, divided by (π − θ)².
_SCORING_STRIPES = 3e5


def outline_work(problem: Problem, effort: str) -> float:
    """An estimate of the work, which grows with the length of the edge."""
    degree = min(leading_degree(problem) or 0, _FINEST)
    if is_labyrinth(problem):
        work = _WORK[effort] * (degree / _PLAIN_DEGREE) ** 2
    else:
        work = _WORK[effort] * (1 + min(max(degree, 0.3 / problem.jump.radius), 60) / 8)
    if problem.setup is not Setup.ANTIPODAL:
        return 1.6 * work
    if degree > FINE_DEGREE and not is_labyrinth(problem):
        work *= _RIPPLES
    gap = math.pi - problem.jump.mean_angle
    return max(work, _SCORING_STRIPES / gap**2) if gap > 1e-3 else work


def outline_shares(problem: Problem, work: float) -> list[Share]:
    """Starts are relaxed side by side, and then the winner alone. Crews share a fine pattern."""
    if (leading_degree(problem) or 0) <= FINE_DEGREE:
        return [Share(work * 2 / 3, RIVALS // 2), Share(work / 3)]
    passes = [Share(work / 4, 4), Share(work * 3 / 4)]
    share = _REPEATED_IN_LABYRINTHS if is_labyrinth(problem) else _REPEATED_IN_STRIPES
    repeated = [Share(share * part, starts) for part, starts in passes]
    return repeated + [Share((1 - share) * part, _CREW * starts) for part, starts in passes]


def settings_text(settings: Settings) -> str:
    """Every value that a search uses, as JSON. It signs the search, and its record holds it."""
    return json.dumps(asdict(settings), sort_keys=True)


@dataclass(frozen=True, eq=False)
class Search:
    #: As it is posed.
    problem: Problem
    grid: Grid | None
    settings: Settings
    seed: int
    #: The effort at which the outline is made. With None, only the grid's lawn is.
    outline_effort: str | None
    given: Sequence[Given] = ()

    @property
    def name(self) -> str:
        """A digest that tells it from the other searches at its point."""
        starts = [start.digest for start in self.given]
        return digest(repr((ALGORITHM, self.seed, settings_text(self.settings), starts)).encode())

    @cached_property
    def grid_plan(self) -> GridPlan | None:
        """How it searches its grid, if it does."""
        if not self.grid or self._only_samples_outline:
            return None
        return grid_plan_for(self.problem.solved, self.grid.size, self.settings)

    @property
    def _only_samples_outline(self) -> bool:
        """Whether a wide jitter hides the lattice, so that the best lawn on it is the outline's."""
        jitter = self.problem.jump.jitter
        if not (self.grid and self.outline_effort and jitter):
            return False
        is_asked_for = isinstance(self.settings.temperatures, tuple) or self.needs_grid
        return jitter.deviation >= _WIDE_JITTER * self.grid.spacing and not is_asked_for

    @cached_property
    def anneal_plan(self) -> AnnealPlan | None:
        """Its anneals, if the outline or the grid's lawn starts from them."""
        if self.outline_effort:
            return anneal_plan_for(self.problem.standard, self.settings)
        return self.grid_plan.sharp_anneals if self.grid_plan else None

    @cached_property
    def ladders(self) -> StripeLadders | None:
        """Its ladders of soft stripes, if the outline or the grid's lawn starts from them."""
        if self.outline_effort:
            return ladders_for(self.problem.standard, self.settings)
        return self.grid_plan.stripe_ladders if self.grid_plan else None

    @cached_property
    def needs_grid(self) -> bool:
        """Whether its outline starts from the grid's lawns, since nothing else gives shapes."""
        standard, settings = self.problem.standard, self.settings
        if settings.is_grid_only or is_flat(standard) or standard.jump.has_only_endpoints:
            return settings.is_grid_only
        if anneal_plan_for(standard, settings) or ladders_for(standard, settings):
            return False
        is_fine = (leading_degree(standard) or 0) > FINE_DEGREE
        return not settings.structured_starts or (is_fine and not has_formulas(standard))

    @cached_property
    def shares(self) -> dict[str, list[Share]]:
        """The work of each of its parts."""
        effort, problem = self.outline_effort, self.problem.standard
        return {
            "anneals": self.anneal_plan.shares if self.anneal_plan else [],
            "ladders": self.ladders.shares if self.ladders else [],
            "outline": outline_shares(problem, outline_work(problem, effort)) if effort else [],
            "grid": self.grid_plan.shares if self.grid_plan else [],
        }

    @property
    def work(self) -> float:
        return sum(share.work for shares in self.shares.values() for share in shares)

    @property
    def work_range(self) -> tuple[float, float] | None:
        """The least and the most work, if a ladder chooses its own length."""
        if not (self.grid_plan and (ends := self.grid_plan.work_range)):
            return None
        rest = self.work - self.grid_plan.work
        return rest + ends[0], rest + ends[1]


def check_without_grid(
    problem: Problem, settings: Settings, sharpen: bool, why: str | None = None
) -> None:
    """Refuse whatever cannot be done with no grid. `why` is given if the user did name one."""
    try:
        _check_without_grid(problem, settings, sharpen)
    except InputError as error:
        if not why:
            raise
        raise InputError(
            f"{why} {problem.jump.kernel}, so only 'grid: none' or a finer grid will do. {error}"
        ) from None


def _check_without_grid(problem: Problem, settings: Settings, sharpen: bool) -> None:
    jump = problem.jump
    reasons = {
        "'sharpen: false' leaves only the grid's lawn": not sharpen,
        "A list of 'temperatures' is measured on a grid": isinstance(settings.temperatures, tuple),
        "'levels: false' searches on the grid alone": not settings.levels,
        "'method: anneal' searches on the grid alone": settings.method == "anneal",
    }
    if reason := next((reason for reason, applies in reasons.items() if applies), None):
        raise InputError(f"{reason}, so it cannot go with 'grid: none'. Name a grid.")
    if jump.radius < _FINEST_JUMP:
        raise InputError(
            f"θ = {jump} is within {_FINEST_JUMP} radians of 0 or π, which is the limit for an "
            "outline. Give an angle further from there, or exactly 0 or pi."
        )
    if advice := beyond_ladders(problem, settings):
        raise InputError(f"With 'grid: none', there would be no lawn. {advice}")
    if not jump.is_trivial and Search(problem, None, settings, 0, settings.effort).needs_grid:
        raise InputError(
            f"At θ = {jump} the pattern is too fine for soft lawns, and no formula is in use, so "
            "only a grid can give a lawn. Name one in place of 'grid: none'."
        )
