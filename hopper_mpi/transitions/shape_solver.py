"""Following outlines and searching afresh, on a team, within a limit, and from any checkpoint.

Every outcome goes into the state under the number of its call. A resumed survey therefore makes
the same calls again, and gets the same answers at once.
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

#: A gap may have this many fresh searches for each hundredth of π.
_SEARCHES = {"quick": 4, "normal": 4, "deep": 10}
#: A gap that is wider than this many hundredths of π gets no more for it.
_WIDEST = 6
#: A finished outline needs no rough pass to move by less than this, in θ/π.
_NEAR = 2e-3
#: A gap may relax this many outlines for each search that it may have.
RELAXATIONS = 20


def most_searches(effort: str, width: float) -> int:
    """The limit on the fresh searches in a gap of this width in θ/π."""
    return round(_SEARCHES[effort] * min(max(1, 100 * width), _WIDEST))


def _problem_at(problem: Problem, angle: float) -> Problem:
    return problem.at(angle * math.pi)


def _described(problem: Problem, sharp: ScoredOutline, _crew: Team) -> State:
    from hopper_mpi.analysis.shape import outline_measures

    measures, _ = outline_measures(sharp.outline, problem)
    is_plain = bool(sharp.probability < hemisphere(problem)[1] + LEAD)
    facts = {"kind": ShapeKind.of(measures), "amplitudes": measures["amplitudes"]}
    return facts | {"sharp": sharp.to_state(), "is_plain": is_plain}


def _shape(angle: float, state: State) -> Shape:
    if not state:
        raise DegenerateOutline("the outline degenerated")
    sharp = ScoredOutline.from_state(state["sharp"])
    regime, *counts = state["kind"]
    return Shape(
        angle, sharp, ShapeKind(Regime(regime), *counts), state["amplitudes"], state["is_plain"]
    )


@dataclass
class TeamShapeSolver:
    """A `ShapeSolver` for one setup on one grid."""

    #: Each fresh search is this one, at another angle.
    template: Search
    #: The gap, in θ/π.
    width: float
    team: Team
    state: State

    def __post_init__(self) -> None:
        self.problem = self.template.problem
        self.effort = self.template.settings.effort
        self.is_divided = self.problem.setup is not Setup.NON_ANTIPODAL
        self._limit = most_searches(self.effort, self.width)
        self._calls = self._relaxations = 0
        #: What each fresh search found, by angle.
        self.found: dict[float, Result] = {}

    def _next_state(self) -> State:
        self._calls += 1
        return self.state.setdefault(str(self._calls), {})

    def _pause(self) -> None:
        self.team.pause(lambda: self.state, len(self.found) / (self._limit + 1))

    def _shared(self, jobs: Sequence[Callable[[Team], State]]) -> list[State]:
        done = self._next_state()
        for _ in self.team.work_through({str(n): job for n, job in enumerate(jobs)}, done):
            self._pause()
        return [done[str(n)] for n in range(len(jobs))]

    def describe(self, ends: list[tuple[float, ScoredOutline]]) -> list[Shape]:
        jobs = [partial(_described, _problem_at(self.problem, at), sharp) for at, sharp in ends]
        states = self._shared(jobs)
        return [_shape(at, state) for (at, _), state in zip(ends, states, strict=True)]

    def check_work(self) -> None:
        if len(self.found) >= self._limit:
            raise OutOfWork

    def _followed(self, shape: Shape, angle: float, finely: bool, crew: Team) -> State:
        problem = _problem_at(self.problem, angle)
        sharp = None
        if not shape.is_plain:
            start = replace(shape.sharp, name="followed", origin=Origin.NEIGHBOUR)
            try:
                is_near = finely and abs(angle - shape.angle) < _NEAR
                theta = shape.angle * math.pi
                sharp = (
                    start if is_near else relax_at_angle(start, theta, problem, self.effort, crew)
                )
                if finely:
                    sharp = relax_again(problem, sharp, PASSES[self.effort][1], crew)
            except DegenerateOutline:
                return {}
        north, plain = hemisphere(problem)
        if sharp and abs(sharp.probability - plain) >= LEAD:
            return _described(problem, sharp, crew) | {"is_plain": False}
        sharp = ScoredOutline(Outline.of(north), plain, "hemisphere", Origin.FORMULA)
        return _described(problem, sharp, crew)

    def follow(self, moves: list[tuple[Shape, float]], finely: bool) -> list[Shape]:
        self._relaxations += len(moves)
        if self._relaxations > RELAXATIONS * self._limit:
            raise OutOfWork
        states = self._shared([partial(self._followed, *move, finely) for move in moves])
        return [_shape(angle, state) for (_, angle), state in zip(moves, states, strict=True)]

    def search(self, angle: float) -> Shape:
        self.check_work()
        state = self._next_state()
        progress = len(self.found) / (self._limit + 1)
        team = Within(self.team, self.state, str(self._calls), (progress, progress))
        search = replace(self.template, problem=_problem_at(self.problem, angle))
        found = solve(
            search if search.needs_grid else replace(search, grid=None), False, team, state
        )
        self.found[angle] = found
        if not (sharp := own_scored_outline(found)):
            raise DegenerateOutline("the search gave no outline")
        return self.describe([(angle, sharp)])[0]

    def result_at(self, angle: float, sharp: ScoredOutline) -> Result:
        """Unless the grid was searched there, its sites take their colours from the outline."""
        problem, grid = _problem_at(self.problem, angle), self.template.grid
        found = self.found.get(angle) or Result(problem, None, None, None)
        if grid and not found.grid:
            lawns = lawns_on(sharp.outline, grid, problem)
            exact = probability(grid, lawns, problem.jump, self.team)
            details = found.details | {"winning_start": "its outline"}
            found = Result(problem, grid, exact, lawns, details)
        return outlined(found, {"best": sharp.to_state()}, self.effort)
