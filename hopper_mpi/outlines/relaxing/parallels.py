"""Antipodal stripes along parallels of latitude: a problem in one dimension, for θ near π.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. An antipodal lawn holds exactly one of each pair of
opposite points. So a jump of θ succeeds just when a jump of the short radius π − θ changes colour
(1 on the lawn, −1 off it), and stripes of about that width do well. `formulas.py` takes its striped
starts from here, and very near π they are the answer.

`edges` holds the polar angles of the stripes' edges in the northern half, in radians, rising to the
equator's π/2. The north pole is on the lawn. n edges make n stripes of each colour, or 2n bands.
The polygon error is the P that is lost by drawing a smooth edge as a polygon.

A `problem` holds the `jump`, and any k-fold `symmetry` about z. A jump is a mix of one or more
angles, held as (θ, weight) in `jump.terms`. `jump.mean(f)` is Σ weight × f(θ). `exact_angles`
replaces any random spread of θ by a few such angles, and `likeliest_stripes` predicts n from θ.

An outline is a lawn's edge as loops of unit vectors, and to relax it is to optimise it locally from
a start, or first guess. A grid is a set of sites that stands for the sphere.
"""

import functools
import math

import numpy as np

from hopper_mpi.grids.grid import from_polar
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import (
    exact_angles,
    hemisphere_probability,
    jump_eigenvalues,
    likeliest_stripes,
    zonal_power,
)
from hopper_mpi.outlines.outline import Loops, Origin, Outline, ScoredOutline
from hopper_mpi.outlines.relaxing.relax import greatest_sagitta
from hopper_mpi.outlines.scoring.probability import outline_probability

#: The count of Gauss's points on each smooth piece of the integral over latitude.
_ORDER = 10
#: The polygons of `parallel_loops` lose this multiple of their nominal polygon error, to within a
#: sixth.
_ACTUAL_POLYGON_ERROR = 1.65
#: The best count of stripes is within this of the predicted count, so the search goes no further.
_FARTHEST_COUNT = 6
#: The vertices of an oval start. It is resampled when it is relaxed.
_OVAL_VERTICES = 256


def _potential(edges: np.ndarray, polar: np.ndarray, radius: float) -> np.ndarray:
    """Return the mean colour on a circle of `radius` radians, around points at the angles `polar`.

    It starts from the colour at the circle's southern end, and adds the step in colour at each edge
    that the circle crosses, times the share of the circle that is north of that edge.
    """
    edges = np.concatenate([edges, math.pi - edges[-2::-1]])
    first, last = np.searchsorted(edges, [polar - radius, polar + radius])
    total = 1.0 - 2 * (last % 2)
    for step in range((last - first).max(initial=0)):
        edge = edges[np.minimum(first + step, len(edges) - 1)]
        # The haversine formula, for the share of the circle that is north of the edge.
        share = np.sin((edge + polar - radius) / 2) * np.sin((edge - polar + radius) / 2)
        share = np.clip(share / np.sin(polar) / math.sin(radius), 0, 1)
        north = 2 / math.pi * np.arcsin(np.sqrt(share))
        total += np.where(first + step < last, (2 - 4 * ((first + step) % 2)) * north, 0)
    return total


def parallels_probability(edges: np.ndarray, theta: float) -> float:
    """Return the P of the stripes with these `edges`, for jumps of exactly `theta` radians.

    P = (1 − the mean of colour × `_potential`)/2. The mean is by Gauss's rule between the latitudes
    where the integrand is not smooth, with the nodes crowded toward those latitudes.
    """
    radius = math.pi - theta
    cuts = np.abs(np.concatenate([[0], edges, edges - radius, edges + radius]))
    cuts = np.unique(np.minimum(cuts, math.pi - cuts))
    nodes, weights = np.polynomial.legendre.leggauss(_ORDER)
    widths = np.diff(cuts)[:, None]
    turn = nodes * math.pi / 2
    polar = (cuts[:-1, None] + widths * (1 + np.sin(turn)) / 2).ravel()
    weights = (widths * weights * np.cos(turn)).ravel() * np.sin(polar)
    colours = 1 - 2 * (np.searchsorted(edges, polar) % 2)
    products = weights * colours * _potential(edges, polar, radius)
    return 0.5 - 0.5 * float(products.sum() / weights.sum())


