"""Populations found shapes. Rounds of hops then breed them, with less and less symmetry."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from hopper_mpi.search.soft.basins import Basin, Basins
from hopper_mpi.search.soft.hopping import BREEDING, FREEING, LOOSENING, Hopping, Round
from hopper_mpi.search.soft.lawns import SoftLawn, distinct
from hopper_mpi.search.soft.populations import (
    GENERATION,
    Annealer,
    Symmetry,
    generation_for,
    symmetry_of,
)
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import BATCH_WORK, State, Team

_FOUNDING, _HOPPING = "founding", "hopping"
#: So many shapes are kept at the end, and so many of one family, whose variants would crowd out
#: other shapes.
_KEPT, _KEPT_KIN = 80, 5
#: A grid's smoothing favours coarser patterns than sharp jumps do. So those shapes are judged again
#: by sharp jumps, and hop under them in side rounds. The best of so many families win those.
_SHARP, _SHARP_WINNERS = "sharp", 2


class Contest(NamedTuple):
    #: The generations that a population should have, and the populations' share of the work.
    generations: int
    founding: float
    rounds: tuple[Round, ...]
    #: Under sharp jumps, where a search has such side rounds.
    sharp: tuple[Round, ...] = (Round(BREEDING, 0.3, 0.7, coldest=0.6), Round(FREEING, 0.05, 3))


USUAL_CONTEST = Contest(6, 0.55, (Round(BREEDING, 0.3, 0.8), Round(FREEING, 0.15, 1.5)))


def _basins(state: State) -> list[Basin]:
    return Basins(state.get(_HOPPING, {}).get("basins")).shapes


@dataclass(frozen=True)
class SoftSearch:
    annealer: Annealer
    #: In the order in which more work buys them.
    symmetries: list[Symmetry]
    work: float
    #: The symmetry that no shape may lose.
    least_folds: int = 1
    #: Plain anneals to make as well, with no resampling.
    restarts: int = 0
    #: For neighbouring angles, where other shapes are easy to find. Populations are founded
    #: there in turn, and then move home. None is home itself.
    neighbours: tuple[Annealer | None, ...] = (None,)
    #: Lawns that compete as they are, each as a name and a function from points to heights.
    guesses: tuple[tuple[str, Callable], ...] = ()
    contest: Contest = USUAL_CONTEST
    #: For jumps without the grid's smoothing.
    sharp: Annealer | None = None

    @cached_property
    def populations(self) -> dict[str, Symmetry]:
        each = sum(map(self.annealer.work, self.symmetries)) / max(len(self.symmetries), 1)
        share = self.work * self.contest.founding / (each or 1)
        count = max(
            round(share / self.contest.generations), min(len(self.symmetries), math.ceil(share))
        )
        kinds = (
            [self.symmetries[n % len(self.symmetries)] for n in range(count)]
            if self.symmetries
            else []
        )
        return {f"{kind} {n + 1}": kind for n, kind in enumerate(kinds)}

    @property
    def total_work(self) -> float:
        sharply = sum(own.share for own in self.contest.sharp) if self.sharp else 0
        shares = bool(self.symmetries) * (1 + sharply)
        return shares * self.work + self.restarts * self.annealer.work(Symmetry(1), 1)

    def _population(
        self, symmetry: Symmetry, work: float, key: int, away: Annealer | None
    ) -> list[SoftLawn]:
        generations, parents = work / self.annealer.work(symmetry), []
        size, count = generation_for(generations), max(1, round(generations))
        if away and count > 2:
            visitors = away.evolve(symmetry, [], count - count // 3, size, key + 1)
            parents = [SoftLawn(shape=one["shape"], gain=-math.inf) for one in visitors]
            count //= 3
        found = self.annealer.evolve(symmetry, parents, count, size, key)
        return [one for one in found if one["gain"] > -math.inf]

    def _found(self, team: Team, state: State, key: int) -> Iterator[float]:
        work = self.work * self.contest.founding / max(len(self.populations), 1)
        jobs = {}
        for place, (name, symmetry) in enumerate(self.populations.items()):
            away = self.neighbours[place % len(self.neighbours)]
            jobs[name] = partial(
                self._population, symmetry, work, stream(key, _FOUNDING, name), away
            )
        return team.work_through(jobs, state, math.ceil(BATCH_WORK / (work + 1)))

    def _founders(self, founded: State) -> Iterator[list[Basin]]:
        """They are taken out of the state, since a fine search has a great many."""
        for name, symmetry in self.populations.items():
            lawns = enumerate(founded.pop(name))
            yield [Basin.of(name, name + "'" * place, symmetry, lawn) for place, lawn in lawns]

    def _contest(self, team: Team, state: State, key: int) -> Iterator[float]:
        done = self.contest.founding
        hopping = Hopping(self.annealer, self.symmetries, key, state.get(_HOPPING, {}))
        if _HOPPING not in state:
            for fraction in self._found(team, state.setdefault(_FOUNDING, {}), key):
                yield done * fraction
            for founders in self._founders(state[_FOUNDING]):
                hopping.basins.add(founders)
        for own in self.contest.rounds if self.symmetries else ():
            for fraction in hopping.play(own, self.work * own.share, self.least_folds, team):
                state[_HOPPING] = hopping.snapshot()
                yield done + own.share * fraction
            done += own.share
        hopping.basins.keep(_KEPT, _KEPT_KIN)
        state[_HOPPING] = hopping.snapshot()

    def run(self, team: Team, state: State, key: int) -> Iterator[float]:
        """Fill `state` with the shapes that are found, yielding the share that is done."""
        yield from self._contest(team, state, key)
        plain = Symmetry(self.least_folds)
        jobs = {
            f"random {n + 1}": partial(
                self.annealer.evolve, plain, [], 1, 1, stream(key, "random", n)
            )
            for n in range(self.restarts)
        }
        for name, heights in self.guesses:
            jobs[name] = partial(self.annealer.settle, heights, stream(key, name))
        for _ in team.work_through(jobs, state.setdefault("restarts", {}), GENERATION):
            yield 1.0
        if self.sharp:
            for _ in self._breed_sharply(self.sharp, team, state, key):
                yield 1.0
        self.annealer.forget_grids()

    def _breed_sharply(
        self, sharp: Annealer, team: Team, state: State, key: int
    ) -> Iterator[float]:
        own, rivals = state.setdefault(_SHARP, {}), dict(self.winners(state, _KEPT, math.inf))
        hopping = Hopping(sharp, self.symmetries, stream(key, _SHARP), own.get(_HOPPING, {}))
        if _HOPPING not in own:
            kinds = {name: symmetry_of(lawn["shape"]) for name, lawn in rivals.items()}
            order, judged = sorted(kinds, key=kinds.__getitem__), own.setdefault("judged", {})
            jobs = {name: partial(sharp.gain_of, kinds[name], rivals[name]) for name in order}
            yield from team.work_through(jobs, judged, _KEPT)
            lawns = {
                name: SoftLawn(shape=rivals[name]["shape"], gain=judged[name]) for name in order
            }
            hopping.basins.add([Basin.of(name, name, kinds[name], lawns[name]) for name in order])
        for step in self.contest.sharp if self.symmetries else ():
            for fraction in hopping.play(step, self.work * step.share, 1, team):
                own[_HOPPING] = hopping.snapshot()
                yield fraction
        hopping.basins.keep(_SHARP_WINNERS, 1)
        own[_HOPPING] = hopping.snapshot()

    @staticmethod
    def sharp_winners(state: State) -> list[SoftLawn]:
        """The best for sharp jumps, first."""
        return [one.lawn for one in _basins(state.get(_SHARP, {}))]

    def winners(self, state: State, count: int, margin: float) -> list[tuple[str, SoftLawn]]:
        """The best distinct shapes, each with a name."""
        lawns, names = list[SoftLawn](), {}
        for title in sorted(state.keys() - {_SHARP, _HOPPING}):  # older checkpoints have all rounds
            suffix = f", {title}" if title in (BREEDING, LOOSENING, FREEING) else ""
            for name in sorted(state[title]):
                for place, lawn in enumerate(state[title][name]):
                    lawns.append(lawn.copy())  # it may have survived several rounds
                    names[id(lawns[-1])] = name + suffix + "'" * place
        for basin in _basins(state):
            lawns.append(basin.lawn)
            names[id(lawns[-1])] = basin.name
        best = max((lawn["gain"] for lawn in lawns), default=0.0)
        close = distinct([lawn for lawn in lawns if lawn["gain"] >= best - margin])
        return [(names[id(lawn)], lawn) for lawn in close[:count]]
