"""Antipodal stripes along parallels, with waves on their edges, for θ near π."""

import functools
import math

import numpy as np
from numpy.polynomial import legendre

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model import shapes
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import predicted_stripes, signed_gains
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.starts import Formula

#: Beyond this many radians, the waves are too low to change the stripes' shape.
_NARROW = 2.58


class Stripes(Recipe):
    precedence = 3

    @property
    def fits(self) -> bool:
        return self.setup is Setup.ANTIPODAL and self.jump.theta > _NARROW

    @functools.lru_cache(maxsize=8)  # noqa: B019 (recipes are small)
    def _straight(self, stripes: int) -> float:
        """The P of `shapes.bands` with so many of one colour, from its Legendre series."""
        degree = min(12 * stripes, int(3 / spacing(self.sites)))
        edges = (np.arange(2 * stripes - 1) + 0.75) * math.pi / (2 * stripes - 0.5)
        sums = (-1.0) ** np.arange(len(edges)) @ legendre.legvander(np.cos(edges), degree + 1)
        power = (sums[2:] - sums[:-2]) ** 2 / (2 * np.arange(1, degree + 1) + 1)
        return 0.5 + 0.5 * float(power @ signed_gains(self.jump, degree, spacing(self.sites))[1:])

    def formulas(self) -> list[Formula]:
        """The numbers of stripes that score best while straight, the best of them last.

        Cooling shifts the edges and adds waves, which can reorder those that are this close.
        """
        ideal = round(predicted_stripes(self.jump.theta) + 0.25)
        found = {n: self._straight(n) for n in range(max(1, ideal - 1), ideal + 2)}
        margin = 1e-3 * self.settings.finalists * self.jump.radius
        close = sorted(
            (n for n in found if found[n] > max(found.values()) - margin), key=found.__getitem__
        )
        return [
            Formula(f"{2 * n} bands", functools.partial(shapes.bands, count=2 * n)) for n in close
        ]
