"""The plan of all the anneals for one problem, and the loop that shares them among MPI ranks.

An *anneal* cools a lawn, the region on which the grasshopper must land, from noise into a *shape*.
P is the chance that a jump from the lawn succeeds. The plan collects the distinct shapes, and
counts how often each is found. `annealing.py` makes the plan, and `solving/solve.py` and
`grid_search.py` run it.

A coarse pattern gets one round of independent anneals. In a fine one, whose leading spherical
harmonic degree ℓ* is over `FINE_DEGREE`, no two anneals end alike. So round 0 begins basin-hopping
*chains*, and in each later round the better half of them go on to *hop*: to shake their shape, cool
it again, and keep any gain. *Work* is in about nanoseconds.

A `problem` is the jump, the lawn's area and the rules that it obeys. `cap_sine(area)` is 2√(area ×
(1 − area)), which is 1 for half of the sphere. The `annealer` cools BATCH lawns at a time, for
`steps` steps, and begins each chain from the best of SCREENED batches. Its `degree` is ℓ*, and
`free` is the problem's own symmetry, with none added. `key` seeds the random streams. A `Share` is
a part of the work, with its `width`: the most MPI ranks that can share it.

A jump is a hop of angle θ in a random direction. A team is the MPI ranks that share the plan. A
grid is a set of sites on which the shapes may later be cooled, and it smooths the jump by spreading
θ.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from hopper_mpi.model.areas import cap_sine
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import FINE_DEGREE
from hopper_mpi.search.soft.anneals import BATCH, SCREENED, Annealer
from hopper_mpi.search.soft.shapes import Shape, Symmetry, add, distinct
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import BATCH_WORK, Share, State, Team

#: Anneals and a grid can each get the difference in P between two shapes wrong by this amount, for
#: lawns of half the sphere.
_RANKING_ERROR = 2e-4
#: The anneals of the budget that one chain replaces. Fewer would give more chains, for more work.
_ANNEALS_A_CHAIN = 7
#: Beyond this ℓ*, chains are so costly that their number falls as 1/ℓ*².
_COSTLY_DEGREE = 18
#: The rounds of hops. Each halves the chains, so more rounds spend more on the few best.
_ROUNDS = 4
#: The hops that each surviving chain makes in a round. More search deeper, for more work.
HOPS = 8
#: The most shapes that are held, which bounds memory and the size of a checkpoint.
_KEPT = 128

#: A piece of work for one rank, which returns the shapes that it found.
Job = Callable[[], list[Shape]]


def margin(problem: Problem) -> float:
    """Return the gap in P within which a shape that seems to be behind may yet be the best."""
    return _RANKING_ERROR / cap_sine(problem.area)


def leading(shapes: Sequence[Shape], problem: Problem) -> list[Shape]:
    """Return those of `shapes`, which are sorted best first, within the `margin` of the first.

    Only those could still win, so only they are worth the costly later steps.
    """
    return [
        shape for shape in shapes if shape.probability >= shapes[0].probability - margin(problem)
    ]


@dataclass(frozen=True)
class AnnealPlan:
    """The anneals or chains that one `annealer` will run, and their work."""

    annealer: Annealer
    #: The number of anneals that the search's effort asks for.
    budget: int

    @property
    def chains(self) -> int:
        """Return the number of chains, which is 0 unless the pattern is fine.

        chains = budget / `_ANNEALS_A_CHAIN` / layers × min(1, (`_COSTLY_DEGREE` / ℓ*)²), and at
        least 1. There are two layers if there are two lawns.
        """
        degree = self.annealer.degree
        layers = self.annealer.problem.setup.layers
        if degree <= FINE_DEGREE:
            return 0
        share = min(1, (_COSTLY_DEGREE / degree) ** 2) / layers
        return max(1, int(share * self.budget / _ANNEALS_A_CHAIN))

    @property
    def anneals(self) -> int:
        """Return how many anneals are begun. Most of a chain's are dropped while they are warm.

        Results record this count, and a run's forecast shows it.
        """
        return self.chains * SCREENED * BATCH if self.chains else self.budget

    def _survivors(self, round_number: int) -> tuple[int, int]:
        """Return how many chains go into a round, from round 1 on, and the hops that each makes.

        If more than `_KEPT` would go in, those that do get more hops instead.
        """
        count = self.chains // 2**round_number
        return min(count, _KEPT), HOPS * max(1, count // _KEPT)

    def _loosened(self, symmetry: Symmetry, round_number: int) -> Symmetry:
        """Return the symmetry that a chain with `symmetry` keeps in this round.

        The last round but one leaves only its mirror, and the last not even that. The problem's own
        symmetry always stays. The best fine patterns are only nearly symmetric, so a symmetry helps
        early and costs P at the end.
        """
        if round_number == _ROUNDS - 1:
            return self.annealer.free._replace(mirrored=symmetry.mirrored)
        return self.annealer.free if round_number == _ROUNDS else symmetry

    @property
    def shares(self) -> list[Share]:
        """Return for each round its work, and the number of jobs that it is split into.

        They give the estimate of time, and the size of the batches between checkpoints.
        """
        annealer, steps = self.annealer, self.annealer.steps
        if not self.chains:
            batches = math.ceil(self.budget / BATCH)
            return [Share(batches * annealer.cooling_work(annealer.free, steps * 4 // 3), batches)]
        usual = annealer.free._replace(mirrored=True)
        rounds = [Share(self.chains * annealer.cooling_work(usual, SCREENED * steps), self.chains)]
        for round_number in range(1, _ROUNDS + 1):
            count, hops = self._survivors(round_number)
            each = annealer.cooling_work(self._loosened(usual, round_number), 2 * steps)
            if count:
                rounds.append(Share(count * hops * each, count))
        return rounds

    @property
    def work(self) -> float:
        """Return the total work of all rounds."""
        return sum(share.work for share in self.shares)

    def _jobs(self, round_number: int, parents: list[Shape], key: int) -> list[Job]:
        """Return the jobs of one round. `parents` are the last round's shapes, best first."""
        annealer = self.annealer
        if round_number:
            count, hops = self._survivors(round_number)
            round_key = stream(key, "round", round_number)
            return [
                partial(
                    annealer.basin_hop,
                    round_key,
                    shape,
                    self._loosened(shape.symmetry, round_number),
                    hops,
                )
                for shape in parents[:count]
            ]
        if self.chains:
            return [partial(annealer.begin_chain, key, number) for number in range(self.chains)]
        firsts = enumerate(range(0, self.budget, BATCH))
        return [
            partial(annealer.batch, key, n, min(BATCH, self.budget - first)) for n, first in firsts
        ]

    def run(self, team: Team, state: State, key: int) -> Iterator[float]:
        """Run the plan on the ranks of `team`, yielding the fraction that is done.

        `state` starts empty or comes from a checkpoint, and is updated in place before each yield.
        It holds the `round`, the jobs `done` in it, the shapes `found` in it, and the last round's
        shapes as `parents`. `key` seeds the random streams. Shapes are merged in the order of their
        jobs, so the result does not depend on the number of ranks.
        """
        shares = self.shares
        if not state:
            state |= {"round": 0, "done": 0, "parents": [], "found": []}
        while (round_number := state["round"]) < len(shares):
            parents = list(map(Shape.from_state, state["parents"]))
            found = list(map(Shape.from_state, state["found"]))
            jobs = self._jobs(round_number, parents, key)
            share = shares[round_number]
            at_once = team.size * math.ceil(BATCH_WORK * share.width / share.work)
            while batch := jobs[state["done"] :][:at_once]:
                for shapes in team.map(operator.call, batch):
                    for shape in shapes:
                        add(found, shape)
                        del found[_KEPT:]
                state |= {
                    "done": state["done"] + len(batch),
                    "found": [shape.to_state() for shape in found],
                }
                yield (round_number + state["done"] / len(jobs)) / len(shares)
            # Chains that sat out this round keep their shapes in the list.
            found = distinct(found + parents[len(jobs) :])[:_KEPT]
            state |= {
                "round": round_number + 1,
                "done": 0,
                "parents": [shape.to_state() for shape in found],
                "found": [],
            }

    def shapes(self, state: State) -> list[Shape]:
        """Return the shapes worth keeping from a finished `state`, best first. Free the meshes.

        Those are the shapes within the `margin`, or all that chains found, since a grid's smoothing
        reorders fine patterns by far more than the margin.
        """
        self.annealer.forget_meshes()
        shapes = list(map(Shape.from_state, state["parents"]))
        return shapes if self.chains else leading(shapes, self.annealer.problem)
