"""Without the antipodal condition, long jumps go between two caps with cogs."""

import math
from functools import partial

from hopper_mpi.model import shapes
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import cog_counts
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes.cogwheels import with_tilts
from hopper_mpi.search.soft.islands import Island
from hopper_mpi.search.starts import Formula


class Caps(Recipe):
    precedence = 3
    soft_share = 0.6

    @property
    def fits(self) -> bool:
        return self.setup is Setup.NON_ANTIPODAL and self.leader == 2 and self.jump.theta > 2

    def formulas(self) -> list[Formula]:
        """The caps face each other as two lawns do, so their cogs may be offset too."""
        radius, starts = self.jump.radius, [Formula("two caps", shapes.two_caps)]
        for half in (1, 2):
            for cogs in cog_counts(half * math.pi * math.sin(math.pi / 3) / radius, self.setup):
                shape = partial(
                    shapes.two_caps, cogs=cogs, height=0.3 * radius, phase=math.pi * half
                )
                starts.append(Formula(f"two caps, {cogs} cogs" + ", offset" * (half % 2), shape))
        return with_tilts(self, starts)

    def islands(self) -> list[Island]:
        """Caps that are only a jump or two wide give way to bands that wind like a seam."""
        return [Island(order) for order in (2, 1, 3, 4)] if self.jump.radius > 0.5 else []
