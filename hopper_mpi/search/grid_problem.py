"""What can be predicted about a search on a grid before it starts, for `grid_plan.py` to use.

A lawn is the region on which the grasshopper must land after a jump of angle θ. The jump multiplies
each spherical harmonic of degree ℓ by the eigenvalue λ_ℓ = P_ℓ(cos θ), a little weakened by the
grid's smoothing. The *leading degree* has the largest eigenvalue that the setup allows. It sets the
size of the lawn's pattern, and the temperature at which that appears. If it is low, the lawn has
only one or two edges, with *cogs* like those of a cogwheel.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, any k-fold `symmetry`
about z, and the `setup`. That is one antipodal lawn (which holds one of each pair of opposite
points), two such lawns, or one lawn of any shape, and `setup.layers` counts the lawns.
`jump.radius` is the distance of θ from 0 or π, whichever is nearer. `jump.scale` is Σ |weight| over
the jump's angles, which is 1 for a single angle. `spacing(sites)` is the distance between
neighbouring sites, in radians. `cap_sine(area)` is 2√(area × (1 − area)), which is 1 for half of
the sphere. `settings.rungs` is the count of replicas in replica exchange.

A grid is a set of sites that stands for the sphere, and a search anneals spins of ±1 on them to
find the best lawn. The grid smooths the jump by spreading θ over a few lattice spacings.
"""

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
#: The floor on the critical temperature, which keeps it positive where no degree gains.
_LEAST_CRITICAL = 0.01


@dataclass(frozen=True)
class GridProblem:
    """A problem on a grid of `sites` sites, with the settings of its search."""

    problem: Problem
    sites: int
    settings: Settings

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """Return λ_ℓ on this grid, scaled to at most 1, or −∞ for a degree that is not allowed."""
        return allowed_eigenvalues(self.problem, spacing(self.sites)) / self.problem.jump.scale

    @property
    def leading_degree(self) -> int:
        """Return the degree with the largest eigenvalue, which sets the size of the pattern."""
        return int(self.eigenvalues.argmax())

    @property
    def critical_temperature(self) -> float:
        """Return the temperature at which a pattern first appears, which is the largest λ_ℓ.

        The plan sets its temperatures as multiples of this.
        """
        return max(float(self.eigenvalues.max()), _LEAST_CRITICAL)

    @property
    def is_patterned(self) -> bool:
        """Return whether edges fill the sphere. Otherwise there are one or two, with cogs."""
        return self.leading_degree > 2

    @property
    def is_small(self) -> bool:
        """Return whether the grid is so coarse that single sites decide the lawn's shape.

        Such a search skips the anneals that need no grid, and cools many random lawns instead.
        """
        return self.sites < _SMALL

    @property
    def phase_per_site(self) -> float:
        """Return wavenumber × lattice spacing, in radians, for the pattern or an edge's cogs.

        Where this is small, edges are smooth curves that a little cooling settles. Where it is
        large, single sites matter.
        """
        radius = self.problem.jump.radius
        wavenumber = self.leading_degree + 0.5 if self.is_patterned else math.pi / radius
        return wavenumber * spacing(self.sites)

    @cached_property
    def cost(self) -> Cost:
        """Return the model of how long Monte Carlo takes on this grid.

        `images` is the count of sites that share one spin by symmetry. `edge_share` estimates how
        much of the sphere is near an edge, relative to a pattern that fills it.
        """
        images = (2 if self.problem.setup.is_antipodal else 1) * (self.settings.symmetry or 1)
        edge_share = 1.0 if self.is_patterned else min(1, self.problem.jump.radius)
        return Cost(self.problem, self.sites, images, edge_share * cap_sine(self.problem.area))

    def memory(self, ranks: int) -> float:
        """Return about how many bytes a search by `ranks` MPI ranks needs on a node's first rank.

        That rank holds the couplings, the grid at 50 bytes a site, and its share of the replicas
        with four to spare. A replica has a byte for each spin, and four for the spin's cached
        field. Jobs are checked against the machine's memory with this before they run.
        """
        cost = self.cost
        replicas = math.ceil(self.settings.rungs / ranks) + 4
        return cost.couplings_bytes + 50 * cost.sites + 5 * replicas * cost.spins
