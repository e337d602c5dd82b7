"""All lawns score the same, as antipodal ones do at π/2. A random one will do."""

from functools import cached_property

import numpy as np

from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.tempering.ladder import Schedule


class Flat(Recipe):
    precedence = 0
    contest = None
    random_starts = 1
    melting_work = audition_work = 0.0

    @property
    def fits(self) -> bool:
        return bool(np.abs(self.gains[np.isfinite(self.gains)]).max() < 1e-9)

    @cached_property
    def ladders(self) -> dict[str, Schedule]:
        return {}
