"""Many shapes compete: labyrinths near π/2, and the islands, rings and wide stripes beside them."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from hopper_mpi.model import shapes
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import signed_gains
from hopper_mpi.search.budget import Strategy, budget
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.regimes.cogwheels import TILTS
from hopper_mpi.search.soft.hopping import BREEDING, FREEING, Round
from hopper_mpi.search.soft.populations import Symmetry, symmetries_of
from hopper_mpi.search.soft.rounds import USUAL_CONTEST, Contest
from hopper_mpi.search.starts import Formula

# Three-fold lawns can be nearly tetrahedral, and five-fold ones nearly icosahedral.
_NON_ANTIPODAL = symmetries_of("2 3 4 5 1 6 7 8 9 10")
_MANY_CELLS = symmetries_of("3 3m 5 3 5m 3m 7")
_USUAL = symmetries_of("3 5 1 7 3 5 9 11")
#: For one lawn beyond a leading degree: the symmetries, and more for over `_FEW_FINALISTS`.
_ONE_LAWN = {
    12: (symmetries_of("5 5m 3 3m 5 7"), symmetries_of("3 1 3 9 11")),  # seldom found without one
    8: (symmetries_of("1m 3 5 7 1m 1"), symmetries_of("3 9 11")),  # often has only a mirror
}
_FEW_FINALISTS = 4
#: Soft lawns' share of the work is an offset plus (leading degree / a scale)², up to a limit.
_SHARE_OFFSET, _SHARE_SCALE, _MOST_SHARE = 0.8, 12, 15
#: To match plain annealing, even a quick search needs this work times the degree², up to a limit.
_LEAST_WORK, _LEAST_WORK_LIMIT = 4.5e6, 2.2e8
#: Beyond this degree, single sites of the paper's grid matter: the least work, and `solo_share`.
_FINEST, _FINEST_WORK, _FINEST_SOLO = 40, 5e8, 10
#: With no time to resample many cells, a few slow anneals do best: their steps and symmetry.
_SLOW_STEPS, _SLOW_SYMMETRIES = 200, symmetries_of("3")
#: A few wide stripes differ mainly in the waves on their edges, which have this wavenumber.
_EDGE_WAVES = 8
#: From this degree on, on so many sites, bands never win.
_NO_BANDS_DEGREE, _NO_BANDS_SITES = 15, 20_000
#: Two lawns' bands break up in many ways, so they get an axis for every so many `finalists`.
_FINALISTS_AN_AXIS = 5
#: A labyrinth is fine if its leading degree is above this.
_FINE = 12
#: A coarser pattern's best shape is often a middling symmetric one with its symmetry broken.
_COARSE_CONTEST = Contest(6, 0.5, (Round(BREEDING, 0.15, 0.8), Round(FREEING, 0.35, 0.7)))
#: A labyrinth's scale goes with θ − π/2. Soft lawns are also begun at these multiples of that.
_STRETCHES = (1.1, 1.2)
#: For `Strategy`. A shorter ladder leaves these shapes 2e-6 lower on the grid.
WARMEST, LEAST_TEMPERING = 0.3, 0.4


def leading_bands(landscape: Landscape, count: int) -> list[Formula]:
    """Bands like the harmonics that are worth most."""
    degrees = np.argsort(-landscape.gains, kind="stable")[:count].tolist()
    signs = np.where(signed_gains(landscape.problem.jump, max(degrees)) < 0, -1, 1)
    return [
        Formula(f"{n + 1} bands", partial(shapes.bands, count=n + 1), sign=int(signs[n]))
        for n in degrees
        if np.isfinite(landscape.gains[n])
    ]


def symmetries(landscape: Landscape) -> list[Symmetry]:
    setup, found = landscape.problem.setup, _MANY_CELLS if landscape.has_many_cells else _USUAL
    if setup is Setup.NON_ANTIPODAL:
        return _NON_ANTIPODAL
    if setup is Setup.TWO_LAWN:
        return [symmetry._replace(tie=tie) for symmetry in found for tie in (0, 1, -1)]
    for degree, (first, more) in _ONE_LAWN.items():
        if landscape.leading_degree > degree and not landscape.has_many_cells:
            return first + more if landscape.settings.finalists > _FEW_FINALISTS else first
    return found


def formulas(landscape: Landscape) -> list[Formula]:
    if landscape.leading_degree >= _NO_BANDS_DEGREE and landscape.sites >= _NO_BANDS_SITES:
        return []
    if landscape.problem.setup is not Setup.TWO_LAWN or landscape.settings.symmetry:
        return leading_bands(landscape, 1)
    axes = TILTS[: landscape.settings.finalists // _FINALISTS_AN_AXIS]
    bands = leading_bands(landscape, 2)
    return bands + [start.tilted(axis) for start in bands for axis in axes]


def _soft_share(landscape: Landscape) -> float:
    """The rival shapes grow with the cells in the pattern, and with a second lawn."""
    degree, layers = landscape.leading_degree, landscape.problem.setup.layers
    share = min(_MOST_SHARE, (_SHARE_OFFSET + (degree / _SHARE_SCALE) ** 2) * layers**1.5)
    least = _FINEST_WORK if degree > _FINEST else min(_LEAST_WORK_LIMIT, _LEAST_WORK * degree**2)
    return max(share, least / landscape.settings.random_work)


def stretched(problem: Problem, ratios: Sequence[float]) -> list[Jump]:
    """The jumps at these multiples of θ − π/2."""
    offset = problem.jump.theta - math.pi / 2
    return [problem.at(math.pi / 2 + offset * ratio).jump for ratio in ratios]


def _neighbours(landscape: Landscape) -> list[Jump]:
    problem = landscape.problem
    is_fine = landscape.has_many_cells and problem.setup.is_antipodal
    return stretched(problem, _STRETCHES) if is_fine else []


def breeds_sharply(landscape: Landscape) -> bool:
    is_fine = landscape.problem.setup.is_antipodal and landscape.leading_degree > _FINE
    return is_fine and not landscape.is_brief


def fits(landscape: Landscape) -> bool:
    return True


def recipe(landscape: Landscape) -> Recipe:
    is_one_lawn = landscape.problem.setup is Setup.ANTIPODAL
    is_slow = is_one_lawn and landscape.is_brief and landscape.has_many_cells
    is_coarse = landscape.leading_degree <= _FINE and not landscape.is_brief
    strategy = Strategy(
        "labyrinths",
        formulas(landscape),
        _SLOW_SYMMETRIES if is_slow else symmetries(landscape),
        _soft_share(landscape),
        soft_steps=_SLOW_STEPS if is_slow else None,
        contest=_COARSE_CONTEST if is_coarse else USUAL_CONTEST,
        neighbours=_neighbours(landscape),
        breeds_sharply=breeds_sharply(landscape),
        guesses=is_one_lawn and landscape.problem.jump.theta < math.pi / 2,  # bands seldom win
        wavenumber=max(landscape.leading_degree + 0.5, _EDGE_WAVES),
        warmest=WARMEST,
        least_tempering=LEAST_TEMPERING,
        solo_share=_FINEST_SOLO if landscape.leading_degree > _FINEST else 1,
    )
    return budget(landscape, strategy)
