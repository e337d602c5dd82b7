"""The candidate outlines of one problem: each gets a rough pass, and the best get a fine pass.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An outline is a polygon for the lawn's edge, and to
relax it is to optimise it locally from a start, or first guess. The rough pass has few vertices and
steps, and ranks the starts cheaply. The fine pass has more of both. `sharpen.py` supplies the
starts.

The polygon error is the P that is lost by drawing a smooth edge as a polygon. Ripples are fine
waves on the edge, which only the fine pass resolves. A shape's amplitudes are the root of its power
in each degree of spherical harmonics, and tell shapes apart whatever their orientation.

A `problem` is the jump and the rules that the lawn obeys. `jump.scale` is Σ |weight| over the
jump's angles, which is 1 for a single angle. A `sub_team` is the MPI ranks that relax one outline.
`place_of` finds the same shape in a list of amplitudes, or gives None.
"""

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

#: Ripples are deep if the fine pass gains over this many times the rough pass's polygon error. A
#: lower value spends extra fine passes on more problems.
_DEEP_RIPPLES = 3

#: Relaxes one outline, on the team of MPI ranks that it is given.
Job = Callable[[Team], ScoredOutline]


def _attempt(problem: Problem, job: Job, sub_team: Team) -> State:
    """Run `job`, and return its outline and amplitudes for a checkpoint, or else why it failed."""
    try:
        scored = job(sub_team)
    except DegenerateOutline as error:
        return {"failure": str(error)}
    return scored.to_state() | {"amplitudes": amplitudes_of(scored.outline, problem)}


class Candidates:
    """The outlines that have been relaxed so far for one problem.

    `passes` holds the settings of the rough and fine passes, and the MPI ranks of `team` share the
    starts. Every outcome is checkpointed, so a run that resumes from `state` repeats no work.
    """

    def __init__(
        self, problem: Problem, passes: tuple[Relaxation, Relaxation], team: Team, state: State
    ) -> None:
        """Start afresh if `state` is empty, or else resume from that checkpoint.

        Under "rough" and "fine", `state` maps the name of each start to what `_attempt` returned.
        """
        self._problem = problem
        self._rough_pass, self._fine_pass = passes
        self._team = team
        self._state: State = {"rough": {}, "fine": {}} | state
        #: The rough pass's polygon error. Smaller differences in its P mean nothing.
        self._rough_error = self._rough_pass.polygon_error * problem.jump.scale
        #: By the name of its start: each outline after the rough pass, and after the fine one.
        self.rough: dict[str, ScoredOutline] = {}
        self.fine: dict[str, ScoredOutline] = {}

    @property
    def leader(self) -> ScoredOutline | None:
        """The best outline that has had the fine pass, if any has."""
        return max(self.fine.values(), key=lambda scored: scored.probability, default=None)

    @property
    def best_rough(self) -> float:
        """The highest P after the rough pass, or −∞ if there is none.

        It is the P that a new start must come near to earn the fine pass.
        """
        return max((scored.probability for scored in self.rough.values()), default=-math.inf)

    @property
    def has_deep_ripples(self) -> bool:
        """Whether the fine pass raised the leader's P by over `_DEEP_RIPPLES` polygon errors.

        Other copies of its shape may then grow better ripples, and are worth a fine pass too.
        """
        if not (leader := self.leader):
            return False
        return (
            leader.probability - self.rough[leader.name].probability
            > _DEEP_RIPPLES * self._rough_error
        )

    def failure(self, start: OutlineStart) -> str | None:
        """Return why this start's rough pass gave no outline, or None if it gave one.

        `sharpen` gives this as the reason when every start fails.
        """
        return self._state["rough"][start.name].get("failure")

    def amplitudes(self) -> dict[str, np.ndarray]:
        """Return the amplitudes of each start's latest outline, by the name of the start.

        They let the caller tell which starts ended in the same shape.
        """
        ends = dict.fromkeys(self.rough, "rough") | dict.fromkeys(self.fine, "fine")
        return {name: self._state[kind][name]["amplitudes"] for name, kind in ends.items()}

    def enter(self, starts: Sequence[OutlineStart], least: float, most: int) -> None:
        """Give every start the rough pass, and up to `most` distinct shapes the fine pass.

        To go on, an outline's rough P must be above `least`, and within MARGIN polygon errors of
        the best so far. If `most` > 1 and a new leader has deep ripples, one more outline goes on.
        """
        problem = self._problem
        jobs = {
            start.name: partial(relax_start, problem, start, self._rough_pass) for start in starts
        }
        found = self._run("rough", jobs)
        self.rough |= found
        least = max(least, self.best_rough - MARGIN * self._rough_error)
        close = [scored for scored in found.values() if scored.probability > least]
        chosen = self._distinct(close)[:most]
        self._run_fine_pass(chosen)
        leader = self.leader
        if most > 1 and leader and leader.name in found:
            # Ripples grow differently on each copy of a shape, so a second copy may end higher.
            others = [scored for scored in close if scored.name not in self.fine]
            if self.has_deep_ripples and others:
                self._run_fine_pass([max(others, key=lambda scored: scored.probability)])

    def _run_fine_pass(self, outlines: Iterable[ScoredOutline]) -> None:
        """Give these outlines the fine pass, and add the outcomes to `self.fine`."""
        problem, fine_pass = self._problem, self._fine_pass
        jobs = {
            scored.name: partial(relax_finely, problem, scored, fine_pass) for scored in outlines
        }
        self.fine |= self._run("fine", jobs)

    def _distinct(self, outlines: Iterable[ScoredOutline]) -> list[ScoredOutline]:
        """Return the outlines, best first, without any that ties with a better one of its shape.

        That spares the costly fine pass for repeats. A tie is a gap in P under the rough pass's
        polygon error.
        """
        kept: list[ScoredOutline] = []
        for scored in sorted(outlines, key=lambda scored: -scored.probability):
            ties = (
                other
                for other in kept
                if other.probability - scored.probability < self._rough_error
            )
            shapes = [self._state["rough"][other.name]["amplitudes"] for other in ties]
            if place_of(self._state["rough"][scored.name]["amplitudes"], shapes) is None:
                kept.append(scored)
        return kept

    def _run(self, kind: str, jobs: Mapping[str, Job]) -> dict[str, ScoredOutline]:
        """Run the jobs that are not yet done, and return the outlines of all that did not fail.

        `kind` is "rough" or "fine". After each batch, the team may save a checkpoint or stop.
        `jobs` is keyed by the name of each start. `work_through` deals them to sub-teams, stores
        their outcomes in `done`, and yields the share that is finished.
        """
        done = self._state[kind]
        attempts = {name: partial(_attempt, self._problem, job) for name, job in jobs.items()}
        for share in self._team.work_through(attempts, done):
            # For progress reports, the first rough and fine passes count for 45% each.
            progress = 0.9 if self.fine else 0.45 * share + (0.45 if kind == "fine" else 0)
            self._team.pause(lambda: self._state, progress)
        valid = (name for name in jobs if "failure" not in done[name])
        return {name: ScoredOutline.from_state(done[name]) for name in valid}
