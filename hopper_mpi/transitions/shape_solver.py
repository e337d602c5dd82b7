"""The relaxing and searching that a survey of transitions asks for, on a team of MPI ranks.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. `locate.py` surveys a gap between two angles for
changes in the lawn's best shape. It follows outlines (polygons for the lawn's edge) by relaxing
them, or optimising them locally, at other angles. It also asks for fresh searches. This file does
both, within a limit on the work. Every `angle` is θ/π.

Each outcome goes into the checkpoint state under the number of its call. A resumed survey therefore
makes the same calls again, and gets the same answers at once.

A `problem` is a setup (the rule that lawns obey), a jump, and the lawn's area as a share of the
sphere. An effort (quick, normal or deep) sets how much work is spent. A `ScoredOutline` is an
outline with its P. A `Shape` adds its angle, its kind and its spectrum, and holds the outline as
`sharp`. `LEAD` is the least difference in P that is real. Relaxing has a quick rough pass and an
accurate fine pass, which `PASSES[effort]` lists in that order. A `sub_team` is the ranks that
share one job.

A search is one try at the best lawn, with one seed. A grid is a set of sites that sample the
sphere, and a site's colour says whether it is on the lawn.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from hopper_mpi.analysis.regimes import Regime, ShapeKind
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.outlines.drawn import hemisphere
from hopper_mpi.outlines.outline import DegenerateOutline, Origin, Outline, ScoredOutline
from hopper_mpi.outlines.relaxing.passes import PASSES, relax_again, relax_at_angle
from hopper_mpi.outlines.tracing.trace import lawns_on
from hopper_mpi.results.outline import own_scored_outline
from hopper_mpi.results.result import Result
from hopper_mpi.solving.outline import outlined
from hopper_mpi.solving.search import Search
from hopper_mpi.solving.solve import solve
from hopper_mpi.support.team import State, Team, Within
from hopper_mpi.transitions.locate import LEAD, OutOfWork, Shape

#: By effort, the fresh searches that a gap may have for each 0.01π of its width. More leave fewer
#: gaps unresolved, and take longer.
_SEARCHES = {"quick": 4, "normal": 4, "deep": 10}
#: The greatest width that counts toward that limit, in hundredths of π.
_WIDEST = 6
#: An outline that has had the fine pass needs no rough pass to move by less than this, in θ/π.
_NEAR = 2e-3
#: A gap may relax this many outlines for each search that it may have.
RELAXATIONS = 20


def most_searches(effort: str, width: float) -> int:
    """Return the limit on the fresh searches in a gap of this `width`, in θ/π."""
    return round(_SEARCHES[effort] * min(max(1, 100 * width), _WIDEST))


def _problem_at(problem: Problem, angle: float) -> Problem:
    """Return the same problem with a jump of `angle` × π radians."""
    return problem.at(angle * math.pi)


def _described(problem: Problem, scored: ScoredOutline, _sub_team: Team) -> State:
    """Return an outline with its kind of shape and its spectrum, as checkpoint state for `_shape`.

    It is plain if its P is not clearly above the hemisphere's. The team is unused, but every shared
    job is given one.
    """
    from hopper_mpi.analysis.shape import outline_measures

    measures, _ = outline_measures(scored.outline, problem)
    is_plain = bool(scored.probability < hemisphere(problem)[1] + LEAD)
    facts = {"kind": ShapeKind.of(measures), "amplitudes": measures["amplitudes"]}
    return facts | {"sharp": scored.to_state(), "is_plain": is_plain}


def _shape(angle: float, state: State) -> Shape:
    """Return the `Shape` in a state from `_described`. An empty state raises DegenerateOutline."""
    if not state:
        raise DegenerateOutline("the outline degenerated")
    scored = ScoredOutline.from_state(state["sharp"])
    regime, *counts = state["kind"]
    return Shape(
        angle, scored, ShapeKind(Regime(regime), *counts), state["amplitudes"], state["is_plain"]
    )


@dataclass
class TeamShapeSolver:
    """A `ShapeSolver` for one setup on one grid."""

    #: Each fresh search is this one, at another angle.
    template: Search
    #: The width of the gap, in θ/π.
    width: float
    team: Team
    #: The checkpoint, which is updated in place: each call's outcomes, under its number.
    state: State

    def __post_init__(self) -> None:
        """Take the problem and effort from the template, and set the limit on fresh searches.

        `is_divided` says that no shape can be followed across π/2. That is so in the setups
        whose lawns are antipodal, since all such lawns tie there.
        """
        self.problem = self.template.problem
        self.effort = self.template.settings.effort
        self.is_divided = self.problem.setup is not Setup.NON_ANTIPODAL
        self._limit = most_searches(self.effort, self.width)
        self._calls = self._relaxations = 0
        #: What each fresh search found, by angle.
        self.found: dict[float, Result] = {}

    def _next_state(self) -> State:
        """Return the next call's part of the checkpoint, which is empty unless it is resumed."""
        self._calls += 1
        return self.state.setdefault(str(self._calls), {})

    def _pause(self) -> None:
        """Report progress, and let the team save a checkpoint or stop."""
        self.team.pause(lambda: self.state, len(self.found) / (self._limit + 1))

    def _shared(self, jobs: Sequence[Callable[[Team], State]]) -> list[State]:
        """Share the jobs among the team, skipping any that are done, and return their outcomes."""
        done = self._next_state()
        for _ in self.team.work_through({str(n): job for n, job in enumerate(jobs)}, done):
            self._pause()
        return [done[str(n)] for n in range(len(jobs))]

    def describe(self, ends: list[tuple[float, ScoredOutline]]) -> list[Shape]:
        """Return the `Shape` of each (angle, outline), without relaxing it.

        This gives a survey the shapes at its two ends, and that of each search.
        """
        jobs = [partial(_described, _problem_at(self.problem, at), scored) for at, scored in ends]
        states = self._shared(jobs)
        return [_shape(at, state) for (at, _), state in zip(ends, states, strict=True)]

    def check_work(self) -> None:
        """Raise OutOfWork if the gap has used all its fresh searches."""
        if len(self.found) >= self._limit:
            raise OutOfWork

    def _followed(self, shape: Shape, angle: float, finely: bool, sub_team: Team) -> State:
        """Relax `shape` at `angle`, and return its state, which is empty if it degenerates.

        It gets rough passes on the way, and with `finely` the fine pass. A plain shape, or one that
        ends in a tie with the hemisphere, becomes the hemisphere.
        """
        problem = _problem_at(self.problem, angle)
        scored = None
        if not shape.is_plain:
            start = replace(shape.sharp, name="followed", origin=Origin.NEIGHBOUR)
            try:
                is_near = finely and abs(angle - shape.angle) < _NEAR
                theta = shape.angle * math.pi
                scored = (
                    start
                    if is_near
                    else relax_at_angle(start, theta, problem, self.effort, sub_team)
                )
                if finely:
                    scored = relax_again(problem, scored, PASSES[self.effort][1], sub_team)
            except DegenerateOutline:
                return {}
        north, plain = hemisphere(problem)
        if scored and abs(scored.probability - plain) >= LEAD:
            return _described(problem, scored, sub_team) | {"is_plain": False}
        scored = ScoredOutline(Outline.of(north), plain, "hemisphere", Origin.FORMULA)
        return _described(problem, scored, sub_team)

    def follow(self, moves: list[tuple[Shape, float]], finely: bool) -> list[Shape]:
        """Return each (shape, angle) of `moves` relaxed there. Raises OutOfWork past the limit.

        With `finely`, each gets the fine pass too.
        """
        self._relaxations += len(moves)
        if self._relaxations > RELAXATIONS * self._limit:
            raise OutOfWork
        states = self._shared([partial(self._followed, *move, finely) for move in moves])
        return [_shape(angle, state) for (_, angle), state in zip(moves, states, strict=True)]

    def search(self, angle: float) -> Shape:
        """Run a fresh search at `angle`, keep its result in `found`, and return its best shape.

        The grid is left out unless the outline must start from the grid's lawn (`needs_grid`).
        """
        self.check_work()
        state = self._next_state()
        progress = len(self.found) / (self._limit + 1)
        team = Within(self.team, self.state, str(self._calls), (progress, progress))
        search = replace(self.template, problem=_problem_at(self.problem, angle))
        # False: the measures of the shape are not stored with the result.
        found = solve(
            search if search.needs_grid else replace(search, grid=None), False, team, state
        )
        self.found[angle] = found
        if not (scored := own_scored_outline(found)):
            raise DegenerateOutline("the search gave no outline")
        return self.describe([(angle, scored)])[0]

    def result_at(self, angle: float, scored: ScoredOutline) -> Result:
        """Return the result to store at `angle`, with the outline `scored`.

        If there is a grid, and it was not searched there, its sites take their colours from the
        outline. The transitions stage calls this for each angle that the survey added inside the
        gap.
        """
        problem, grid = _problem_at(self.problem, angle), self.template.grid
        found = self.found.get(angle) or Result(problem, None, None, None)
        if grid and not found.grid:
            lawns = lawns_on(scored.outline, grid, problem)
            exact = probability(grid, lawns, problem.jump, self.team)
            details = found.details | {"winning_start": "its outline"}
            found = Result(problem, grid, exact, lawns, details)
        return outlined(found, {"best": scored.to_state()}, self.effort)
