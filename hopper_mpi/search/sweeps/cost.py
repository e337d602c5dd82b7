"""A model of how long Monte Carlo on a grid takes, in units of *work*.

A search divides its effort by counting work and never by reading the clock, so that its result does
not depend on the machine. The unit is about a nanosecond on the machine of docs/performance.md, and
the coefficients below are in that unit. They decide how many sweeps a search makes, so changing one
changes results.

A flip updates the cached fields in each *block* of BLOCK sites that the circle of its jump's
landings crosses. A *sweep* is one try at every site that can move. A *replica* is one copy of the
spins and fields.

A lawn is the region on which the grasshopper must land. `problem.setup` gives the count of lawns
(`layers`), and says whether they are *antipodal*, with opposite spins at opposite sites. Other
lawns keep their area by *exchanges* of two spins. `jump.terms` holds each (θ, weight) of the jump,
and `cosine_width` is the width in radians of its smoothing, which by default is the lattice spacing
h. Each estimate adds up a fixed overhead and costs for each site, spin or block.

A grid is a set of sites that stands for the sphere, with a spin of +1 on the lawn and −1 off it. A
jump is a hop of angle θ, and couples sites about that far apart. A site's field is Σ coupling ×
spin. A search looks for the best lawn of a `problem`: a jump, and the rules for the lawn.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.kernels import cosine_width
from hopper_mpi.model.problem import Problem
from hopper_mpi.support.vectors import BLOCK

#: The most blocks, summed over all rows of couplings, at which the rows stay in the CPU's cache.
_CACHED_ENTRIES = 1_388_888
#: The work of updating one block's fields, while the rows stay in the cache.
_CACHED_BLOCK_WORK = 3
#: The same work on a larger grid, whose rows come from main memory.
_UNCACHED_BLOCK_WORK = 9
#: The fixed work of a single flip, as antipodal lawns make them.
_FLIP_OVERHEAD = 30
#: The fixed work of a flip that is half of an exchange, for which many proposals are refused.
_EXCHANGE_OVERHEAD = 400
#: The share of the spins that flip in a `typical_sweep`, if edges fill the sphere.
_TYPICAL_FLIPS = 0.05
#: The bytes in one chunk of `Rows`: 4 for its shell, 64 × 4 for blocks and 16 × 8 for masks.
_CHUNK_BYTES = 388


@dataclass(frozen=True)
class Cost:
    """The work and memory of Monte Carlo for one problem on a grid of `sites` sites."""

    problem: Problem
    sites: int
    #: The sites that one spin stands for, under the antipodal map and any symmetry.
    images: int
    #: The share of the sphere that is near an edge of the lawn, relative to a pattern that fills
    #: it.
    edge_share: float = 1.0

    @property
    def spins(self) -> int:
        """Return the number of independent spins, counting both lawns if there are two."""
        return self.sites * self.problem.setup.layers // self.images

    @cached_property
    def entries(self) -> float:
        """Return about how many blocks one flip updates, summed over the jump's angles.

        For each angle, that grows as the circle's length in lattice spacings, sin θ / h, and with
        the width of the smoothing kernel.
        """
        h = spacing(self.sites)
        width = (1 + cosine_width(self.problem.jump.kernel, h) / h) / 2
        crossed = (3.15 * width * math.sin(theta) / h + 10 for theta, _ in self.problem.jump.terms)
        return sum(min(count, self.sites / BLOCK + 1) for count in crossed)

    @cached_property
    def flip(self) -> float:
        """Return the work of one flip."""
        is_cached = self.sites / self.images * self.entries <= _CACHED_ENTRIES
        each = _CACHED_BLOCK_WORK if is_cached else _UNCACHED_BLOCK_WORK
        overhead = _FLIP_OVERHEAD if self.problem.setup.is_antipodal else _EXCHANGE_OVERHEAD
        return overhead + each * self.entries

    def sweep(self, flips: float) -> float:
        """Return the work of a sweep that scans all spins and flips `flips` of them."""
        return flips * self.flip + self.spins * (1 if self.problem.setup.is_antipodal else 2) + 100

    @cached_property
    def typical_sweep(self) -> float:
        """Return the work of a sweep in which only edges move. Presets count in this unit."""
        return self.sweep(self.spins * _TYPICAL_FLIPS * self.edge_share)

    @property
    def setting_up(self) -> float:
        """Return the work of building the grid, its couplings and its first replica.

        A search's plan counts this once, toward its estimated time.
        """
        return 3e6 + self.sites * (300 + 25 * self.entries / self.images)

    @property
    def new_replica(self) -> float:
        """Return the work of making a replica from another, if a third of the spins differ.

        A search's plan counts this once for each lawn that it starts from.
        """
        return 3e5 + self.spins * (50 + self.flip / 3)

    @property
    def scoring(self) -> float:
        """Return the work of computing one lawn's exact success probability on the grid.

        A search's plan counts this once, for its final answer.
        """
        return 2e6 + self.sites * self.problem.setup.layers * (300 + 8 * self.entries)

    @property
    def couplings_bytes(self) -> float:
        """Return about how many bytes the chunks of `Rows` take. Each lists up to 64 blocks.

        `Rows` is the stored form of the couplings. This goes into a search's estimate of its
        memory.
        """
        chunks = self.sites / self.images / BLOCK * (1.9 * self.entries / 64 + 0.8)
        return _CHUNK_BYTES * chunks
