"""`Search`: one try at a problem with one seed and one set of settings, and its estimated work.

A search looks for the best lawn, the region on which the grasshopper must land. It has up to four
parts, which `solve.py` runs: anneals of soft lawns (colours between −1 and 1), ladders of replica
exchange that look for stripes, relaxing (locally optimising) the best shapes into an outline on the
sphere itself, and a search on a grid's sites. This file decides which of them are needed.

The leading degree ℓ* is the spherical-harmonic degree that gains most from the jump. A pattern is
fine if ℓ* is above `FINE_DEGREE`. A fine pattern is a labyrinth if the jump is far from 0 and π.
Near π it is stripes.

Work is in units of about a nanosecond on one core. The constants of that model steer only
scheduling and predicted times, and never a result.

A `problem` is a setup (the rule that lawns obey), a jump, and the lawn's area as a share of the
sphere. Its `solved` form has two lawns beyond π/2 mirrored to π − θ, and its `standard` form
also complements an area above a half. It is flat if all lawns tie. `jump.radius` is the jump's
distance from 0 or π in radians, and `jump.mean_angle` is θ averaged over any jitter. An effort
(quick, normal or deep) sets how much work is spent. `settings` are the user's options for the
search. A `Share` is (work, the most ranks that can share it).

A jump is the grasshopper's hop through the angle θ, and a jitter is a random spread of θ. A grid is
a set of sites that sample the sphere. A start is a lawn from which optimising begins.
"""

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

#: The work of making an outline whose edge is short, at each effort.
_WORK = {"quick": 2e8, "normal": 7e8, "deep": 3e9}
#: A labyrinth's outline takes `_WORK` × (ℓ* / `_PLAIN_DEGREE`)².
_PLAIN_DEGREE = 7
#: The cap on ℓ* in that estimate, since no search finds a finer labyrinth.
_FINEST_DEGREE = 100
#: Any other outline takes `_WORK` once, and once more for each this many degrees of its pattern.
_DEGREES_PER_WORK = 8
#: That degree is at least this number divided by the jump's distance from 0 or π, in radians.
_DEGREE_TIMES_RADIUS = 0.3
#: That degree is capped at this number.
_MOST_COSTED_DEGREE = 60
#: An outline in `two_lawn` or `non_antipodal` takes this multiple of an antipodal one's work.
_OTHER_SETUP_FACTOR = 1.6
#: The share of the work of relaxing a labyrinth that is serial: every rank of a sub-team repeats
#: it.
_REPEATED_IN_LABYRINTHS = 0.1
#: The same share for fine stripes.
_REPEATED_IN_STRIPES = 0.35
#: The ripples on fine stripes take this multiple of the work of a smooth edge.
_RIPPLES = 2
#: The most ranks that are taken to share the parallel work of relaxing one outline.
_MOST_SUB_TEAM_RANKS = 48
#: The least distance of θ from 0 or π for a search with no grid, in radians. Closer than this,
#: stripes would need over a million vertices.
_FINEST_JUMP = 1e-3
#: A jitter (a spread of the jump's angle) whose deviation is this many lattice spacings hides the
#: lattice. A search on the grid then gains under 5e-5 in P over the sampled outline, and is
#: skipped.
_WIDE_JITTER = 6
#: Relaxing an outline from a nearby angle takes this share of the work of making one afresh.
OFFER_SHARE = 0.15
#: Checking and scoring straight stripes takes this work, divided by (π − θ)².
_SCORING_STRIPES = 3e5


def outline_work(problem: Problem, effort: str) -> float:
    """Return the estimated work of making an outline, which grows with the length of its edge.

    Near π, an antipodal outline takes at least the work of scoring straight stripes. That term
    is dropped within 1e-3 radians of π, where it would diverge.
    """
    degree = min(leading_degree(problem) or 0, _FINEST_DEGREE)
    if is_labyrinth(problem):
        work = _WORK[effort] * (degree / _PLAIN_DEGREE) ** 2
    else:
        fineness = min(max(degree, _DEGREE_TIMES_RADIUS / problem.jump.radius), _MOST_COSTED_DEGREE)
        work = _WORK[effort] * (1 + fineness / _DEGREES_PER_WORK)
    if problem.setup is not Setup.ANTIPODAL:
        return _OTHER_SETUP_FACTOR * work
    if degree > FINE_DEGREE and not is_labyrinth(problem):
        work *= _RIPPLES
    gap = math.pi - problem.jump.mean_angle
    return max(work, _SCORING_STRIPES / gap**2) if gap > 1e-3 else work


