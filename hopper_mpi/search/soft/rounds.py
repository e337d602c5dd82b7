"""Populations compete in rounds. The best of each round go on, with less and less symmetry."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from hopper_mpi.search.soft.populations import GENERATION, Annealer, SoftLawn, Symmetry, distinct
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import BATCH_WORK, State, Team


class Round(NamedTuple):
    #: As in checkpoints and in `winning_start`.
    title: str
    #: Its share of the work, and its populations as a share of the first round's.
    share: float
    survivors: float


FOUNDING, BREEDING, LOOSENING, FREEING = "founding", "breeding", "loosening", "freeing"
#: A grid's smoothing favours coarser patterns than sharp jumps do. So in a side round, so many
#: shapes are judged by sharp jumps, and so many of those are bred, with this share of the work.
_SHARP, _REJUDGED, _SHARP_PARENTS, _SHARP_SHARE = "sharp", 48, 2, 0.1


class Contest(NamedTuple):
    #: The generations that a population should have at first.
    generations: int
    rounds: tuple[Round, ...]


USUAL_CONTEST = Contest(
    6, (Round(FOUNDING, 0.55, 1), Round(BREEDING, 0.3, 1 / 4), Round(FREEING, 0.15, 1 / 12))
)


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
        share = self.work * self.contest.rounds[0].share / (each or 1)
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
        shares = bool(self.symmetries) + _SHARP_SHARE * bool(self.sharp)
        return shares * self.work + self.restarts * self.annealer.work(Symmetry(1), 1)

    def _evolve(
        self,
        symmetry: Symmetry,
        parents: list[SoftLawn],
        work: float,
        key: int,
        away: Annealer | None,
    ) -> list[SoftLawn]:
        generations = work / self.annealer.work(symmetry)
        size, count = (
            max(1, min(GENERATION, round(GENERATION * generations))),
            max(1, round(generations)),
        )
        if away and count > 2:
            visitors = away.evolve(symmetry, [], count - count // 3, size, key + 1)
            parents, count = (
                [SoftLawn(shape=one["shape"], gain=-math.inf) for one in visitors],
                count // 3,
            )
        found = self.annealer.evolve(symmetry, parents, count, size, key)
        return [one for one in found if one["gain"] > -math.inf]

    def _symmetry(self, name: str, title: str) -> Symmetry:
        """What a population keeps in a round. Loosening leaves it only an exact mirror."""
        first = self.populations[name]
        if title == FOUNDING:
            return first
        folds = first.folds if title == BREEDING else self.least_folds
        has_mirror = first.is_exact and title != FREEING
        return first._replace(folds=folds) if has_mirror else Symmetry(folds)

    def run(self, team: Team, state: State, key: int) -> Iterator[float]:
        """Fill `state` with each round's shapes by population, yielding the share that is done."""
        field: dict[str, list[SoftLawn]] = {name: [] for name in self.populations}
        done = 0.0
        for title, share, part in self.contest.rounds:
            names = sorted(field, key=lambda name: -field[name][0]["gain"] if field[name] else 0)
            names, jobs = names[: math.ceil(part * len(names))], {}
            for place, name in enumerate(names):
                symmetry, away = self._symmetry(name, title), None
                if title == FOUNDING:
                    away = self.neighbours[place % len(self.neighbours)]
                work = self.work * share / len(names)
                if title == FOUNDING or work > self.annealer.work(symmetry, 1):
                    jobs[name] = partial(
                        self._evolve, symmetry, field[name], work, stream(key, title, name), away
                    )
            batch = math.ceil(BATCH_WORK * len(names) / (self.work * share + 1)) or 1
            for fraction in team.work_through(jobs, state.setdefault(title, {}), batch):
                yield done + share * fraction
            field |= {name: state[title][name] for name in jobs}
            done += share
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
            yield done
        if self.sharp:
            for _ in self._breed_sharply(self.sharp, team, state, key):
                yield done
        self.annealer.forget_grids()

    def _breed_sharply(
        self, sharp: Annealer, team: Team, state: State, key: int
    ) -> Iterator[float]:
        own, plain = state.setdefault(_SHARP, {}), Symmetry(1)
        judged, bred = own.setdefault("judged", {}), own.setdefault("bred", {})
        rivals = dict(self.winners(state, _REJUDGED, math.inf))
        jobs = {name: partial(sharp.gain_of, plain, lawn) for name, lawn in rivals.items()}
        yield from team.work_through(jobs, judged, _REJUDGED)
        generations = round(self.work * _SHARP_SHARE / _SHARP_PARENTS / sharp.work(plain))
        breeding = {}
        for name in sorted(rivals, key=lambda name: -judged[name])[:_SHARP_PARENTS]:
            parent = SoftLawn(shape=rivals[name]["shape"], gain=judged[name])
            plan = (plain, [parent], max(generations, 1), GENERATION, stream(key, _SHARP, name))
            breeding[name] = partial(sharp.evolve, *plan)
        yield from team.work_through(breeding, bred)

    @staticmethod
    def sharp_winners(state: State) -> list[SoftLawn]:
        """The best for sharp jumps, first."""
        bred = state.get(_SHARP, {}).get("bred", {})
        return distinct([bred[name][0] for name in sorted(bred)])

    def winners(self, state: State, count: int, margin: float) -> list[tuple[str, SoftLawn]]:
        """The best distinct shapes, each with a name."""
        lawns, names = list[SoftLawn](), {}
        for title in sorted(state.keys() - {_SHARP}):
            suffix = f", {title}" if title in (BREEDING, LOOSENING, FREEING) else ""
            for name in sorted(state[title]):
                for place, lawn in enumerate(state[title][name]):
                    lawns.append(lawn.copy())  # it may have survived several rounds
                    names[id(lawns[-1])] = name + suffix + "'" * place
        best = max((lawn["gain"] for lawn in lawns), default=0.0)
        close = distinct([lawn for lawn in lawns if lawn["gain"] >= best - margin])
        return [(names[id(lawn)], lawn) for lawn in close[:count]]
