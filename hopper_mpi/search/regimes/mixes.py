"""A mix of angles, whose shape nothing foretells. It gets a little of every other regime."""

from hopper_mpi.model import shapes
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes.cogwheels import cogwheels
from hopper_mpi.search.regimes.labyrinths import leading_bands, symmetries
from hopper_mpi.search.soft.islands import Island
from hopper_mpi.search.starts import Formula


class Mixes(Recipe):
    precedence = 2
    soft_share = 0.6
    guesses = True

    @property
    def fits(self) -> bool:
        return self.jump.is_mix

    def formulas(self) -> list[Formula]:
        starts = [*leading_bands(self), *(cogwheels(self) if self.leader == 1 else ())]
        if self.setup is Setup.NON_ANTIPODAL and self.leader == 2:
            starts.append(Formula("two caps", shapes.two_caps))
        return starts

    def islands(self) -> list[Island]:
        return symmetries(self)
