"""The grid-free probability of a lawn with triangular cogs, by integrals along its edge.

Let G(x·y) have the Laplacian "a jump's landing density, minus its mean". Stokes' theorem, used once
for each end of the jump, gives P = 1/2 − ∮∮ G dx·dy / 2π for any lawn of area 2π. Every pair of
sides is in that sum, so cogs may reach as far as they like. Each integral is split wherever its
integrand is not smooth, so Gauss's rule converges quickly.
"""

import math

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar


def cog_corners(cogs: int, height: float) -> np.ndarray:
    """The tips of the teeth and the gaps, in turn around the equator; shape (2·cogs, 3)."""
    steps = np.arange(2 * cogs)
    return from_polar(math.pi / 2 + height * (-1.0) ** steps, steps * math.pi / cogs)


def on_cogged_lawn(points: np.ndarray, cogs: int, height: float) -> np.ndarray:
    corners = cog_corners(cogs, height)
    normals = np.cross(corners, np.roll(corners, -1, axis=0))
    side = (to_polar(points)[1] * cogs / math.pi).astype(int) % (2 * cogs)
    return (points * normals[side]).sum(axis=-1) > 0


def _green(cosine: np.ndarray, jump: float) -> np.ndarray:
    """4πG, for a jump whose angle has the cosine `jump`."""
    near = np.log((1 + np.maximum(cosine, jump)) / (1 + jump))
    return near + np.log((1 - np.minimum(cosine, jump)) / (1 - jump))


def _crossings(a: np.ndarray, b: np.ndarray, level: float, length: float) -> np.ndarray:
    """The two s in [0, length] where a cos s + b sin s = level; any that is missing is an end."""
    opening = np.arccos(np.clip(level / (np.hypot(a, b) + 1e-300), -1, 1))
    roots = np.arctan2(b, a)[..., None] + opening[..., None] * [-1, 1]
    return np.minimum(roots % math.tau, length)


def _rule(cuts: np.ndarray, length: float, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, length], split at cuts on the last axis and crowded near them."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    turn = nodes * math.pi / 2
    ends = np.broadcast_to([0, length], (*cuts.shape[:-1], 2))
    cuts = np.sort(np.concatenate([cuts, ends], axis=-1))[..., None]
    start, width = cuts[..., :-1, :], np.diff(cuts, axis=-2)
    shape = (*cuts.shape[:-2], -1)
    places = start + width * (1 + np.sin(turn)) / 2
    return places.reshape(shape), (width * weights * np.cos(turn) * math.pi / 4).reshape(shape)


def cogged_probability(theta: float, cogs: int, height: float, order: int = 24) -> float:
    """For cogs bounded by great circles, whose tips are `height` radians from the equator."""
    corners = cog_corners(cogs, height)
    following = np.roll(corners, -1, axis=0)
    length, jump = math.acos(corners[0] @ following[0]), math.cos(theta)
    normals = np.cross(corners, following) / math.sin(length)
    headings = np.cross(normals, corners)
    total = 0.0
    # All sides are alike by symmetry, so the first stands for the start of every jump.
    own = np.array([corners[0], headings[0]])
    for corner, end, heading, normal in zip(corners, following, headings, normals, strict=True):
        # The jump circle passes an end of the other side, or touches its great circle.
        events = [
            (corner, jump),
            (end, jump),
            (normal, math.sin(theta)),
            (-normal, math.sin(theta)),
        ]
        cuts = [_crossings(own[0] @ to, own[1] @ to, level, length) for to, level in events]
        s, outer = _rule(np.unique(cuts), length, order)
        x, dx = np.c_[np.cos(s), np.sin(s)] @ own, np.c_[-np.sin(s), np.cos(s)] @ own
        t, inner = _rule(_crossings(x @ corner, x @ heading, jump, length), length, order)
        cosines = (x @ corner)[:, None] * np.cos(t) + (x @ heading)[:, None] * np.sin(t)
        along = (dx @ heading)[:, None] * np.cos(t) - (dx @ corner)[:, None] * np.sin(t)
        total += outer @ (inner * _green(cosines, jump) * along).sum(axis=1)
    return 0.5 - 2 * cogs * total / (8 * math.pi**2)
