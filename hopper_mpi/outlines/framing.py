"""Rotate an outline so that it lies on a grid's lawn, and the two can be shown in one frame.

A lawn is the region of the sphere on which the grasshopper must land. A result may hold it twice:
as a set of a grid's sites, and as an outline, which is a polygon for its edge. They are found
separately, in unrelated orientations. The grid's lawn cannot be the one to rotate, since a lattice
favours some directions. `results/outline.py` calls `turn_onto`.

The method uses the spherical harmonics a_ℓm of the colours, which are 1 on the lawn and −1 off it.
They are stored for m ≥ 0, in ducc0's order.

1. The outline's strongest degree ℓ has a highest peak. For a cogwheel or stripes that is the axis.
2. If the lawn has the same shape, one of its own highest peaks in that degree is the same place.
3. With both peaks at the north pole, one FFT gives the overlap at every rotation about the pole.

P is the chance that a jump stays on the lawn. A `problem` gives the lawn's `area` as a share of the
sphere, any k-fold `symmetry` about z, and the `setup`. That is one antipodal lawn (which holds one
of each pair of opposite points), two such lawns, or one lawn of any shape, and `setup.layers`
counts the lawns. A `Turn` is an orthogonal matrix, with a flag for the exchange that `_equivalents`
describes.

A grid is a set of sites that stands for the sphere, `spacing` radians apart. A cogwheel is a
hemisphere with a wavy edge.
"""

import math
from collections.abc import Iterator

import numpy as np

from hopper_mpi.grids.grid import Grid, from_polar, jump_ends, to_polar, turned
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import summed_over_orders
from hopper_mpi.outlines.harmonics import TRANSFORM_ERROR, detail_degree, edge_harmonics
from hopper_mpi.outlines.outline import Outline, Turn

#: The most peaks of the grid's lawn that are tried. Each costs a rotation of its harmonics.
_MOST_PEAKS = 8
#: A peak is tried only if it has at least this share of the highest one's height.
_LOWEST_PEAK = 0.85
#: Peaks are first located on a mesh with this many rings of latitude per degree ℓ.
_RINGS_A_DEGREE = 3
#: The count of steps that then refine each peak. Each halves the distance that is searched.
_ZOOMS = 9
#: The count of rotations about the pole that are tried, per degree. More align more finely.
_TURNS_A_DEGREE = 16
#: The north and south poles.
_POLES = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]])
#: The reflection y → −y, which conjugates every a_ℓm.
_MIRROR = np.diag([1.0, -1.0, 1.0])


def _site_harmonics(grid: Grid, lawns: np.ndarray, degree: int) -> np.ndarray:
    """Return a_ℓm of each lawn's colours up to `degree`, apart from a common factor.

    `lawns` has the shape (lawns, sites), and is nonzero on the lawn. The result has the shape
    (lawns, harmonics).
    """
    from ducc0.sht import adjoint_synthesis_general

    places = np.column_stack(to_polar(grid.points))
    options = {"spin": 0, "lmax": degree, "loc": places, "epsilon": TRANSFORM_ERROR}
    maps = (np.where(lawn, np.float32(1), np.float32(-1))[None] for lawn in lawns)
    return np.array([adjoint_synthesis_general(map=m, **options)[0] for m in maps], complex)


