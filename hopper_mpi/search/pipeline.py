"""The search at one point: breed soft shapes, cool every start on the grid, and temper the best."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hopper_mpi.grids.folding import fold, wheel
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.probability import probability
from hopper_mpi.model.setups import to_lawns
from hopper_mpi.search.kernel.level import Level
from hopper_mpi.search.migration import VERSION, carried_lawns
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.starts import Noise, Offer, Soft, Start
from hopper_mpi.search.tempering.ladder import Ladder, Schedule
from hopper_mpi.search.tempering.pool import Candidate, candidate_of, finalists, ranked
from hopper_mpi.streams import stream
from hopper_mpi.team import BATCH_WORK, State, Team

#: Candidates this close in P have found the same optimum.
_AGREEMENT = 3e-5
#: Soft lawns and the grid can each misjudge the difference between two shapes by this much P.
_MISJUDGED = 3e-4
#: A start that was cooled briefly can still gain this much P on a rival.
_UNSETTLED = 5e-5
_RUNNERS_UP = 2


@dataclass(frozen=True, eq=False)
class Outcome:
    lawns: np.ndarray
    probability: float
    #: The start that won.
    origin: str
    diagnostics: State
    #: Close rivals of other shapes, for sharpening: packed bits, shape (n, layers, N/8).
    runners_up: np.ndarray


class Search:
    """A search that can stop at any pause, and resume on any team with the same result.

    Its state files everything under the name of a stage and of a start, never under a position.
    A release with other stages or starts therefore keeps whatever it finds there.
    With `polishing`, it only cools the offers. It never ends below an offer that has a P.
    """

    def __init__(
        self,
        recipe: Recipe,
        grid: Grid,
        seed: int,
        team: Team,
        offers: Sequence[Offer] = (),
        polishing: bool = False,
    ) -> None:
        self.recipe, self.grid, self.team = recipe, grid, team
        self.offers, self.polishing = list(offers), polishing
        self.key = stream(seed, recipe.setup, recipe.jump, grid.size, polishing)
        self._state: State = {"version": VERSION, "bred": {}, "cooled": {}, "tempered": {}}
        self._ladder: tuple[str, Ladder] | None = None

    def snapshot(self) -> State:
        if not self._ladder:
            return self._state
        return self._state | {"ladder": {self._ladder[0]: self._ladder[1].snapshot()}}

    def restore(self, state: State) -> None:
        if "version" in state:
            self._state = state
        else:
            self._state["carried"] = carried_lawns(state, self.recipe, self.grid)

    def run(self) -> Outcome:
        recipe = self.recipe
        ladders = {} if self.polishing else recipe.ladders
        total, done = recipe.work, 0.0

        def follow(stage: Iterator[float], work: float) -> None:
            nonlocal done
            for fraction in stage:
                self.team.pause(self.snapshot, min((done + fraction * work) / total, 1))
            done += work

        if recipe.contest and not self.polishing:
            follow(
                recipe.contest.run(self.team, self._state["bred"], self.key), recipe.breeding_work
            )
        order, antipodal = recipe.settings.symmetry, recipe.setup.is_antipodal
        folding = wheel(self.grid.size, order, antipodal) if order else fold(self.grid, antipodal)
        level, starts = Level(recipe.cost, folding, self.team), self._starts()
        follow(self._cool(level, starts), recipe.cooling_work(len(starts)))
        if ladders and recipe.solo_work:
            follow(self._anneal_best(level, starts), recipe.solo_work)
        for name, schedule in ladders.items():
            if name not in self._state["tempered"]:
                follow(self._temper(level, name, schedule), schedule.total)
        pool = self._pool(level)
        count = 1 if order else 1 + _RUNNERS_UP
        chosen = finalists(pool, count, _MISJUDGED * recipe.jump.scale, 3 / self.grid.size + 2e-5)
        lawns = [level.lawns_on(self.grid, candidate.bits) for candidate in chosen]
        del level
        return self._outcome(pool, lawns, len(starts))

    def _starts(self) -> list[Start]:
        recipe, starts = self.recipe, list[Start](self.offers)
        for name, packed in self._state.get("carried", {}).items():
            colours = 2 * np.unpackbits(packed, axis=1, count=self.grid.size).view(np.int8) - 1
            starts.append(Offer(name, self.grid, colours))
        if self.polishing:
            return starts
        starts += recipe.direct_starts
        if contest := recipe.contest:
            for entry in contest.winners(
                self._state["bred"], recipe.finalists, 2 * _MISJUDGED / recipe.order
            ):
                starts.append(
                    Soft(entry["origin"], partial(contest.breeder.sampler, entry["shape"]))
                )
        return starts + [Noise(f"random {n + 1}", self.key) for n in range(recipe.random_starts)]

    def _cool(self, level: Level, starts: list[Start]) -> Iterator[float]:
        recipe = self.recipe

        def cool(start: Start) -> State:
            replica, key = level.replica(start.bits(level)), stream(self.key, "cool", start.name)
            if isinstance(start, Noise) and recipe.melting_work:
                level.cool(replica, 0.95 * recipe.order, recipe.melting_work, key)
            elif not isinstance(start, Noise) and recipe.audition_work:
                level.settle(replica, recipe.warm / 2, recipe.audition_work, key)
            return _filed(level, candidate_of(level, replica, start.name))

        each = max(recipe.melting_work * bool(recipe.random_starts), recipe.audition_work)
        batch = math.ceil(BATCH_WORK / (each + level.cost.new_replica))
        jobs = {start.name: partial(cool, start) for start in starts}
        return self.team.work_through(jobs, self._state["cooled"], batch)

    def _anneal_best(self, level: Level, starts: list[Start]) -> Iterator[float]:
        """The best start, and the second if it is too close for a brief cooling to have ranked."""
        recipe, cooled = self.recipe, self._state["cooled"]

        def anneal(one: Candidate) -> State:
            replica = level.replica(one.bits)
            level.settle(replica, recipe.warm / 4, recipe.solo_work, stream(self.key, "solo"))
            return _filed(level, candidate_of(level, replica, one.origin))

        pool = _candidates(level, [cooled[start.name] for start in starts])[:2]
        least = pool[0].probability - _UNSETTLED * recipe.jump.scale
        jobs = {f"{c.origin}, alone": partial(anneal, c) for c in pool if c.probability >= least}
        return self.team.work_through(jobs, cooled)

    def _pool(self, level: Level) -> list[Candidate]:
        entries = list(self._state["cooled"].values())
        entries += [entry for one in self._state["tempered"].values() for entry in one["pool"]]
        return _candidates(level, entries)

    def _temper(self, level: Level, name: str, schedule: Schedule) -> Iterator[float]:
        state, pool = self._state.pop("ladder", {}).get(name), self._pool(level)
        if not state:
            error = self.recipe.jump.scale / level.grid.size
            seats = 1 if self.recipe.solo_work else schedule.rungs
            chosen = finalists(pool, seats, 2e-5 + 6 * error, 0.3 * error)
            if self.recipe.settings.method == "anneal":  # each anneal goes on from its own best
                chosen = ranked(list({one.origin: one for one in reversed(pool)}.values()))
            state = Ladder.first_state(level, schedule, chosen)
        ladder = Ladder(level, schedule, self.team, stream(self.key, name), state)
        self._ladder = (name, ladder)
        yield from ladder.run()
        found = [_filed(level, candidate) for candidate in ladder.finish()]
        self._state["tempered"][name] = {"pool": found, "report": ladder.diagnostics()}
        self._ladder = None

    def _outcome(self, pool: list[Candidate], lawns: list[np.ndarray], starts: int) -> Outcome:
        best, origin = lawns[0], pool[0].origin
        exact = probability(self.grid, best, self.recipe.jump, self.team)
        for offer in self.offers:
            if offer.probability is not None and offer.probability > exact:
                best, exact, origin = to_lawns(offer.colours), offer.probability, offer.name
        close = {one.origin for one in pool if one.probability > pool[0].probability - _AGREEMENT}
        reports = enumerate(one["report"] for one in self._state["tempered"].values())
        facts = {"agreeing_starts": len(close), "starts": starts}
        facts |= {f"ladder_{n}": report for n, report in reports}
        return Outcome(best, exact, origin, facts, np.packbits(lawns, axis=2)[1:])


def _filed(level: Level, candidate: Candidate) -> State:
    return candidate._asdict() | {"bits": level.to_sites(candidate.bits)}


def _candidates(level: Level, filed: list[State]) -> list[Candidate]:
    return ranked([Candidate(**one)._replace(bits=level.from_sites(one["bits"])) for one in filed])
