"""The rules that turn a point and its settings into levels, starts and amounts of work."""

import math
from dataclasses import dataclass
from functools import cached_property

from hopper_mpi.grids.catalogue import grid_size, grid_with_at_least
from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import degree_gains
from hopper_mpi.search.cost import Cost
from hopper_mpi.search.ladder import Schedule
from hopper_mpi.search.settings import Settings
from hopper_mpi.search.starts import Start, structured_starts

#: The first level has at least so many sites, and at most so many radians of the pattern's
#: phase between neighbours.
_FEWEST_SITES, _PHASE_STEP = 3000, 0.42
_LEVEL_RATIO = 3.5


@dataclass(frozen=True)
class Recipe:
    setup: Setup
    theta: float
    sites: int
    settings: Settings

    @cached_property
    def _leader(self) -> tuple[int, float]:
        gains = degree_gains(self.setup, self.theta)[: int(1.5 / spacing(self.sites)) + 3]
        gains = gains * Jump(self.theta, spacing(self.sites)).damping(range(len(gains)))
        return int(gains.argmax()), max(float(gains.max()), 0.01)

    @property
    def order(self) -> float:
        """λ, the temperature at which a pattern first appears."""
        return self._leader[1]

    @property
    def radius(self) -> float:
        return min(self.theta, math.pi - self.theta)

    @property
    def wavenumber(self) -> float:
        """Of the finest feature that decides the shape: the pattern itself, or its cogs."""
        degree = self._leader[0]
        return 2 * math.pi / self.radius if degree <= 2 else degree + 0.5

    @property
    def is_rugged(self) -> bool:
        """Whether many shapes compete: a pattern of many cells, each coupled to distant ones."""
        return self._leader[0] >= 4 and self.radius > math.pi / 4

    @cached_property
    def coarse_grids(self) -> list[str]:
        """Levels below the user's grid, spaced evenly in the logarithm of their size."""
        first = max(_FEWEST_SITES, 4 * math.pi * (self.wavenumber / _PHASE_STEP) ** 2)
        if not self.settings.levels or self.settings.method == "anneal" or 2 * first > self.sites:
            return []
        ratio = self.sites / first
        count = max(1, round(math.log(ratio, _LEVEL_RATIO)))
        return [grid_with_at_least(first * ratio ** (i / count)) for i in range(count)]

    @cached_property
    def costs(self) -> list[Cost]:
        images = (1 + self.setup.is_antipodal) * (self.settings.symmetry or 1)
        sizes = [*map(grid_size, self.coarse_grids), self.sites]
        return [Cost(self.setup, self.theta, size, images) for size in sizes]

    @cached_property
    def starts(self) -> list[Start]:
        if not self.settings.structured_starts or self.settings.method == "anneal":
            return []
        finest = 2.2 / spacing(self.costs[0].sites)
        return structured_starts(self.setup, self.theta, finest, self.settings.symmetry)

    @property
    def random_start_work(self) -> float:
        return self.settings.start_sweeps * self.costs[0].sweep(0.12 * self.costs[0].spins)

    @cached_property
    def random_starts(self) -> int:
        count = self.settings.random_starts
        if count is None:
            work = self.settings.random_work * (6 if self.is_rugged else 1)
            most = self.settings.finalists * (16 if self.is_rugged else 2)
            count = min(round(work / self.random_start_work), most, self.costs[0].sites // 8)
        return max(count, not self.starts)

    def entrants(self, level: int) -> int:
        """The most lawns that are cooled on a level."""
        if level == 0:
            return len(self.starts) + self.random_starts
        count = self.settings.finalists * (2 if self.is_rugged else 1) / 3 ** (level - 1)
        return min(math.ceil(count), self.entrants(level - 1) + 1)

    def audition_work(self, level: int) -> float:
        """For cooling one structured start or lifted lawn."""
        cost = self.costs[level]
        return self.settings.start_sweeps * cost.typical_sweep * min(0.5, 3000 / cost.sites + 0.06)

    def warm(self, level: int) -> float:
        """A temperature at which only edges move."""
        return self.order * (0.35 if level == 0 else 0.2)

    def schedule(self, level: int) -> Schedule | None:
        """Ladders run on the first level and the last."""
        if 0 < level < len(self.coarse_grids):
            return None
        settings = self.settings
        fixed = None if isinstance(settings.temperatures, int) else settings.temperatures
        work = settings.sweeps * self.costs[level].typical_sweep
        hot = self.warm(level)
        if level < len(self.coarse_grids):
            hot, work = 0.6 * self.order, 2 * work
        return Schedule(settings.rungs, hot, work, fixed, settings.exchanges)
