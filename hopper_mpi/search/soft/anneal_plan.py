"""All the anneals of one point, shared among a team, and a count of the shapes that they end in."""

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

#: Soft lawns and a grid can each misjudge the difference between two shapes by this much P.
_RANKING_ERROR = 2e-4
#: There is a chain for so many of an effort's anneals. Beyond the second number as a leading
#: degree, chains cost so much that there are fewer.
_ANNEALS_A_CHAIN, _COSTLY = 7, 18
#: Each round halves the chains, and gives each of the rest so many hops.
_ROUNDS, HOPS = 4, 8
#: The most shapes that are held.
_KEPT = 128

Job = Callable[[], list[Shape]]


def margin(problem: Problem) -> float:
    """A shape that seems to be behind by less than this much P may yet be the best."""
    return _RANKING_ERROR / cap_sine(problem.area)


def leading(shapes: Sequence[Shape], problem: Problem) -> list[Shape]:
    """Those that are within the `margin` of the first, which is the best."""
    return [
        shape for shape in shapes if shape.probability >= shapes[0].probability - margin(problem)
    ]


@dataclass(frozen=True)
class AnnealPlan:
    annealer: Annealer
    #: The anneals that the effort asks for.
    budget: int

    @property
    def chains(self) -> int:
        """0, unless the pattern is fine. Chains of hops then take over from single anneals."""
        degree = self.annealer.degree
        layers = self.annealer.problem.setup.layers
        if degree <= FINE_DEGREE:
            return 0
        share = min(1, (_COSTLY / degree) ** 2) / layers
        return max(1, int(share * self.budget / _ANNEALS_A_CHAIN))

    @property
    def anneals(self) -> int:
        """How many anneals are begun. Most of a chain's are dropped while they are warm."""
        return self.chains * SCREENED * BATCH if self.chains else self.budget

    def _survivors(self, turn: int) -> tuple[int, int]:
        """The chains that go into a round, from round 1 on, and the hops that each makes."""
        count = self.chains // 2**turn
        return min(count, _KEPT), HOPS * max(1, count // _KEPT)

    def _loosened(self, symmetry: Symmetry, turn: int) -> Symmetry:
        """The last round but one leaves a chain only its mirror, and the last not even that."""
        if turn == _ROUNDS - 1:
            return self.annealer.free._replace(mirrored=symmetry.mirrored)
        return self.annealer.free if turn == _ROUNDS else symmetry

    @property
    def shares(self) -> list[Share]:
        """For each round: its work, and how many jobs that is split into."""
        annealer, steps = self.annealer, self.annealer.steps
        if not self.chains:
            batches = math.ceil(self.budget / BATCH)
            return [Share(batches * annealer.cooling_work(annealer.free, steps * 4 // 3), batches)]
        usual = annealer.free._replace(mirrored=True)
        rounds = [Share(self.chains * annealer.cooling_work(usual, SCREENED * steps), self.chains)]
        for turn in range(1, _ROUNDS + 1):
            count, hops = self._survivors(turn)
            each = annealer.cooling_work(self._loosened(usual, turn), 2 * steps)
            if count:
                rounds.append(Share(count * hops * each, count))
        return rounds

    @property
    def work(self) -> float:
        return sum(share.work for share in self.shares)

    def _jobs(self, turn: int, parents: list[Shape], key: int) -> list[Job]:
        annealer = self.annealer
        if turn:
            count, hops = self._survivors(turn)
            round_key = stream(key, "round", turn)
            return [
                partial(
                    annealer.basin_hop, round_key, shape, self._loosened(shape.symmetry, turn), hops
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
        """Fill `state`, yielding the share that is done.

        Shapes are counted in the order of their jobs, however many of those ran at once.
        """
        shares = self.shares
        if not state:
            state |= {"round": 0, "done": 0, "parents": [], "found": []}
        while (turn := state["round"]) < len(shares):
            parents = list(map(Shape.from_state, state["parents"]))
            found = list(map(Shape.from_state, state["found"]))
            jobs = self._jobs(turn, parents, key)
            share = shares[turn]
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
                yield (turn + state["done"] / len(jobs)) / len(shares)
            # A chain that has dropped out still has its shape.
            found = distinct(found + parents[len(jobs) :])[:_KEPT]
            state |= {
                "round": turn + 1,
                "done": 0,
                "parents": [shape.to_state() for shape in found],
                "found": [],
            }

    def shapes(self, state: State) -> list[Shape]:
        """Those of a finished census that are worth keeping, best first.

        A grid's smoothing reorders labyrinths by far more than the `margin`, so all of those are.
        """
        self.annealer.forget_meshes()
        shapes = list(map(Shape.from_state, state["parents"]))
        return shapes if self.chains else leading(shapes, self.annealer.problem)
