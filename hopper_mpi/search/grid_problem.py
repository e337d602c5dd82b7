"""What can be known about a search before it starts, from the jump's Legendre series."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.areas import cap_sine
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import allowed_eigenvalues
from hopper_mpi.search.settings import Settings
from hopper_mpi.search.sweeps.cost import Cost

#: On fewer sites than this, single sites decide the shape, and hot sweeps are cheap.
_SMALL = 2500


@dataclass(frozen=True)
class GridProblem:
    problem: Problem
    sites: int
    settings: Settings

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """What each degree is worth on this grid, from −1 to 1."""
        return allowed_eigenvalues(self.problem, spacing(self.sites)) / self.problem.jump.scale

    @property
    def leading_degree(self) -> int:
        return int(self.eigenvalues.argmax())

    @property
    def critical_temperature(self) -> float:
        """λ, at which a pattern first appears."""
        return max(float(self.eigenvalues.max()), 0.01)

    @property
    def is_patterned(self) -> bool:
        """Whether edges fill the sphere. Otherwise there are one or two, with cogs."""
        return self.leading_degree > 2

    @property
    def is_small(self) -> bool:
        return self.sites < _SMALL

    @property
    def phase_per_site(self) -> float:
        """How far the pattern, or the cogs on one edge, turn from one site to the next, in radians.

        Where this is small, edges are smooth curves that a little cooling settles.
        Where it is large, single sites matter.
        """
        radius = self.problem.jump.radius
        wavenumber = self.leading_degree + 0.5 if self.is_patterned else math.pi / radius
        return wavenumber * spacing(self.sites)

    @cached_property
    def cost(self) -> Cost:
        images = (2 if self.problem.setup.is_antipodal else 1) * (self.settings.symmetry or 1)
        edge_share = 1.0 if self.is_patterned else min(1, self.problem.jump.radius)
        return Cost(self.problem, self.sites, images, edge_share * cap_sine(self.problem.area))

    def memory(self, ranks: int) -> float:
        """The bytes that a search needs on a node's first rank, in a team of so many."""
        cost = self.cost
        replicas = math.ceil(self.settings.rungs / ranks) + 4
        return cost.couplings_bytes + 50 * cost.sites + 5 * replicas * cost.spins
