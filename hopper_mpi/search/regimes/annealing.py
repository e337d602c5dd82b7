"""`method: anneal`, as in Llamas et al.: anneal a random lawn, anneal its boundary, and descend."""

from functools import cached_property

from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.tempering.ladder import Schedule


class Annealing(Recipe):
    precedence = 1
    contest = None
    melting_work = solo_work = 0.0  # the ladders do the cooling

    @property
    def fits(self) -> bool:
        return self.settings.method == "anneal"

    @cached_property
    def random_starts(self) -> int:
        return self.settings.rungs

    @cached_property
    def ladders(self) -> dict[str, Schedule]:
        settings, cost = self.settings, self.cost
        work = (settings.sweeps or 2 * settings.start_sweeps) * cost.sweep(0.12 * cost.spins)
        return {
            "annealing": Schedule(settings.rungs, 1.1 * self.order, work, exchanges=False),
            "boundary": Schedule(settings.rungs, 0.3 * self.order, work / 4, exchanges=False),
        }
