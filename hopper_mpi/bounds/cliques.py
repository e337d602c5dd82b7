"""Cuts on five or more points, found by annealing the points' places.

For an odd number k of colours of ±1, the square of their sum is at least 1, whatever signs they
are given. So Σ sign(i) sign(j) C(i, j) over all pairs is at least −(k − 1)/2.
"""

import itertools
import math

import numpy as np

from hopper_mpi.bounds.certificate import Cut
from hopper_mpi.support.compiled import compiled, inlined

#: C is tabulated at so many steps from 0 to π.
STEPS = 4096
#: Columns of a figure: x, y and z, then these.
_SIGN, _LAWN = 3, 4


@inlined
def _pull(figure: np.ndarray, i: int, point: tuple, tables: np.ndarray) -> float:
    """The terms that a point would have in place of point i."""
    total = 0.0
    for j in range(len(figure)):
        if j != i:
            c = figure[j, 0] * point[0] + figure[j, 1] * point[1] + figure[j, 2] * point[2]
            place = math.acos(min(max(c, -1.0), 1.0)) * (STEPS / math.pi)
            row = int(figure[j, _LAWN] != point[_LAWN])
            low = min(int(place), STEPS - 1)
            value = tables[row, low] + (place - low) * (tables[row, low + 1] - tables[row, low])
            total += figure[j, _SIGN] * value
    return total * point[_SIGN]


@compiled()
def _anneal(figure: np.ndarray, tables: np.ndarray, hot: float, noise: np.ndarray) -> float:
    """Make a move for each row of uniform `noise`. Return the cut's sum over its least value."""
    for move in range(len(noise)):
        i = move % len(figure)
        kind = noise[move, 3]
        left = 1 - move / len(noise)
        old = (figure[i, 0], figure[i, 1], figure[i, 2], figure[i, _SIGN], figure[i, _LAWN])
        reach = 9.0 if kind < 0.2 * left else 0.02 + 1.5 * kind * kind * left
        x = old[0] + reach * (noise[move, 0] - 0.5)
        y = old[1] + reach * (noise[move, 1] - 0.5)
        z = old[2] + reach * (noise[move, 2] - 0.5)
        size = math.sqrt(x * x + y * y + z * z)
        lawn = 1 - old[_LAWN] if len(tables) == 2 and kind < 0.1 * left else old[_LAWN]
        after = _pull(figure, i, (x / size, y / size, z / size, 1.0, lawn), tables)
        cost = -abs(after) - _pull(figure, i, old, tables)
        if cost < -hot * left * left * math.log(noise[move, 4]):
            figure[i, 0], figure[i, 1], figure[i, 2] = x / size, y / size, z / size
            figure[i, _SIGN] = -1.0 if after > 0 else 1.0
            figure[i, _LAWN] = lawn
    total = 0.0
    for i in range(len(figure)):
        point = (figure[i, 0], figure[i, 1], figure[i, 2], figure[i, _SIGN], figure[i, _LAWN])
        total += _pull(figure, i, point, tables)
    return total / (len(figure) - 1)


def _cut(figure: np.ndarray) -> Cut:
    signs = figure[:, _SIGN].tolist()
    scale = 2 / (len(figure) - 1)
    pairs = itertools.combinations(range(len(figure)), 2)
    weights = [(i, j, scale * signs[i] * signs[j]) for i, j in pairs]
    return Cut(figure[:, :3].tolist(), figure[:, _LAWN].astype(int).tolist(), weights)


def violated_cliques(
    tables: np.ndarray, known: list[Cut], sizes: list[int], rng: np.random.Generator
) -> list[Cut]:
    """Violated cuts, worst first, from a new figure of each size and from the `known` ones.

    `tables` holds C within a lawn and, if there are two, between them.
    """
    starts = []
    for size in sizes:
        points = rng.normal(size=(size, 3))
        lawns = rng.integers(len(tables), size=size)
        points /= np.linalg.norm(points, axis=1)[:, None]
        starts.append((np.c_[points, np.ones(size), lawns], 0.15, 500))
    for cut in known:
        signs = [1, *np.sign([weight for i, _, weight in cut.pairs if i == 0])]
        starts.append((np.c_[cut.points, signs, cut.lawns], 0.01, 200))
    found = []
    for figure, hot, sweeps in starts:
        value = _anneal(figure, tables, hot, 1 - rng.random((sweeps * len(figure), 5)))
        if value < -1.0005:
            found.append((value, figure))
    return [_cut(figure) for _, figure in sorted(found, key=lambda pair: pair[0])]
