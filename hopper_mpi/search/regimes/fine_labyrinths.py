"""One antipodal lawn within about 0.03π of π/2, where a great many labyrinths nearly tie.

The best often have only a mirror, or a slightly broken one. Finding them takes more than a brief
search has, so that is left to `labyrinths`.
"""

import math

from hopper_mpi.model.setups import Setup
from hopper_mpi.search.budget import NEXT_LOBE, Strategy, budget
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes import labyrinths
from hopper_mpi.search.soft.hopping import BREEDING, FREEING, LOOSENING, SOWING, Round
from hopper_mpi.search.soft.populations import symmetries_of
from hopper_mpi.search.soft.rounds import Contest

#: Up to this degree: the symmetries, and other angles at which to begin, as multiples of θ − π/2.
_FINE, _SYMMETRIES, _STRETCHES = 33, symmetries_of("1M 1M 3M 1M 1M 5M 1M 1M"), (0.9, 1.1)
#: Beyond it, shapes with only a mirror are too costly to find.
_FINER_SYMMETRIES, _FINER_STRETCHES = symmetries_of("3M 3 3M 5M 3M 3 3M"), (1.1, 1.2)
#: The same multiples, for children's detours.
_DETOURS = (0.76, 0.84, 0.92, 1.08, 1.16, 1.24)
#: Up to each degree: the multiples of `random_work` that found, sow, breed, loosen and free shapes,
#: and the focus of the last.
_PLANS = {
    15: ((2, 10, 5, 5, 20), 1.2),  # the best is a middling pattern with its mirror broken
    23: ((2, 22, 8, 7, 5), 3),  # it is a rare seedling, whose details hops soon settle
    math.inf: ((9, 7.5, 9.5, 8, 2), 3),  # its details take long
}
_SHARP_ROUNDS = (Round(BREEDING, 0.08, 1.2), Round(FREEING, 0.04, 3))
#: Beyond this degree, the paper's grid damps the gains' next lobe away.
_DAMPED = 40


def fits(landscape: Landscape) -> bool:
    is_one_lawn = landscape.problem.setup is Setup.ANTIPODAL
    return is_one_lawn and not landscape.is_small and labyrinths.breeds_sharply(landscape)


def _contest(work: tuple[float, ...], focus: float) -> Contest:
    founding, sowing, breeding, loosening, freeing = (part / sum(work) for part in work)
    rounds = (
        Round(SOWING, sowing),
        Round(BREEDING, breeding, 0.7, coldest=0.6),
        Round(LOOSENING, loosening, 1.2, coldest=0.58),
        Round(FREEING, freeing, focus),
    )
    return Contest(6, founding, rounds, _SHARP_ROUNDS)


def recipe(landscape: Landscape) -> Recipe:
    problem, degree = landscape.problem, landscape.leading_degree
    stretches = _STRETCHES if degree <= _FINE else _FINER_STRETCHES
    work, focus = next(plan for most, plan in _PLANS.items() if degree <= most)
    strategy = Strategy(
        "fine labyrinths",
        labyrinths.formulas(landscape),
        _SYMMETRIES if degree <= _FINE else _FINER_SYMMETRIES,
        sum(work),
        contest=_contest(work, focus),
        judging_harmonics=NEXT_LOBE if degree <= _DAMPED else None,
        neighbours=labyrinths.stretched(problem, stretches),
        detours=labyrinths.stretched(problem, _DETOURS),
        breeds_sharply=True,
        warmest=labyrinths.WARMEST,
        least_tempering=labyrinths.LEAST_TEMPERING,
    )
    return budget(landscape, strategy)
