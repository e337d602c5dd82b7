"""The rules that turn a point and its settings into levels, starts and amounts of work."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.grids.catalogue import grid_size, grid_with_at_least
from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import degree_gains, leading_degree
from hopper_mpi.search.cost import Cost
from hopper_mpi.search.ladder import Schedule
from hopper_mpi.search.settings import Settings
from hopper_mpi.search.starts import Start, structured_starts
from hopper_mpi.search.wheels import WheelStart, wheel_starts

#: The first level has at least so many sites, and at most so many radians of the pattern's
#: phase between neighbours.
_FEWEST_SITES, _PHASE_STEP = 3000, 0.42
_LEVEL_RATIO = 3.5
#: Hot sweeps are cheap on grids with fewer sites than this.
_SMALL = 20_000
#: Jumps within this many radians of 0 or π are short.
_SHORT = 0.45
#: Other axes than z for a start: two that no grid favours, and one on the equator.
_TILTS = [(0.5, 0.3, 0.8), (1.0, 0.0, 0.0), (-0.3, 0.8, 0.5)]


@dataclass(frozen=True)
class Recipe:
    setup: Setup
    theta: float
    sites: int
    settings: Settings

    @cached_property
    def _leader(self) -> tuple[int, float]:
        gains = degree_gains(self.setup, self.theta)[: int(1.5 / spacing(self.sites)) + 3]
        gains = gains * Jump(self.theta, spacing(self.sites)).damping(np.arange(len(gains)))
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
        if self.has_one_edge:
            return 2 * math.pi / self.radius
        # Two lawns gain from every odd degree, so the next one up is a close rival.
        pattern = self._leader[0] + (2.5 if self.setup is Setup.TWO_LAWN else 0.5)
        # A few wide stripes differ mainly in the waves on their edges. Without the antipodal
        # condition, any number up to a dozen is a close rival.
        is_wavy = self.theta > 0.56 * math.pi and not self.setup.is_antipodal
        return max(pattern, 12.5) if is_wavy else pattern

    @property
    def has_one_edge(self) -> bool:
        """Whether the lawn is a hemisphere or a pair of caps, with cogs."""
        return self._leader[0] <= 2

    @cached_property
    def is_flat(self) -> bool:
        """Whether all lawns score the same, as antipodal ones do at π/2. A random one will do."""
        return leading_degree(self.setup, self.theta) is None

    @property
    def _is_guided(self) -> bool:
        """Whether the search is the product's own, with its structured starts and levels."""
        return self.settings.method != "anneal" and not self.is_flat

    @property
    def is_rugged(self) -> bool:
        """Whether many shapes compete: a pattern of many cells, each coupled to distant ones."""
        # Without the antipodal condition, even two stripes have many numbers of waves to try.
        return self._leader[0] >= (4 if self.setup.is_antipodal else 3) and self.radius > 0.65

    @property
    def is_labyrinth(self) -> bool:
        """Whether so many shapes compete that the best one can only be hoped for."""
        return self.is_rugged and self._leader[0] >= 15

    @cached_property
    def coarse_grids(self) -> list[str]:
        """Levels below the user's grid, spaced evenly in the logarithm of their size."""
        first = max(_FEWEST_SITES, 4 * math.pi * (self.wavenumber / _PHASE_STEP) ** 2)
        if not (self.settings.levels and self._is_guided) or 2 * first > self.sites:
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
        if not (self.settings.structured_starts and self._is_guided):
            return []
        finest = 2.2 / spacing(self.costs[0].sites)
        starts = structured_starts(self.setup, self.theta, finest, self.settings.symmetry)
        if self.is_labyrinth:  # where wheels do what single harmonics would, and do it better
            return [start for start in starts if "bands" in start.name] or starts
        return starts

    @property
    def random_start_work(self) -> float:
        """For cooling one random start. Plain annealing leaves that to its ladder."""
        cost = self.costs[0]
        return self.settings.start_sweeps * cost.sweep(0.12 * cost.spins) * self._is_guided

    @cached_property
    def random_starts(self) -> int:
        count = self.settings.random_starts
        if not self._is_guided:
            return 1 if self.is_flat else self.settings.rungs
        if count is None:
            work = self.settings.random_work * (4 if self.is_rugged else 1)
            most = self.settings.finalists * (16 if self.is_rugged else 2)
            count = min(round(work / self.random_start_work), most)
        return max(count, not self.starts)

    @cached_property
    def wheel_starts(self) -> list[WheelStart]:
        if not (self.starts and self.is_rugged) or self.settings.symmetry:
            return []
        works = (self.random_start_work, self.audition_work(0))
        return wheel_starts(self.setup, self.settings, self.is_labyrinth, *works)

    def fresh_starts(self, level: int) -> list[Start]:
        """Cogwheels of several modes nearly tie, and coarse grids damp the finer ones unfairly.
        So they start afresh on the user's grid, where their one edge is cheap to cool.

        For short jumps, how that edge lies on the grid counts for as much as its cogs do.
        """
        starts = [] if level else self.starts
        if level < len(self.coarse_grids) or not self.has_one_edge:
            return starts
        starts = starts or [start for start in self.starts if "cogs" in start.name]
        if self.radius < _SHORT and not self.settings.symmetry:
            axes = _TILTS[: max(1, self.settings.finalists // 5)]
            return starts + [start.tilted(axis) for axis in axes for start in self.starts[:3]]
        return starts

    def lifted(self, level: int) -> int:
        """The most lawns that come up to a level from the one below."""
        count = self.settings.finalists * (2 if self.is_rugged else 1) / 3 ** (level - 1)
        if self.costs[level].sites > 10_000:
            count *= min(1, 0.4 + 4 * self.graininess(level))
        if self.is_rugged and self.costs[level].sites < _SMALL:
            count = max(count, 8)  # cheap here, and the level below is a poor judge
        return min(math.ceil(count), self.entrants(level - 1) + 1)

    def entrants(self, level: int) -> int:
        """The most lawns that are cooled on a level."""
        others = self.lifted(level) if level else self.random_starts + len(self.wheel_starts)
        return len(self.fresh_starts(level)) + others

    def graininess(self, level: int) -> float:
        """How far the field turns from one site to the next, in radians of its phase.

        Where this is small, edges are smooth curves that a little cooling settles.
        Where it is large, single sites matter.
        """
        phase = self.wavenumber * spacing(self.costs[level].sites)
        return phase * (0.6 if self.has_one_edge else 1)

    def audition_work(self, level: int) -> float:
        """For cooling one structured start or lifted lawn."""
        share = min(0.5, 3000 / self.costs[level].sites + 0.3 * self.graininess(level))
        return (
            self.settings.start_sweeps
            * self.costs[level].typical_sweep
            * share
            * (not self.is_flat)
        )

    def warm(self, level: int) -> float:
        """A temperature at which edges are a site or two thick, and nothing else moves."""
        highest = 0.35 if self.costs[level].sites < _SMALL else 0.2
        return self.order * min(highest, max(0.05, 1.2 * self.graininess(level)))

    def schedules(self, level: int) -> list[Schedule]:
        """Ladders run on the first level and the last."""
        settings, cost = self.settings, self.costs[level]
        if self.is_flat or 0 < level < len(self.coarse_grids):
            return []
        if settings.method == "anneal":
            work = (settings.sweeps or 2 * settings.start_sweeps) * cost.sweep(0.12 * cost.spins)
            stages = [(1.1 * self.order, work), (0.3 * self.order, work / 4)]
            return [Schedule(settings.rungs, *stage, exchanges=False) for stage in stages]
        fixed = None if isinstance(settings.temperatures, int) else settings.temperatures
        # On a small first level, the ladder is hot enough to melt details, and runs for longer.
        melts = level == 0 and cost.sites < _SMALL
        grain = 12 if melts else min(3, max(0.4, self.graininess(level) / 0.1))
        work = (settings.sweeps or settings.usual_sweeps * grain) * cost.typical_sweep
        hot = 0.6 * self.order if melts else self.warm(level)
        return [
            Schedule(settings.rungs, fixed[0] if fixed else hot, work, fixed, settings.exchanges)
        ]

    def start_work(self, level: int) -> float:
        """For making and cooling all of a level's entrants."""
        cost, random = self.costs[level], self.random_starts * (level == 0)
        work = cost.setting_up + self.entrants(level) * cost.new_replica
        if level == 0:
            work += sum(start.tries * start.work for start in self.wheel_starts)
        others = self.entrants(level) - random
        return work + random * self.random_start_work + others * self.audition_work(level)

    @cached_property
    def work(self) -> float:
        """For the whole search."""
        levels = range(len(self.costs))
        ladders = sum(schedule.total for level in levels for schedule in self.schedules(level))
        return sum(map(self.start_work, levels)) + ladders + self.costs[-1].scoring

    def polish_work(self, offers: int) -> float:
        cost = self.costs[-1]
        each = cost.new_replica + self.audition_work(len(self.coarse_grids))
        return cost.setting_up + offers * each + cost.scoring / 2
