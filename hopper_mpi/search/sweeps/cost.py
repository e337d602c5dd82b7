"""A model of what sweeps cost, so that work is shared out by counting and never by the clock.

The unit of work is about a nanosecond on the machine of docs/performance.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.kernels import cosine_width
from hopper_mpi.model.problem import Problem
from hopper_mpi.support.vectors import BLOCK

#: A flip is cheaper on a grid whose rows cross up to so many blocks in all, and stay in the cache.
_CACHED_ENTRIES = 1_388_888


@dataclass(frozen=True)
class Cost:
    problem: Problem
    sites: int
    images: int
    #: How much of the sphere is near an edge, against a pattern that fills it.
    edge_share: float = 1.0

    @property
    def spins(self) -> int:
        return self.sites * self.problem.setup.layers // self.images

    @cached_property
    def entries(self) -> float:
        """The blocks that one site's jump circle crosses."""
        h = spacing(self.sites)
        width = (1 + cosine_width(self.problem.jump.kernel, h) / h) / 2
        crossed = (3.15 * width * math.sin(theta) / h + 10 for theta, _ in self.problem.jump.terms)
        return sum(min(count, self.sites / BLOCK + 1) for count in crossed)

    @cached_property
    def flip(self) -> float:
        each = 3 if self.sites / self.images * self.entries <= _CACHED_ENTRIES else 9
        return (30 if self.problem.setup.is_antipodal else 400) + each * self.entries

    def sweep(self, flips: float) -> float:
        return flips * self.flip + self.spins * (1 if self.problem.setup.is_antipodal else 2) + 100

    @cached_property
    def typical_sweep(self) -> float:
        """A sweep in which only the lawn's edges move. Presets count their work in these."""
        return self.sweep(self.spins * 0.05 * self.edge_share)

    @property
    def setting_up(self) -> float:
        """Building the grid, its couplings and its first replica."""
        return 3e6 + self.sites * (300 + 25 * self.entries / self.images)

    @property
    def new_replica(self) -> float:
        return 3e5 + self.spins * (50 + self.flip / 3)

    @property
    def scoring(self) -> float:
        return 2e6 + self.sites * self.problem.setup.layers * (300 + 8 * self.entries)

    @property
    def couplings_bytes(self) -> float:
        chunks = self.sites / self.images / BLOCK * (1.9 * self.entries / 64 + 0.8)
        return 388 * chunks
