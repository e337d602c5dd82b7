"""`method: anneal`, as in Llamas et al.: anneal a random lawn, anneal its boundary, and descend."""

from hopper_mpi.search.budget import MELTING_FLIPS, Strategy, budget
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.tempering.ladder import Schedule

#: Where the two anneals start, over the critical temperature.
_MELTED, _BOUNDARY = 1.1, 0.3
#: The first gets this multiple of `start_sweeps`, and the second this share of that.
_SWEEPS, _BOUNDARY_SHARE = 2, 1 / 4


def fits(landscape: Landscape) -> bool:
    return landscape.settings.method == "anneal"


def recipe(landscape: Landscape) -> Recipe:
    settings, cost, critical = landscape.settings, landscape.cost, landscape.critical_temperature
    sweeps, rungs = settings.sweeps or _SWEEPS * settings.start_sweeps, settings.rungs
    work = sweeps * cost.sweep(MELTING_FLIPS * cost.spins)
    ladders = {
        "annealing": Schedule(rungs, _MELTED * critical, work, exchanges=False),
        "boundary": Schedule(rungs, _BOUNDARY * critical, work * _BOUNDARY_SHARE, exchanges=False),
    }
    usual = budget(landscape, Strategy("annealing"))  # for any lawns that are offered
    return Recipe(
        landscape,
        usual.regime,
        random_starts=rungs,
        settling_work=usual.settling_work,
        warm=usual.warm,
        ladders=ladders,
    )
