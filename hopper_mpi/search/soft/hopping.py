"""Rounds of hops, in which known shapes are shaken and recooled. Another round sows new ones."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from hopper_mpi.search.soft.basins import Basin, Basins
from hopper_mpi.search.soft.populations import GENERATION, Annealer, Symmetry, generation_for
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import State, Team

SOWING, BREEDING, LOOSENING, FREEING = "sowing", "breeding", "loosening", "freeing"
#: In a round. More let a find be followed up sooner, and fewer keep more ranks busy.
_WAVES, _SOWING_WAVES = 32, 4


class Round(NamedTuple):
    #: As in checkpoints and in `winning_start`.
    title: str
    #: Its share of the work.
    share: float
    #: How much it favours the best families: see `Basins.turns`.
    focus: float = 0.0
    #: The coldest start of a hop. Warm hops change the pattern, and cold ones its details.
    coldest: float = 0.5


class Hopping:
    """`state` is from `snapshot`. Shapes are sown under each of the `symmetries` in turn."""

    def __init__(
        self, annealer: Annealer, symmetries: list[Symmetry], key: int, state: State
    ) -> None:
        self.annealer, self.symmetries, self.key = annealer, symmetries, key
        self.basins = Basins(state.get("basins"))
        self._records: State = state.get("rounds", {})

    def snapshot(self) -> State:
        return {"basins": self.basins.snapshot(), "rounds": self._records}

    def _hop(self, parents: list[Basin], coldest: float, label: str) -> list[Basin]:
        symmetry, lawns = parents[0].symmetry, [one.lawn for one in parents]
        children = self.annealer.hop(symmetry, lawns, coldest, stream(self.key, label))
        return [
            Basin.of(parents[n].family, f"{parents[n].family}, {label}.{n + 1}", symmetry, child)
            for n, child in children.items()
        ]

    def _sow(self, symmetry: Symmetry, size: int, label: str) -> list[Basin]:
        found = self.annealer.sow(symmetry, size, stream(self.key, label))
        named = {f"{symmetry} {label}.{n + 1}": lawn for n, lawn in found.items()}
        kept = _kept(BREEDING, symmetry.folds, symmetry)
        return [Basin.of(name, name, kept, lawn) for name, lawn in named.items()]

    def _wave(
        self, own: Round, work: float, record: State
    ) -> Iterator[tuple[Symmetry, Callable[[], list[Basin]]]]:
        """The next generations to anneal, each booked in the round's record."""
        sows, turns = own.title == SOWING or not self.basins.shapes, self.basins.turns(own.focus)
        goal = min(
            record["spent"] + work / (_SOWING_WAVES if own.title == SOWING else _WAVES), work
        )
        while record["spent"] < goal:
            place = record["sowings"] % len(self.symmetries)
            symmetry = self.symmetries[place] if sows else turns.symmetry
            cost, left = partial(self.annealer.work, symmetry, sown=sows), work - record["spent"]
            if left < cost(1):
                record["spent"] = work
                return
            size = generation_for(left / cost(GENERATION))
            record["spent"] += cost(size)
            if sows:
                record["sowings"] += 1
                yield symmetry, partial(self._sow, symmetry, size, f"sown {record['sowings']}")
            else:
                record["hops"] += 1
                label = f"{own.title} {record['hops']}"
                yield symmetry, partial(self._hop, turns.take(size), own.coldest, label)

    def play(self, own: Round, work: float, least_folds: int, team: Team) -> Iterator[float]:
        """The ranks share a wave's anneals, and the next wave knows their outcomes."""
        record = self._records.setdefault(own.title, dict.fromkeys(("spent", "sowings", "hops"), 0))
        self.basins.loosen(partial(_kept, own.title, least_folds))
        while record["spent"] < work:
            # In order of symmetry, since few soft grids are kept at a time.
            jobs = [job for _, job in sorted(self._wave(own, work, record), key=lambda one: one[0])]
            found = team.collect({n: jobs[n]() for n in team.mine(len(jobs))})
            self.basins.add([child for children in found for child in children])
            yield min(record["spent"] / work, 1)


def _kept(title: str, least_folds: int, symmetry: Symmetry) -> Symmetry:
    """What a shape keeps in a round. Loosening leaves it only an exact mirror."""
    folds = symmetry.folds if title in (SOWING, BREEDING) else least_folds
    has_mirror = symmetry.is_exact and title != FREEING
    return symmetry._replace(folds=folds) if has_mirror else Symmetry(folds)
