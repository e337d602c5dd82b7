"""The second pass at one point: try lawns that were found at other points."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.setups import to_colours, to_lawns
from hopper_mpi.search.entrants import Entrant, EntrantMaker
from hopper_mpi.search.ladder import Schedule
from hopper_mpi.search.level import Level
from hopper_mpi.search.pipeline import Outcome, Search
from hopper_mpi.search.pool import Candidate
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.team import Team, stream


@dataclass(frozen=True, eq=False)
class Offer:
    name: str
    theta: float
    grid: Grid
    lawns: np.ndarray
    #: Given only if the lawn is valid where it is offered, and scores this there as it stands.
    probability: float | None = None

    def colours(self, layers: int) -> np.ndarray:
        """For one lawn, or for two at an angle of at most π/2."""
        colours = to_colours(self.lawns)
        sign = -1 if self.theta > math.pi / 2 else 1
        return np.array([colours[0], sign * colours[-1]][:layers])


class Polish(Search):
    """Cools each offer on the user's grid. The outcome is never worse than any valid offer."""

    def __init__(
        self, recipe: Recipe, grid: Grid, seed: int, team: Team, offers: list[Offer]
    ) -> None:
        super().__init__(recipe, grid, seed, team)
        self.key, self.offers = stream(self.key, "polish"), offers

    @cached_property
    def stages(self) -> list[tuple[int, Schedule | None]]:
        return [(self.last, None)]

    def entrants(self, level: Level, index: int) -> list[Entrant]:
        def adopt(offer: Offer) -> np.ndarray:
            sites = level.folding.sites[0]
            if offer.grid is not self.grid:
                sites = nearest_sites(offer.grid, level.folding.points)
            return level.from_colours(offer.colours(self.recipe.setup.layers)[:, sites])

        maker = EntrantMaker(self.recipe, level, index, self.key)
        return [maker.warmed(offer.name, partial(adopt, offer)) for offer in self.offers]

    def outcome(self, best: Candidate, lawns: np.ndarray) -> Outcome:
        outcome = replace(super().outcome(best, lawns), diagnostics={})
        for offer in self.offers:
            if offer.probability is not None and offer.probability > outcome.probability:
                lawns = to_lawns(offer.colours(self.recipe.setup.layers))
                outcome = Outcome(lawns, offer.probability, offer.name, {})
        return outcome