def _peaks(orders: np.ndarray) -> np.ndarray:
    """Return the highest peaks of a function of one degree ℓ, as unit vectors of shape (n, 3).

    `orders` holds its a_ℓm for m = 0 to ℓ. The highest peak on the mesh comes first. `turn_onto`
    uses them as landmarks. They are found on a mesh, and then each moves to the best of eight
    points around it, at ever shorter distances.
    """
    from ducc0.sht import synthesis_2d, synthesis_general

    degree = len(orders) - 1
    harmonics = np.zeros((1, (degree + 1) * (degree + 2) // 2), complex)
    harmonics[0, np.triu_indices(degree + 1)[1] == degree] = orders
    options = {"alm": harmonics, "spin": 0, "lmax": degree}
    rings = _RINGS_A_DEGREE * (degree + 2)
    (heights,) = synthesis_2d(geometry="F1", ntheta=rings, nphi=2 * rings, **options)
    ring, meridian = np.nonzero(heights >= heights.max() - (1 - _LOWEST_PEAK) * abs(heights.max()))
    order = np.argsort(-heights[ring, meridian], kind="stable")
    step = math.pi / rings
    left = from_polar((ring[order] + 0.5) * step, meridian[order] * step)
    found: list[np.ndarray] = []
    while len(left) and len(found) < _MOST_PEAKS:
        found.append(left[0])
        left = left[left @ left[0] < math.cos(2 / (degree + 1))]  # beyond the slopes of that one
    peaks = np.array(found)
    for zoom in range(_ZOOMS):
        around = [jump_ends(peaks, step / 2**zoom, n * math.pi / 4) for n in range(8)]
        points = np.array([peaks, *around])
        places = np.column_stack(to_polar(points.reshape(-1, 3)))
        (heights,) = synthesis_general(loc=places, epsilon=1e-10, **options)
        peaks = points[heights.reshape(len(points), -1).argmax(axis=0), np.arange(len(peaks))]
    return peaks


def _seen_from(
    harmonics: np.ndarray, pole: np.ndarray, degree: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rotation matrix that takes `pole` to the north pole, and the rotated harmonics.

    `harmonics` has the shape (lawns, harmonics), and goes up to `degree`.
    """
    from ducc0.sht import rotate_alm

    polar, azimuth = map(float, to_polar(pole))
    cos, sin = math.cos(polar), math.sin(polar)
    matrix = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]]) @ turned(np.eye(3), azimuth)
    return matrix, np.array([rotate_alm(lawn, degree, -azimuth, -polar, 0) for lawn in harmonics])


def _overlaps(moving: np.ndarray, fixed: np.ndarray, degree: int) -> np.ndarray:
    """Return the overlap of `moving` with `fixed`, at evenly spaced rotations of `moving` about z.

    Both hold harmonics up to `degree`, shape (lawns, harmonics). Entry k of n is for the angle
    2πk/n. The overlap is the integral of the product of the colours, apart from a constant factor.
    """
    products = (fixed * moving.conj()).sum(axis=0)
    by_order = np.add.reduceat(products, np.cumsum([0, *range(degree + 1, 1, -1)]))
    return np.fft.irfft(by_order, _TURNS_A_DEGREE * degree)


def _equivalents(harmonics: np.ndarray, problem: Problem) -> Iterator[tuple[bool, np.ndarray]]:
    """Yield (is exchanged, harmonics) for the lawns as they are, and for an equivalent of them.

    Two lawns may trade names, and a half of the sphere may give way to its complement, with no
    change in P. An antipodal lawn's complement is only a reflection of it, which is tried anyway.
    """
    yield False, harmonics
    if problem.setup is Setup.TWO_LAWN:
        yield True, harmonics[::-1]
    elif problem.setup is Setup.NON_ANTIPODAL and problem.area == HALF:
        yield True, -harmonics


def turn_onto(outline: Outline, grid: Grid, lawns: np.ndarray, problem: Problem) -> Turn:
    """Return the rotation or reflection, with any exchange, that best aligns outline and lawns.

    `lawns` has the shape (lawns, sites of `grid`). If the problem has a symmetry about z, that axis
    is kept. The identity is tried first, so it wins a tie. `lawns` is nonzero on the lawn.
    """
    # Use enough degrees for the outline's detail, but no more than the grid resolves.
    degree = min(detail_degree(outline, problem), math.ceil(2 / grid.spacing))
    ours = np.array([edge_harmonics(loops, degree) for loops in outline.lawns])
    strongest = int(summed_over_orders(np.abs(ours[0]) ** 2, degree).argmax())
    in_strongest = np.triu_indices(degree + 1)[1] == strongest
    sign = 1.0
    anchor = _POLES[0]
    if not problem.symmetry:
        # An even degree may have its sharpest peak off the lawn, as two holes at the poles do.
        tops = {way: _peaks(way * ours[0, in_strongest])[0] for way in (1.0, -1.0)}
        views = {way: _seen_from(ours[:1], top, degree)[1][0] for way, top in tops.items()}
        sign = max(views, key=lambda way: round(way * views[way][strongest].real, 6))
        anchor = tops[sign]
    sites = _site_harmonics(grid, lawns, degree)
    tried = [(_overlaps(ours, sites, degree)[0], Turn(np.eye(3), exchanges=False))]
    upright, ours = _seen_from(ours, anchor, degree)
    for exchanged, theirs in _equivalents(sites, problem):
        for peak in _POLES if problem.symmetry else _peaks(sign * theirs[0, in_strongest]):
            away, fixed = _seen_from(theirs, peak, degree)
            for mirror, moving in ((np.eye(3), ours), (_MIRROR, ours.conj())):
                overlaps = _overlaps(moving, fixed, degree)
                spin = turned(np.eye(3), math.tau * int(overlaps.argmax()) / len(overlaps)).T
                tried.append((overlaps.max(), Turn(away.T @ spin @ mirror @ upright, exchanged)))
    return max(tried, key=lambda pair: pair[0])[1]
