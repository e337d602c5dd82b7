"""Hold an outline to k-fold symmetry about z, which `relax.py` restores in every round.

An outline is the edge of a lawn (a region of the sphere), as closed loops of vertices. A loop of a
symmetric outline is either a ring around the axis, which a rotation by 2π/k maps onto itself, or
one of k congruent islands. So one sector of each ring, and one island of each kind, give the rest.
`folds` is k.

A `Front` holds each loop as a polyline of unit vectors, shape (n, 3), with a `twist`. The twist is
1 if the polyline closes on its first vertex. It is −1 if the loop is its own antipode, and the
polyline is only half of it. An antipodal front holds only one of two opposite loops.
"""

import math

import numpy as np

from hopper_mpi.grids.grid import turned
from hopper_mpi.outlines.outline import DegenerateOutline, Loops, norm
from hopper_mpi.outlines.relaxing.front import Front

#: An island is another's image if their centres are within this share of its perimeter. The match
#: is loose because islands drift apart during a round.
_MATCH = 0.1


def _winding(polyline: np.ndarray, twist: int) -> int:
    """Return 1 or −1 if the polyline runs east or west around the axis, and 0 for an island."""
    x, y, _ = np.concatenate([polyline, twist * polyline[:1]]).T
    azimuths = np.unwrap(np.arctan2(y, x))
    return int(np.sign(round((azimuths[-1] - azimuths[0]) / math.pi)))


def _ring(polyline: np.ndarray, twist: int, folds: int) -> np.ndarray:
    """Return an exactly symmetric ring, made of `folds` rotated copies of the first sector.

    A ring that is its own antipode repeats after half a sector, upside down. With even `folds`,
    such a ring can only be the equator.
    """
    step = _winding(polyline, twist) * (math.tau if twist > 0 else math.pi) / folds
    flip = np.array([1, 1, twist])
    if twist < 0 and folds % 2 == 0:  # the symmetries then include a mirror in the equator
        return np.array([turned(np.eye(3)[0], step * n / 16) for n in range(16 * folds)])
    stop = int(norm(polyline - turned(polyline[0], step) * flip).argmin())
    sector = polyline[: max(stop, 1)]
    return np.concatenate([turned(sector, n * step) * flip**n for n in range(folds)])


def _take_images(island: np.ndarray, others: Loops, folds: int, antipodal: bool) -> bool:
    """Remove the island's rotated images from the list `others`, and return whether all were there.

    With `antipodal`, an image may be listed as its antipode. `symmetrised` then replaces them with
    exact copies of `island`. Images are matched by their centres.
    """
    reach = _MATCH * norm(np.diff(island, axis=0)).sum()
    found = 0
    for n in range(1, folds):
        centre = turned(island.mean(axis=0), n * math.tau / folds)
        images = np.array([centre, -centre] if antipodal else [centre])
        gaps = [norm(images - other.mean(axis=0)).min() for other in others]
        if gaps and min(gaps) < reach:
            del others[int(np.argmin(gaps))]
            found += 1
    return found == folds - 1


def symmetrised(front: Front, folds: int | None) -> Front:
    """Return a nearly symmetric front made exactly so, or the same front if `folds` is None.

    An island that lacks an image is dropped. Raises DegenerateOutline if nothing is left.
    """
    if not folds:
        return front
    polylines, twists, islands = [], [], []
    for polyline, twist in front.polylines:
        if _winding(polyline, twist):
            polylines.append(_ring(polyline, twist, folds))
            twists.append(twist)
        else:
            islands.append(polyline)
    while islands:
        if _take_images(island := islands.pop(), islands, folds, front.antipodal):
            polylines += [turned(island, n * math.tau / folds) for n in range(folds)]
            twists += [1] * folds
    if not polylines:
        raise DegenerateOutline(f"no edge of the lawn has {folds}-fold symmetry")
    sizes = np.array(list(map(len, polylines)))
    return Front(np.concatenate(polylines), sizes, np.array(twists), front.antipodal)
