"""A setup, its jump and any symmetry: everything that decides which lawn is best on the sphere."""

import math
from dataclasses import dataclass, replace

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup, check_antipodes


@dataclass(frozen=True)
class Problem:
    setup: Setup
    jump: Jump
    #: k, if lawns must be unchanged by a turn of 2π/k about z.
    symmetry: int | None = None

    def __str__(self) -> str:
        return f"{self.setup} {self.jump}" + (f", {self.symmetry}-fold" if self.symmetry else "")

    @property
    def solved(self) -> "Problem":
        """Two lawns at one angle beyond π/2 are solved at π − θ, and L2 is then complemented."""
        jump = self.jump
        is_beyond = self.setup is Setup.TWO_LAWN and not jump.is_mix and jump.theta > math.pi / 2
        return replace(self, jump=jump.mirrored()) if is_beyond else self

    def at(self, theta: float) -> "Problem":
        """The same problem at another single angle."""
        return replace(self, jump=Jump.at(theta, self.jump.kernel))

    def check_grid(self, grid: Grid) -> None:
        """Refuse a grid that lacks antipodes, if they are needed."""
        check_antipodes(self.setup, grid)
        if self.jump.is_mix and self.jump.terms[-1][0] > math.pi - 1e-12:
            check_antipodes(Setup.ANTIPODAL, grid, "A mix that holds π")
