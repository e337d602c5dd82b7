"""Islands compete in rounds. The best of each round breed on, with less and less symmetry."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from hopper_mpi.search.soft.islands import BROOD, Breeder, Island, distinct
from hopper_mpi.streams import stream
from hopper_mpi.team import BATCH_WORK, State, Team

#: Each round's share of the work, and its islands as a share of the first round's.
_ROUNDS = {"founding": (0.55, 1), "breeding": (0.3, 1 / 4), "freeing": (0.15, 1 / 12)}
#: The generations that an island should have at first.
_GENERATIONS = 6


@dataclass(frozen=True)
class Contest:
    breeder: Breeder
    #: The kinds of island, in the order in which more work buys them.
    kinds: list[Island]
    work: float
    #: The symmetry that no shape may lose.
    least_order: int = 1
    #: Plain anneals to make as well, with no resampling.
    restarts: int = 0
    #: For neighbouring angles, where other shapes are easy to find. Islands are founded there in
    #: turn, and then move home. None is home itself.
    neighbours: tuple[Breeder | None, ...] = (None,)
    #: Lawns that compete without breeding, each as a name and a function from points to heights.
    guests: tuple[tuple[str, Callable], ...] = ()

    @cached_property
    def islands(self) -> dict[str, Island]:
        each = sum(self.breeder.work(kind.order) for kind in self.kinds) / max(len(self.kinds), 1)
        share = self.work * _ROUNDS["founding"][0] / (each or 1)
        count = max(round(share / _GENERATIONS), min(len(self.kinds), math.ceil(share)))
        kinds = [self.kinds[n % len(self.kinds)] for n in range(count)] if self.kinds else []
        return {f"{kind} {n + 1}": kind for n, kind in enumerate(kinds)}

    def _breed(
        self, island: Island, parents: list[State], work: float, key: int, away: Breeder | None
    ) -> list[State]:
        generations = work / self.breeder.work(island.order)
        brood, count = max(1, min(BROOD, round(BROOD * generations))), max(1, round(generations))
        if away and count > 2:
            visitors = away.breed(island, [], count - count // 3, brood, key + 1)
            parents, count = [one | {"gain": -math.inf} for one in visitors], count // 3
        found = self.breeder.breed(island, parents, count, brood, key)
        return [one for one in found if one["gain"] > -math.inf]

    def run(self, team: Team, state: State, key: int) -> Iterator[float]:
        """Fill `state` with each round's shapes by island, yielding the share that is done."""
        field: dict[str, list[State]] = {name: [] for name in self.islands}
        done = 0.0
        for title, (share, part) in _ROUNDS.items():
            names = sorted(field, key=lambda name: -field[name][0]["gain"] if field[name] else 0)
            names, jobs = names[: math.ceil(part * len(names))], {}
            for place, name in enumerate(names):
                island, away = self.islands[name], self.neighbours[place % len(self.neighbours)]
                if title != "founding":
                    island = Island(self.least_order if title == "freeing" else island.order)
                    away = None
                work = self.work * share / len(names)
                if title == "founding" or work > self.breeder.work(island.order, 1):
                    jobs[name] = partial(
                        self._breed, island, field[name], work, stream(key, title, name), away
                    )
            batch = math.ceil(BATCH_WORK * len(names) / (self.work * share + 1)) or 1
            for fraction in team.work_through(jobs, state.setdefault(title, {}), batch):
                yield done + share * fraction
            field |= {name: state[title][name] for name in jobs}
            done += share
        plain = Island(self.least_order)
        jobs = {
            f"random {n + 1}": partial(
                self.breeder.breed, plain, [], 1, 1, stream(key, "random", n)
            )
            for n in range(self.restarts)
        }
        for name, heights in self.guests:
            jobs[name] = partial(self.breeder.settle, heights, stream(key, name))
        for _ in team.work_through(jobs, state.setdefault("restarts", {}), BROOD):
            yield done

    def winners(self, state: State, count: int, margin: float) -> list[State]:
        """The best distinct shapes, each with a name as its `origin`."""
        entries = [
            entry | {"origin": name + f", {title}" * (title in ("breeding", "freeing")) + "'" * n}
            for title in sorted(state)
            for name in sorted(state[title])
            for n, entry in enumerate(state[title][name])
        ]
        best = max((entry["gain"] for entry in entries), default=0.0)
        return distinct([entry for entry in entries if entry["gain"] >= best - margin])[:count]
