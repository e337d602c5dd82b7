"""Antipodal stripes along parallels, with waves on their edges, for θ near π."""

from functools import partial

from hopper_mpi.model import shapes
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import predicted_stripes
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.starts import Formula


class Stripes(Recipe):
    precedence = 3

    @property
    def fits(self) -> bool:
        return self.setup is Setup.ANTIPODAL and self.jump.theta > 2.58

    def formulas(self) -> list[Formula]:
        """Sharp stripes are best a little wider than those of the leading degree."""
        ideal = predicted_stripes(self.jump.theta) + 0.25
        counts = sorted(
            range(max(1, round(ideal) - 1), round(ideal) + 2), key=lambda n: abs(n - ideal)
        )
        tried = counts[: max(2, self.settings.finalists)]
        return [Formula(f"{2 * n} bands", partial(shapes.bands, count=2 * n)) for n in tried]
