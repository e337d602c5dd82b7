"""Many shapes compete: labyrinths near π/2, and the islands, rings and wide stripes beside them."""

import math
from functools import partial

import numpy as np

from hopper_mpi.model import shapes
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import signed_gains
from hopper_mpi.search.recipe import MANY_CELLS, Recipe
from hopper_mpi.search.regimes.cogwheels import TILTS
from hopper_mpi.search.soft.islands import Island
from hopper_mpi.search.starts import Formula

#: Beyond this leading degree, the best shapes often have only a mirror.
_FEW = 8
#: Beyond this one, the best shapes are seldom found without a symmetry.
_TANGLED = 12
#: And beyond this one, single sites of the paper's grid begin to matter.
_FINEST = 40


def leading_bands(recipe: Recipe, count: int = 2) -> list[Formula]:
    """Bands like the harmonics that are worth most."""
    degrees = np.argsort(-recipe.gains, kind="stable")[:count].tolist()
    signs = np.where(signed_gains(recipe.jump, max(degrees)) < 0, -1, 1)
    return [
        Formula(f"{n + 1} bands", partial(shapes.bands, count=n + 1), sign=int(signs[n]))
        for n in degrees
        if np.isfinite(recipe.gains[n])
    ]


def symmetries(recipe: Recipe) -> list[Island]:
    """Three-fold lawns can be nearly tetrahedral, and five-fold ones nearly icosahedral."""
    if not recipe.setup.is_antipodal:
        return [Island(order) for order in (2, 3, 4, 5, 1, 6, 7, 8, 9, 10)]
    if recipe.leader >= MANY_CELLS:
        kinds = [
            Island(3),
            Island(3, 1),
            Island(5),
            Island(3),
            Island(5, 1),
            Island(3, 1),
            Island(7),
        ]
    elif recipe.leader > _TANGLED and recipe.setup is Setup.ANTIPODAL:
        kinds = [Island(5), Island(5, 1), Island(3), Island(3, 1), Island(5), Island(7)]
        kinds += [Island(order) for order in (3, 1, 3, 9, 11) if recipe.settings.finalists > 4]
    elif recipe.leader > _FEW and recipe.setup is Setup.ANTIPODAL:
        kinds = [Island(1, 1), Island(3), Island(5), Island(7), Island(1, 1), Island(1)]
        kinds += [Island(order) for order in (3, 9, 11) if recipe.settings.finalists > 4]
    else:
        kinds = [Island(order) for order in (3, 5, 1, 7, 3, 5, 9, 11)]
    if recipe.setup is Setup.TWO_LAWN:
        return [kind._replace(tie=tie) for kind in kinds for tie in (0, 1, -1)]
    return kinds


class Labyrinths(Recipe):
    precedence = 9
    warmest = 0.3

    @property
    def fits(self) -> bool:
        return True

    @property
    def soft_share(self) -> float:  # type: ignore[override]
        """The rival shapes grow with the cells in the pattern, and with a second lawn.

        Even a quick search must breed for some `least` work, to match plain annealing.
        """
        share = min(10, (0.8 + (self.leader / 12) ** 2) * self.setup.layers**1.5)
        least = 5e8 if self.leader > _FINEST else min(2.2e8, 4.5e6 * self.leader**2)
        return max(share, least / self.settings.random_work)

    @property
    def _is_one_shot(self) -> bool:
        """With no time to breed so many cells, a few slow anneals do best."""
        return self.is_brief and self.leader >= MANY_CELLS and self.setup is Setup.ANTIPODAL

    @property
    def soft_steps(self) -> int:
        return 200 if self._is_one_shot else super().soft_steps

    @property
    def solo_work(self) -> float:
        return super().solo_work * (10 if self.leader > _FINEST else 1)

    @property
    def wavenumber(self) -> float:
        """A few wide stripes differ mainly in the waves on their edges."""
        return max(self.leader + 0.5, 8)

    def formulas(self) -> list[Formula]:
        if self.leader >= 15 and self.sites >= 20_000:
            return []
        if self.setup is not Setup.TWO_LAWN or self.settings.symmetry:
            return leading_bands(self, 1)
        # Two lawns' bands break up in many ways as they cool, so each gets several tries.
        axes, bands = TILTS[: self.settings.finalists // 5], leading_bands(self, 2)
        return bands + [start.tilted(axis) for start in bands for axis in axes]

    def islands(self) -> list[Island]:
        return [Island(3)] if self._is_one_shot else symmetries(self)

    def neighbours(self) -> list[Jump]:
        """A labyrinth's scale goes with θ − π/2, so these have slightly other scales."""
        if self.leader < MANY_CELLS or not self.setup.is_antipodal:
            return []
        offset = self.jump.theta - math.pi / 2
        return [Jump.at(math.pi / 2 + offset * ratio, self.jump.kernel) for ratio in (1.1, 1.2)]