@functools.lru_cache
def best_edges(stripes: int, jump: Jump) -> tuple[float, np.ndarray]:
    """Return the best P and its edges, for this count of `stripes` and a jump of exact angles.

    The variables are the scaled logarithms of the bands' widths. That keeps the edges in order:
    edges that passed each other would give a false P, above 2/3.
    """
    from scipy.optimize import minimize

    if stripes == 1:
        return jump.mean(hemisphere_probability), np.array([math.pi / 2])
    signs = 1 - 2 * (np.arange(stripes) % 2)
    scales = 1 / np.sqrt(np.sin((np.arange(stripes) + 0.5) * math.pi / (2 * stripes)))

    def edges_of(logs: np.ndarray) -> np.ndarray:
        """Return the edges for these scaled log widths, stretched to end at the equator."""
        reached = np.exp(logs * scales).cumsum()
        return reached * (math.pi / 2 / reached[-1])

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        """Return −stripes × P, and its gradient with respect to `logs`.

        Moving an edge changes P in proportion to the potential there (`pushes`). Widening a band
        moves all edges beyond it, less the stretch that keeps the last at the equator (`beyond`).
        """
        edges = edges_of(logs)
        potential = sum(w * _potential(edges, edges, math.pi - t) for t, w in jump.terms)
        pushes = 2 * signs * potential * np.sin(edges)
        beyond = pushes[::-1].cumsum()[::-1] - (pushes * edges).sum() / (math.pi / 2)
        slopes = beyond * np.diff(edges, prepend=0) * scales
        return -stripes * jump.mean(
            functools.partial(parallels_probability, edges)
        ), stripes * slopes

    options = {"maxiter": 300, "ftol": 1e-12, "gtol": 1e-7}
    # Each band's width may change by a factor of e^1.5 either way.
    bounds = np.column_stack([-1.5 / scales, 1.5 / scales])
    found = minimize(cost, np.zeros(stripes), jac=True, bounds=bounds, options=options)
    return -found.fun / stripes, edges_of(found.x)


def sharp_counts(problem: Problem) -> dict[int, float]:
    """Return the best P by count of stripes, for the best count and those tried on the way.

    The search steps from the predicted count to a better neighbour, until neither is better. Sharp
    means that the jump has no smoothing by a grid. `formulas.py` picks from these the counts to
    start from.
    """
    found: dict[int, float] = {}
    best = max(2, round(likeliest_stripes(problem)))
    allowed = range(max(2, best - _FARTHEST_COUNT), best + _FARTHEST_COUNT + 1)
    while untried := [n for n in (best, best - 1, best + 1) if n in allowed and n not in found]:
        found |= {n: best_edges(n, exact_angles(problem))[0] for n in untried}
        best = max(found, key=found.__getitem__)
    return found


def best_parallels(problem: Problem) -> tuple[float, np.ndarray]:
    """Return P and the edges, for the best count of stripes."""
    found = sharp_counts(problem)
    return best_edges(max(found, key=found.__getitem__), exact_angles(problem))


@functools.lru_cache
def smoothed_counts(problem: Problem, h: float) -> dict[int, float]:
    """Return P by count of stripes, near the predicted count, on a grid of spacing `h` radians.

    The stripes are the fixed ones of `shapes.bands`. P comes from their Legendre series, with the
    grid's smoothing of the jump. `formulas.py` picks from these the counts to start from on a grid.
    """
    # The 0.25 adds a quarter of a stripe to the prediction, for the polar caps.
    ideal = round(likeliest_stripes(problem) + 0.25)
    # The series stops at about six times the stripes' own degree, or at the grid's resolution.
    most = min(12 * (ideal + 1), int(3 / h))
    eigenvalues = jump_eigenvalues(problem.jump, most, h)
    found = {}
    for count in range(max(1, ideal - 1), ideal + 2):
        edges = (np.arange(2 * count - 1) + 0.75) * math.pi / (2 * count - 0.5)
        found[count] = (1 + float(zonal_power(edges, most) @ eigenvalues)) / 2
    return found


