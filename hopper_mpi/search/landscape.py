"""What can be known about a search before it starts, from the jump's Legendre series."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import degree_gains
from hopper_mpi.search.settings import Settings
from hopper_mpi.search.sweeps.cost import Cost

#: On fewer sites than this, single sites decide the shape, and hot sweeps are cheap.
_SMALL = 2500
#: From this leading degree on, so many shapes compete that the best can only be hoped for.
_MANY_CELLS = 25
#: A ladder needs so many typical sweeps on each rung to be worth its rungs.
_BRIEF = 10


@dataclass(frozen=True)
class Landscape:
    problem: Problem
    sites: int
    settings: Settings

    @cached_property
    def gains(self) -> np.ndarray:
        """What each degree is worth on this grid, from −1 to 1."""
        return degree_gains(self.problem, spacing(self.sites)) / self.problem.jump.scale

    @property
    def leading_degree(self) -> int:
        return int(self.gains.argmax())

    @property
    def critical_temperature(self) -> float:
        """λ, at which a pattern first appears."""
        return max(float(self.gains.max()), 0.01)

    @property
    def is_patterned(self) -> bool:
        """Whether edges fill the sphere. Otherwise there are one or two, with cogs."""
        return self.leading_degree > 2

    @property
    def has_many_cells(self) -> bool:
        return self.leading_degree >= _MANY_CELLS

    @property
    def is_small(self) -> bool:
        return self.sites < _SMALL

    @property
    def is_brief(self) -> bool:
        """Whether a ladder would have too little work to mix."""
        settings = self.settings
        return settings.usual_sweeps < _BRIEF and not settings.sweeps and not self.is_small

    @property
    def wavenumber(self) -> float:
        """Of the finest feature that decides the shape: the pattern, or the cogs on one edge."""
        if self.is_patterned:
            return self.leading_degree + 0.5
        return 0.6 * math.tau / self.problem.jump.radius

    def graininess(self, wavenumber: float) -> float:
        """How far such a field turns from one site to the next, in radians of its phase.

        Where this is small, edges are smooth curves that a little cooling settles.
        Where it is large, single sites matter.
        """
        return wavenumber * spacing(self.sites)

    @cached_property
    def cost(self) -> Cost:
        images = (2 if self.problem.setup.is_antipodal else 1) * (self.settings.symmetry or 1)
        edge_share = 1.0 if self.is_patterned else min(1, self.problem.jump.radius)
        return Cost(self.problem, self.sites, images, edge_share)

    def memory(self, ranks: int) -> float:
        """The bytes that a search needs on a node's first rank, in a team of so many."""
        cost, replicas = self.cost, math.ceil(self.settings.rungs / ranks) + 4
        return cost.couplings_bytes + 50 * cost.sites + 5 * replicas * cost.spins
