"""One antipodal lawn within about 0.03π of π/2, where a great many labyrinths nearly tie.

The best often have only a mirror, or a slightly broken one. Finding them takes more than a brief
search has, so that is left to `labyrinths`.
"""

from hopper_mpi.model.setups import Setup
from hopper_mpi.search.budget import NEXT_LOBE, Strategy, budget
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes import labyrinths
from hopper_mpi.search.soft.hopping import BREEDING, FREEING, LOOSENING, Round
from hopper_mpi.search.soft.populations import symmetries_of
from hopper_mpi.search.soft.rounds import Contest

#: Up to this degree: the symmetries, and other angles at which to begin, as multiples of θ − π/2.
_FINE, _SYMMETRIES, _STRETCHES = 33, symmetries_of("1M 1M 3M 1M 1M 5M 1M 1M"), (0.9, 1.1)
#: Beyond it, shapes with only a mirror are too costly to find.
_FINER_SYMMETRIES, _FINER_STRETCHES = symmetries_of("3M 3 3M 5M 3M 3 3M"), (1.1, 1.2)
#: The same multiples, for children's detours.
_DETOURS = (0.76, 0.84, 0.92, 1.08, 1.16, 1.24)
_CONTEST = Contest(
    6,
    0.25,
    (
        Round(BREEDING, 0.47, 0.7, sowing=0.45, coldest=0.6),
        Round(LOOSENING, 0.22, 1.2, coldest=0.58),
        Round(FREEING, 0.06, 3),
    ),
    sharp=(Round(BREEDING, 0.08, 1.2), Round(FREEING, 0.04, 3)),
)
#: Soft lawns' share of the work grows as the square of the degree, and is so much from this one on.
_SHARE, _FULL_DEGREE = 36, 21
#: Beyond this degree, the paper's grid damps the gains' next lobe away.
_DAMPED = 40


def fits(landscape: Landscape) -> bool:
    is_one_lawn = landscape.problem.setup is Setup.ANTIPODAL
    return is_one_lawn and not landscape.is_small and labyrinths.breeds_sharply(landscape)


def recipe(landscape: Landscape) -> Recipe:
    problem, degree = landscape.problem, landscape.leading_degree
    stretches = _STRETCHES if degree <= _FINE else _FINER_STRETCHES
    strategy = Strategy(
        "fine labyrinths",
        labyrinths.formulas(landscape),
        _SYMMETRIES if degree <= _FINE else _FINER_SYMMETRIES,
        _SHARE * min(degree / _FULL_DEGREE, 1) ** 2,
        contest=_CONTEST,
        judging_harmonics=NEXT_LOBE if degree <= _DAMPED else None,
        neighbours=labyrinths.stretched(problem, stretches),
        detours=labyrinths.stretched(problem, _DETOURS),
        breeds_sharply=True,
        warmest=labyrinths.WARMEST,
        least_tempering=labyrinths.LEAST_TEMPERING,
    )
    return budget(landscape, strategy)
