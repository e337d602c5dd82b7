"""Antipodal stripes along parallels of latitude: a problem in one dimension, for θ near π.

Edges are polar angles in the northern half, rising to the equator. The north pole is on the lawn.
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

#: Gauss's points on each smooth piece.
_ORDER = 10
#: `parallel_loops` lose this multiple of their nominal loss, to within a sixth.
_ACTUAL_POLYGON_ERROR = 1.65
#: The best count of stripes is within this of the likeliest.
_FARTHEST_COUNT = 6
#: The vertices of an oval, before it is relaxed.
_OVAL_VERTICES = 256


def _potential(edges: np.ndarray, polar: np.ndarray, radius: float) -> np.ndarray:
    """The mean colour on a circle of this radius, around points at these polar angles."""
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
    """Gauss's rule between the latitudes where the integrand is not smooth, crowded toward them."""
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
    """P and the edges, for this many stripes of one colour and a jump of exact angles.

    Widths are the variables, since edges that passed each other would score above 2/3.
    """
    from scipy.optimize import minimize

    if stripes == 1:
        return jump.mean(hemisphere_probability), np.array([math.pi / 2])
    signs = 1 - 2 * (np.arange(stripes) % 2)
    scales = 1 / np.sqrt(np.sin((np.arange(stripes) + 0.5) * math.pi / (2 * stripes)))

    def edges_of(logs: np.ndarray) -> np.ndarray:
        reached = np.exp(logs * scales).cumsum()
        return reached * (math.pi / 2 / reached[-1])

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        edges = edges_of(logs)
        potential = sum(w * _potential(edges, edges, math.pi - t) for t, w in jump.terms)
        pushes = 2 * signs * potential * np.sin(edges)
        beyond = pushes[::-1].cumsum()[::-1] - (pushes * edges).sum() / (math.pi / 2)
        slopes = beyond * np.diff(edges, prepend=0) * scales
        return -stripes * jump.mean(
            functools.partial(parallels_probability, edges)
        ), stripes * slopes

    options = {"maxiter": 300, "ftol": 1e-12, "gtol": 1e-7}
    bounds = np.column_stack([-1.5 / scales, 1.5 / scales])
    found = minimize(cost, np.zeros(stripes), jac=True, bounds=bounds, options=options)
    return -found.fun / stripes, edges_of(found.x)


def sharp_counts(problem: Problem) -> dict[int, float]:
    """The best P for the best number of stripes, and for the numbers around it."""
    found: dict[int, float] = {}
    best = max(2, round(likeliest_stripes(problem)))
    allowed = range(max(2, best - _FARTHEST_COUNT), best + _FARTHEST_COUNT + 1)
    while untried := [n for n in (best, best - 1, best + 1) if n in allowed and n not in found]:
        found |= {n: best_edges(n, exact_angles(problem))[0] for n in untried}
        best = max(found, key=found.__getitem__)
    return found


def best_parallels(problem: Problem) -> tuple[float, np.ndarray]:
    """P and the edges, for the best number of stripes."""
    found = sharp_counts(problem)
    return best_edges(max(found, key=found.__getitem__), exact_angles(problem))


@functools.lru_cache
def smoothed_counts(problem: Problem, h: float) -> dict[int, float]:
    """As `sharp_counts`, for `shapes.bands` on a grid of spacing h, from their Legendre series."""
    ideal = round(likeliest_stripes(problem) + 0.25)
    most = min(12 * (ideal + 1), int(3 / h))
    eigenvalues = jump_eigenvalues(problem.jump, most, h)
    found = {}
    for count in range(max(1, ideal - 1), ideal + 2):
        edges = (np.arange(2 * count - 1) + 0.75) * math.pi / (2 * count - 0.5)
        found[count] = (1 + float(zonal_power(edges, most) @ eigenvalues)) / 2
    return found


def parallel_loops(edges: np.ndarray, polygon_error: float, folds: int = 1) -> Loops:
    """Polygons, each with the area of its parallel, that lose about so much of P.

    They have a symmetry of so many folds about z.
    """
    length = 4 * math.pi * np.sin(edges).sum()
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
    """The best parallels, with the circles' P less what polygons lose. `loss` is at most 1e-6.

    With jitter the circles' P is only that of a few angles, so the polygons are scored.
    """
    value, edges = best_parallels(problem)
    outline = Outline.of([parallel_loops(edges, polygon_error, problem.symmetry or 1)])
    value -= _ACTUAL_POLYGON_ERROR * polygon_error
    if problem.jump.jitter:
        value = outline_probability(outline.lawns, problem)
    return ScoredOutline(outline, value, f"{2 * len(edges)} bands", Origin.FORMULA)


def _antipodal_loops(rings: list[np.ndarray]) -> Loops:
    """From the northern edges and the equator's, each running east."""
    *northern, equator = (ring[:: (-1) ** index] for index, ring in enumerate(rings))
    half = equator[: len(equator) // 2]
    return [*northern, *(-loop for loop in northern), np.concatenate([half, -half])]


def wavy_loops(edges: np.ndarray, waves: int, height: float) -> Loops:
    """Stripes that swell and narrow an odd number of times, most of all near the equator."""
    azimuth = np.arange(16 * waves) * math.tau / (16 * waves)
    swells = (-1) ** np.arange(len(edges)) * height * np.sin(edges) ** 4
    pairs = zip(edges, swells, strict=True)
    return _antipodal_loops(
        [from_polar(e + s * np.cos(waves * azimuth), azimuth) for e, s in pairs]
    )


def oval_loops(edges: np.ndarray, height: float) -> Loops:
    """Stripes that are drawn out into ovals, most of all near the poles."""
    azimuth = np.arange(_OVAL_VERTICES) * math.tau / _OVAL_VERTICES
    stretches = np.minimum(height * np.cos(edges) ** 2, edges / 2)
    pairs = zip(edges, stretches, strict=True)
    return _antipodal_loops([from_polar(e + s * np.cos(2 * azimuth), azimuth) for e, s in pairs])
