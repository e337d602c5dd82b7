"""The search at one point: anneal soft lawns, cool every start on the grid, and temper the best."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hopper_mpi.grids.folding import fold, wheel
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.probability import probability
from hopper_mpi.model.setups import to_lawns
from hopper_mpi.search.migration import VERSION, carried_lawns
from hopper_mpi.search.offers import Offer
from hopper_mpi.search.recipe import OFFER_SHARE, Recipe
from hopper_mpi.search.starts import Given, Noise, Soft, Start
from hopper_mpi.search.sweeps.system import SpinSystem
from hopper_mpi.search.tempering.ladder import Ladder, Schedule
from hopper_mpi.search.tempering.pool import Candidate, candidate_of, finalists, ranked
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import BATCH_WORK, State, Team

#: Candidates this close in P have found the same optimum.
_AGREEMENT = 3e-5
#: Soft lawns and the grid can each misjudge the difference between two shapes by this much P.
_MISJUDGED = 3e-4
#: A start that was cooled briefly can still gain this much P on a rival.
_UNSETTLED = 5e-5
_RUNNERS_UP = 2
#: A random start is cooled from this share of the critical temperature.
_MELTED = 0.95


@dataclass(frozen=True, eq=False)
class Found:
    lawns: np.ndarray
    probability: float
    #: The start that won.
    origin: str
    diagnostics: State
    #: Close rivals of other shapes, for sharpening: packed bits, shape (n, layers, N/8).
    runners_up: np.ndarray


class Search:
    """A search that can stop at any pause, and resume on any team with the same result.

    Its state files everything under the name of a step and of a start, never under a position.
    A release with other steps or starts therefore keeps whatever it finds there.
    With `offers_only`, it only cools the offers. It never ends below an offer that has a P.
    `grids` holds those of the offers, by name.
    """

    def __init__(
        self,
        recipe: Recipe,
        grid: Grid,
        seed: int,
        team: Team,
        offers: Sequence[Offer] = (),
        offers_only: bool = False,
        grids: Mapping[str, Grid] | None = None,
    ) -> None:
        self.recipe, self.grid, self.team = recipe, grid, team
        self.offers, self.offers_only = list(offers), offers_only
        self.grids = {**(grids or {}), grid.name: grid}
        self.key = stream(seed, recipe.problem.setup, recipe.problem.jump, grid.size, offers_only)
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

    def run(self) -> Found:
        recipe = self.recipe
        ladders = {} if self.offers_only else recipe.ladders
        total, done = recipe.work, 0.0

        def follow(step: Iterator[float], work: float) -> None:
            nonlocal done
            for fraction in step:
                self.team.pause(self.snapshot, min((done + fraction * work) / total, 1))
            done += work

        if recipe.soft and not self.offers_only:
            follow(recipe.soft.run(self.team, self._state["bred"], self.key), recipe.soft_work)
        folds, antipodal = recipe.landscape.settings.symmetry, recipe.problem.setup.is_antipodal
        folding = wheel(self.grid.size, folds, antipodal) if folds else fold(self.grid, antipodal)
        system, starts = SpinSystem(recipe.landscape.cost, folding, self.team), self._starts()
        follow(self._cool(system, starts), recipe.cooling_work(len(starts)))
        if ladders and recipe.solo_work:
            follow(self._anneal_best(system, starts), recipe.solo_work)
        for name, schedule in ladders.items():
            if name not in self._state["tempered"]:
                follow(self._temper(system, name, schedule), schedule.total)
        pool = self._pool()
        count = 1 if folds else 1 + _RUNNERS_UP
        chosen = finalists(
            pool, count, _MISJUDGED * recipe.problem.jump.scale, 3 / self.grid.size + 2e-5
        )
        best, *rivals = (system.from_sites(candidate.bits) for candidate in chosen)
        kept = [best, *self._sharp_rivals(system), *rivals][:count]
        lawns = [system.lawns_on(self.grid, bits) for bits in kept]
        del system
        return self._outcome(pool, lawns, len(starts))

    def _sharp_rivals(self, system: SpinSystem) -> list[np.ndarray]:
        """They are not cooled, since the grid would draw them to its own liking."""
        if not (soft := self.recipe.soft):
            return []
        bred = soft.sharp_winners(self._state["bred"])
        return [system.from_shape(soft.annealer.sampler(lawn["shape"])) for lawn in bred]

    def _starts(self) -> list[Start]:
        recipe, starts = self.recipe, list[Start]()
        starts += [Given(one.name, self.grids[one.grid], one.colours) for one in self.offers]
        for name, packed in self._state.get("carried", {}).items():
            colours = 2 * np.unpackbits(packed, axis=1, count=self.grid.size).view(np.int8) - 1
            starts.append(Given(name, self.grid, colours))
        if self.offers_only:
            return starts
        starts += recipe.formulas
        if soft := recipe.soft:
            for name, lawn in soft.winners(
                self._state["bred"],
                recipe.soft_finalists,
                2 * _MISJUDGED / recipe.landscape.critical_temperature,
            ):
                starts.append(Soft(name, partial(soft.annealer.sampler, lawn["shape"])))
        return starts + [Noise(f"random {n + 1}", self.key) for n in range(recipe.random_starts)]

    def _cool(self, system: SpinSystem, starts: list[Start]) -> Iterator[float]:
        recipe = self.recipe

        def cool(start: Start) -> State:
            replica, key = system.replica(start.bits(system)), stream(self.key, "cool", start.name)
            if isinstance(start, Noise) and recipe.melting_work:
                system.cool(
                    replica,
                    _MELTED * recipe.landscape.critical_temperature,
                    recipe.melting_work,
                    key,
                )
            elif not isinstance(start, Noise) and recipe.settling_work:
                work = recipe.settling_work * (OFFER_SHARE if self.offers_only else 1)
                system.settle(replica, recipe.warm / 2, work, key)
            system.keep(replica)
            return candidate_of(system, replica, start.name)._asdict()

        each = max(recipe.melting_work * bool(recipe.random_starts), recipe.settling_work)
        batch = math.ceil(BATCH_WORK / (each + system.cost.new_replica))
        jobs = {start.name: partial(cool, start) for start in starts}
        return self.team.work_through(jobs, self._state["cooled"], batch)

    def _anneal_best(self, system: SpinSystem, starts: list[Start]) -> Iterator[float]:
        """The best start, and the second if it is too close for a brief cooling to have ranked."""
        recipe, cooled = self.recipe, self._state["cooled"]

        def anneal(one: Candidate) -> State:
            replica = system.replica(system.from_sites(one.bits))
            system.settle(replica, recipe.warm / 4, recipe.solo_work, stream(self.key, "solo"))
            system.keep(replica)
            return candidate_of(system, replica, one.origin)._asdict()

        pool = _candidates([cooled[start.name] for start in starts])[:2]
        least = pool[0].probability - _UNSETTLED * recipe.problem.jump.scale
        jobs = {f"{c.origin}, alone": partial(anneal, c) for c in pool if c.probability >= least}
        return self.team.work_through(jobs, cooled)

    def _pool(self) -> list[Candidate]:
        entries = list(self._state["cooled"].values())
        entries += [entry for one in self._state["tempered"].values() for entry in one["pool"]]
        return _candidates(entries)

    def _temper(self, system: SpinSystem, name: str, schedule: Schedule) -> Iterator[float]:
        state, pool = self._state.pop("ladder", {}).get(name), self._pool()
        if not state:
            error = self.recipe.problem.jump.scale / system.grid.size
            seats = 1 if self.recipe.solo_work else schedule.rungs
            chosen = finalists(pool, seats, 2e-5 + 6 * error, 0.3 * error)
            if (
                self.recipe.landscape.settings.method == "anneal"
            ):  # each anneal goes on from its own best
                chosen = ranked(list({one.origin: one for one in reversed(pool)}.values()))
            state = Ladder.first_state(schedule, chosen)
        ladder = Ladder(system, schedule, self.team, stream(self.key, name), state)
        self._ladder = (name, ladder)
        yield from ladder.run()
        found = [candidate._asdict() for candidate in ladder.finish()]
        self._state["tempered"][name] = {"pool": found, "report": ladder.diagnostics()}
        self._ladder = None

    def _outcome(self, pool: list[Candidate], lawns: list[np.ndarray], starts: int) -> Found:
        best, origin = lawns[0], pool[0].origin
        exact = probability(self.grid, best, self.recipe.problem.jump, self.team)
        for offer in self.offers:
            if offer.probability is not None and offer.probability > exact:
                best, exact, origin = to_lawns(offer.colours), offer.probability, offer.name
        close = {one.origin for one in pool if one.probability > pool[0].probability - _AGREEMENT}
        reports = enumerate(one["report"] for one in self._state["tempered"].values())
        facts = {"agreeing_starts": len(close), "starts": starts}
        facts |= {f"ladder_{n}": report for n, report in reports}
        return Found(best, exact, origin, facts, np.packbits(lawns, axis=2)[1:])


def _candidates(filed: list[State]) -> list[Candidate]:
    return ranked([Candidate(**one) for one in filed])