def parallel_loops(edges: np.ndarray, polygon_error: float, folds: int = 1) -> Loops:
    """Return polygons for the parallels at `edges`, which lose about `polygon_error` of P.

    Each encloses the same area as its parallel, and has `folds`-fold symmetry about z. The vertices
    lie `bulge` radians outside the parallel, to make up for the area that the sides cut off.
    """
    length = 4 * math.pi * np.sin(edges).sum()
    # The sagitta is a side's greatest gap from its circle. The last argument estimates the slope of
    # the mean landing colour across an edge, which grows with the count of stripes.
    sagitta = greatest_sagitta(polygon_error, length, len(edges) / 1.5)
    loops = []
    for index, edge in enumerate(edges[:-1]):
        count = max(16, math.ceil(math.pi * math.sqrt(math.sin(2 * edge) / (4 * sagitta))))
        count = folds * math.ceil(count / folds)
        bulge = math.sin(2 * edge) * (math.pi / count) ** 2 / 6
        loop = from_polar(np.array(edge + bulge), np.arange(count) * math.tau / count)
        loops += [sign * loop[:: -1 if index % 2 else 1] for sign in (1, -1)]
    half = from_polar(np.array(math.pi / 2), np.arange(16) * math.pi / 16) * [1, 1, 0]
    return [*loops, np.concatenate([half, -half])[:: 1 if len(edges) % 2 else -1]]


def straight_stripes(problem: Problem, polygon_error: float) -> ScoredOutline:
    """Return the best parallels as an outline, with the circles' P less what the polygons lose.

    `polygon_error` must be at most 1e-6, since that correction is approximate. With jitter (a
    spread of θ), the circles' P is only that of a few angles, so the polygons are scored instead.
    `sharpen.py` takes this, unrelaxed, when θ is so near π that waves on the stripes gain almost
    nothing.
    """
    value, edges = best_parallels(problem)
    outline = Outline.of([parallel_loops(edges, polygon_error, problem.symmetry or 1)])
    value -= _ACTUAL_POLYGON_ERROR * polygon_error
    if problem.jump.jitter:
        value = outline_probability(outline.lawns, problem)
    return ScoredOutline(outline, value, f"{2 * len(edges)} bands", Origin.FORMULA)


def _antipodal_loops(rings: list[np.ndarray]) -> Loops:
    """Return a whole antipodal lawn's loops, from `rings`: its northern edges, then the equator's.

    Each ring has the shape (n, 3) and runs east. Every second one is reversed, to keep the lawn on
    the left.
    """
    *northern, equator = (ring[:: (-1) ** index] for index, ring in enumerate(rings))
    half = equator[: len(equator) // 2]
    return [*northern, *(-loop for loop in northern), np.concatenate([half, -half])]


def wavy_loops(edges: np.ndarray, waves: int, height: float) -> Loops:
    """Return stripes that swell and narrow `waves` times around the axis, which must be odd.

    An edge moves by up to `height` × sin⁴(polar angle) radians, so most of all near the equator.
    They are a start for relaxing, since wide stripes score more with waves.
    """
    azimuth = np.arange(16 * waves) * math.tau / (16 * waves)
    swells = (-1) ** np.arange(len(edges)) * height * np.sin(edges) ** 4
    pairs = zip(edges, swells, strict=True)
    return _antipodal_loops(
        [from_polar(e + s * np.cos(waves * azimuth), azimuth) for e, s in pairs]
    )


def oval_loops(edges: np.ndarray, height: float) -> Loops:
    """Return stripes that are stretched into ovals.

    An edge moves by up to `height` × cos²(polar angle) radians, so most of all near the poles. They
    are a start for relaxing, for angles at which the polar caps are too wide for the jump.
    """
    azimuth = np.arange(_OVAL_VERTICES) * math.tau / _OVAL_VERTICES
    stretches = np.minimum(height * np.cos(edges) ** 2, edges / 2)
    pairs = zip(edges, stretches, strict=True)
    return _antipodal_loops([from_polar(e + s * np.cos(2 * azimuth), azimuth) for e, s in pairs])
