"""Everything that one search will do: its starts, its temperatures and its amounts of work."""

from dataclasses import dataclass, field

from hopper_mpi.model.problem import Problem
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.soft.rounds import SoftSearch
from hopper_mpi.search.starts import Formula
from hopper_mpi.search.tempering.ladder import Schedule

#: The share of `settling_work` for a lawn that comes finished from a point nearby.
OFFER_SHARE = 0.4


@dataclass(frozen=True)
class Recipe:
    """A regime makes one. Work is counted as in `Cost`."""

    landscape: Landscape
    regime: str
    #: Step 1: soft lawns, and the most of them that go on to the grid.
    soft: SoftSearch | None = None
    soft_finalists: int = 0
    #: Step 2: the other starts, and the work to cool each that is random, or has a shape.
    formulas: list[Formula] = field(default_factory=list)
    random_starts: int = 0
    melting_work: float = 0.0
    settling_work: float = 0.0
    #: A temperature at which edges are a site or two thick, and nothing else moves.
    warm: float = 0.0
    #: Step 3: the work to anneal a leading start alone, and then the ladders.
    solo_work: float = 0.0
    ladders: dict[str, Schedule] = field(default_factory=dict)

    @property
    def problem(self) -> Problem:
        return self.landscape.problem

    @property
    def shaped_starts(self) -> int:
        return len(self.formulas) + self.soft_finalists

    @property
    def is_exhaustive(self) -> bool:
        """Whether formulas list every shape that can win, so that no neighbour has another."""
        return bool(self.formulas) and not (self.soft or self.random_starts)

    @property
    def soft_work(self) -> float:
        return self.soft.total_work if self.soft else 0.0

    def cooling_work(self, shaped: int, random: int = 0) -> float:
        """For building the couplings, and making and cooling so many starts."""
        cost = self.landscape.cost
        work = cost.setting_up + (shaped + random) * cost.new_replica
        return work + shaped * self.settling_work + random * self.melting_work

    @property
    def work(self) -> float:
        """For the whole search."""
        cooling = self.cooling_work(self.shaped_starts, self.random_starts)
        tempering = sum(schedule.total for schedule in self.ladders.values())
        return self.soft_work + cooling + self.solo_work + tempering + self.landscape.cost.scoring