def outline_shares(problem: Problem, work: float) -> list[Share]:
    """Split an outline's `work` into parts, each with the most ranks that can share it.

    Starts are relaxed side by side in the rough pass, and then the winner alone in the fine pass.
    For a fine pattern, a sub-team of ranks can also share each outline, so each pass has a serial
    and a parallel part.

    The rough pass is taken to be 2/3 of the work for a coarse pattern, with half of the `RIVALS`
    (the most starts) at once. For a fine pattern it is 1/4, with 4 starts.
    """
    if (leading_degree(problem) or 0) <= FINE_DEGREE:
        return [Share(work * 2 / 3, RIVALS // 2), Share(work / 3)]
    passes = [Share(work / 4, 4), Share(work * 3 / 4)]
    share = _REPEATED_IN_LABYRINTHS if is_labyrinth(problem) else _REPEATED_IN_STRIPES
    repeated = [Share(share * part, starts) for part, starts in passes]
    return repeated + [
        Share((1 - share) * part, _MOST_SUB_TEAM_RANKS * starts) for part, starts in passes
    ]


def settings_text(settings: Settings) -> str:
    """Return all the settings as JSON, which goes into a search's signature and its record."""
    return json.dumps(asdict(settings), sort_keys=True)


@dataclass(frozen=True, eq=False)
class Search:
    """All that decides the result of one search, with the plans for its parts."""

    #: The problem as the user posed it, before any mirroring or complementing.
    problem: Problem
    #: With None, no grid is searched, and only the outline is made.
    grid: Grid | None
    settings: Settings
    seed: int
    #: The effort at which the outline is made. With None, only the grid's lawn is found.
    outline_effort: str | None
    #: The user's own starts.
    given: Sequence[Given] = ()

    @property
    def name(self) -> str:
        """Return a digest that tells this search from others of the same problem and grid.

        It names the search's record in the result.
        """
        starts = [start.digest for start in self.given]
        return digest(repr((ALGORITHM, self.seed, settings_text(self.settings), starts)).encode())

    @cached_property
    def grid_plan(self) -> GridPlan | None:
        """Return the plan for the search on the grid, or None if the grid is not searched."""
        if not self.grid or self._only_samples_outline:
            return None
        return grid_plan_for(self.problem.solved, self.grid.size, self.settings)

    @property
    def _only_samples_outline(self) -> bool:
        """Return whether the grid's lawn is just the outline, sampled at the sites.

        That is so under a wide jitter, unless the outline or a list of temperatures needs the grid
        to be searched.
        """
        jitter = self.problem.jump.jitter
        if not (self.grid and self.outline_effort and jitter):
            return False
        is_asked_for = isinstance(self.settings.temperatures, tuple) or self.needs_grid
        return jitter.deviation >= _WIDE_JITTER * self.grid.spacing and not is_asked_for

    @cached_property
    def anneal_plan(self) -> AnnealPlan | None:
        """Return the plan for the anneals, if the outline or the grid's lawn starts from any.

        The grid's `sharp_anneals` are those for jumps of exactly θ, with no smoothing.
        """
        if self.outline_effort:
            return anneal_plan_for(self.problem.standard, self.settings)
        return self.grid_plan.sharp_anneals if self.grid_plan else None

    @cached_property
    def ladders(self) -> StripeLadders | None:
        """Return the plan for the ladders, if the outline or the grid's lawn starts from any."""
        if self.outline_effort:
            return ladders_for(self.problem.standard, self.settings)
        return self.grid_plan.stripe_ladders if self.grid_plan else None

    @cached_property
    def needs_grid(self) -> bool:
        """Return whether the outline must start from the grid's lawns.

        That is so if the settings ask for the grid alone, or if no anneal, ladder or formula gives
        a shape.

        `structured_starts` is the setting that allows formulas. A problem in which all lawns
        tie, or whose angles are all 0 or π, needs no shape.
        """
        standard, settings = self.problem.standard, self.settings
        if settings.is_grid_only or is_flat(standard) or standard.jump.has_only_endpoints:
            return settings.is_grid_only
        if anneal_plan_for(standard, settings) or ladders_for(standard, settings):
            return False
        is_fine = (leading_degree(standard) or 0) > FINE_DEGREE
        return not settings.structured_starts or (is_fine and not has_formulas(standard))

    @cached_property
    def shares(self) -> dict[str, list[Share]]:
        """Return the estimated work of each part by name, with the ranks that can share it."""
        effort, problem = self.outline_effort, self.problem.standard
        return {
            "anneals": self.anneal_plan.shares if self.anneal_plan else [],
            "ladders": self.ladders.shares if self.ladders else [],
            "outline": outline_shares(problem, outline_work(problem, effort)) if effort else [],
            "grid": self.grid_plan.shares if self.grid_plan else [],
        }

    @property
    def work(self) -> float:
        """Return the estimated work of all the parts together."""
        return sum(share.work for shares in self.shares.values() for share in shares)

    @property
    def work_range(self) -> tuple[float, float] | None:
        """Return the least and most work if a ladder on the grid sets its own length, or None.

        None means that `work` is the only estimate. The range goes into predicted times.
        """
        if not (self.grid_plan and (ends := self.grid_plan.work_range)):
            return None
        rest = self.work - self.grid_plan.work
        return rest + ends[0], rest + ends[1]


def check_without_grid(
    problem: Problem, settings: Settings, sharpen: bool, why: str | None = None
) -> None:
    """Raise InputError if this search cannot be done with no grid.

    `sharpen` says whether an outline is to be made. If the user named a grid that was dropped,
    `why` gives the reason, which then begins the message. Jobs and `optimise` call this first, to
    refuse such a search before any work is done.
    """
    try:
        _check_without_grid(problem, settings, sharpen)
    except InputError as error:
        if not why:
            raise
        raise InputError(
            f"{why} {problem.jump.kernel}, so only 'grid: none' or a finer grid will do. {error}"
        ) from None


def _check_without_grid(problem: Problem, settings: Settings, sharpen: bool) -> None:
    """Raise InputError if the settings need a grid, or if nothing else could give an outline.

    `sharpen` says whether an outline is to be made. `beyond_ladders` gives advice if stripes are
    wanted from noise at an angle where no ladder runs.
    """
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
