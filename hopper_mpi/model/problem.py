"""Everything that decides which lawn is best on the sphere."""

import math
from dataclasses import dataclass, replace

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF, Values, rescaled, smaller
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup, check_antipodes, check_area


def constraints(symmetry: int | None, area: float) -> list[str]:
    """In words, those that are not the usual ones."""
    words = [f"{symmetry}-fold"] if symmetry else []
    return words if area == HALF else [*words, f"area {area:g}"]


@dataclass(frozen=True)
class Problem:
    setup: Setup
    jump: Jump
    #: k, if lawns must be unchanged by a turn of 2π/k about z.
    symmetry: int | None = None
    #: The lawn's share of the sphere.
    area: float = HALF

    def __str__(self) -> str:
        return ", ".join([f"{self.setup} {self.jump}", *constraints(self.symmetry, self.area)])

    @property
    def solved(self) -> "Problem":
        """Two lawns at one angle beyond π/2 are solved at π − θ, and L2 is then complemented."""
        jump = self.jump
        is_beyond = self.setup is Setup.TWO_LAWN and not jump.is_mix and jump.theta > math.pi / 2
        return replace(self, jump=jump.mirrored()) if is_beyond else self

    @property
    def smaller(self) -> "Problem":
        """Above a half, the complement's problem, whose best lawn has the same edge."""
        return replace(self, area=smaller(self.area))

    def from_half(self, probability: Values) -> Values:
        """P, from (Σ weight + C)/2, which is what it would be at an area of a half."""
        return rescaled(probability, self.jump.total, HALF, self.area)

    def at(self, theta: float) -> "Problem":
        """The same problem at another single angle."""
        return replace(self, jump=Jump.at(theta, self.jump.kernel))

    def check_grid(self, grid: Grid) -> None:
        """Refuse a grid that lacks antipodes, if they are needed."""
        check_area(self.setup, self.area)
        check_antipodes(self.setup, grid)
        if self.jump.is_mix and self.jump.terms[-1][0] > math.pi - 1e-12:
            check_antipodes(Setup.ANTIPODAL, grid, "A mix that holds π")
