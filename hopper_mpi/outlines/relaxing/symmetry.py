"""Holding an outline to k-fold symmetry about z.

A loop of such an outline is either a ring around the axis, which each turn maps onto itself, or
one of k like islands. So one sector of each ring, and one island of each kind, give the rest.
"""

import math

import numpy as np

from hopper_mpi.grids.grid import turned
from hopper_mpi.outlines.outline import DegenerateOutline, Loops, norm
from hopper_mpi.outlines.relaxing.front import Front

#: An island is another's image if their centres are within this share of its length.
_MATCH = 0.1


def _winding(chain: np.ndarray, twist: int) -> int:
    """1 or −1 if it runs east or west around the axis, and otherwise 0."""
    x, y, _ = np.concatenate([chain, twist * chain[:1]]).T
    azimuths = np.unwrap(np.arctan2(y, x))
    return int(np.sign(round((azimuths[-1] - azimuths[0]) / math.pi)))


def _ring(chain: np.ndarray, twist: int, folds: int) -> np.ndarray:
    """A ring that is its own antipode repeats after half a sector, upside down."""
    step = _winding(chain, twist) * (math.tau if twist > 0 else math.pi) / folds
    flip = np.array([1, 1, twist])
    if twist < 0 and folds % 2 == 0:  # the symmetries then include a mirror in the equator
        return np.array([turned(np.eye(3)[0], step * n / 16) for n in range(16 * folds)])
    stop = int(norm(chain - turned(chain[0], step) * flip).argmin())
    sector = chain[: max(stop, 1)]
    return np.concatenate([turned(sector, n * step) * flip**n for n in range(folds)])


def _take_images(island: np.ndarray, others: Loops, folds: int, antipodal: bool) -> bool:
    """Remove the island's images from the others, and say whether all were there."""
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
    """Make a nearly symmetric front exactly so. An island that lacks an image is dropped."""
    if not folds:
        return front
    chains, twists, islands = [], [], []
    for chain, twist in front.chains:
        if _winding(chain, twist):
            chains.append(_ring(chain, twist, folds))
            twists.append(twist)
        else:
            islands.append(chain)
    while islands:
        if _take_images(island := islands.pop(), islands, folds, front.antipodal):
            chains += [turned(island, n * math.tau / folds) for n in range(folds)]
            twists += [1] * folds
    if not chains:
        raise DegenerateOutline(f"no edge of the lawn has {folds}-fold symmetry")
    sizes = np.array(list(map(len, chains)))
    return Front(np.concatenate(chains), sizes, np.array(twists), front.antipodal)
