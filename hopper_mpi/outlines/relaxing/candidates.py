"""A contest between outlines: each start is relaxed roughly, and finished if it might win."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from hopper_mpi.model.likeness import place_of
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.harmonics import amplitudes_of
from hopper_mpi.outlines.outline import DegenerateOutline, OutlineStart, ScoredOutline
from hopper_mpi.outlines.relaxing.passes import MARGIN, Relaxation, relax_finely, relax_start
from hopper_mpi.support.team import State, Team

#: Ripples are deep if the fine pass gains over this many times the rough pass's loss.
_DEEP_RIPPLES = 3

Job = Callable[[Team], ScoredOutline]


def _attempt(problem: Problem, job: Job, crew: Team) -> State:
    try:
        sharp = job(crew)
    except DegenerateOutline as error:
        return {"failure": str(error)}
    return sharp.to_state() | {"amplitudes": amplitudes_of(sharp.outline, problem)}


class Candidates:
    """Every outcome goes into `state`, so a resumed contest has the same outcomes at once."""

    def __init__(
        self, problem: Problem, passes: tuple[Relaxation, Relaxation], team: Team, state: State
    ) -> None:
        self._problem = problem
        self._rough_pass, self._fine_pass = passes
        self._team = team
        self._state: State = {"rough": {}, "fine": {}} | state
        self._blur = self._rough_pass.polygon_error * problem.jump.scale
        #: By the name of its start: each outline after the rough pass, and after the fine one.
        self.rough: dict[str, ScoredOutline] = {}
        self.fine: dict[str, ScoredOutline] = {}

    @property
    def leader(self) -> ScoredOutline | None:
        return max(self.fine.values(), key=lambda sharp: sharp.probability, default=None)

    @property
    def best_rough(self) -> float:
        return max((sharp.probability for sharp in self.rough.values()), default=-math.inf)

    @property
    def has_deep_ripples(self) -> bool:
        """Whether the leader gained much from the fine pass."""
        if not (leader := self.leader):
            return False
        return leader.probability - self.rough[leader.name].probability > _DEEP_RIPPLES * self._blur

    def failure(self, start: OutlineStart) -> str | None:
        return self._state["rough"][start.name].get("failure")

    def amplitudes(self) -> dict[str, np.ndarray]:
        """By the name of each start, those of the outline that it has become."""
        ends = dict.fromkeys(self.rough, "rough") | dict.fromkeys(self.fine, "fine")
        return {name: self._state[kind][name]["amplitudes"] for name, kind in ends.items()}

    def enter(self, starts: Sequence[OutlineStart], least: float, most: int) -> None:
        """Finish up to `most` of these, of those that come near the best and are above `least`."""
        problem = self._problem
        jobs = {
            start.name: partial(relax_start, problem, start, self._rough_pass) for start in starts
        }
        found = self._run("rough", jobs)
        self.rough |= found
        least = max(least, self.best_rough - MARGIN * self._blur)
        close = [sharp for sharp in found.values() if sharp.probability > least]
        chosen = self._distinct(close)[:most]
        self._finish(chosen)
        leader = self.leader
        if most > 1 and leader and leader.name in found:
            # Ripples grow differently on each copy of a shape, so a second copy may end higher.
            others = [sharp for sharp in close if sharp.name not in self.fine]
            if self.has_deep_ripples and others:
                self._finish([max(others, key=lambda sharp: sharp.probability)])

    def _finish(self, outlines: Iterable[ScoredOutline]) -> None:
        problem, fine_pass = self._problem, self._fine_pass
        jobs = {sharp.name: partial(relax_finely, problem, sharp, fine_pass) for sharp in outlines}
        self.fine |= self._run("fine", jobs)

    def _distinct(self, outlines: Iterable[ScoredOutline]) -> list[ScoredOutline]:
        """The outlines, best first, without those that tie with a better one of their shape."""
        kept: list[ScoredOutline] = []
        for sharp in sorted(outlines, key=lambda sharp: -sharp.probability):
            ties = (other for other in kept if other.probability - sharp.probability < self._blur)
            shapes = [self._state["rough"][other.name]["amplitudes"] for other in ties]
            if place_of(self._state["rough"][sharp.name]["amplitudes"], shapes) is None:
                kept.append(sharp)
        return kept

    def _run(self, kind: str, jobs: Mapping[str, Job]) -> dict[str, ScoredOutline]:
        """The outlines of those jobs that do not fail."""
        done = self._state[kind]
        attempts = {name: partial(_attempt, self._problem, job) for name, job in jobs.items()}
        for share in self._team.work_through(attempts, done):
            progress = 0.9 if self.fine else 0.45 * share + (0.45 if kind == "fine" else 0)
            self._team.pause(lambda: self._state, progress)
        valid = (name for name in jobs if "failure" not in done[name])
        return {name: ScoredOutline.from_state(done[name]) for name in valid}
