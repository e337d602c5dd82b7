"""Cuts on five or more points, found by simulated annealing of the points' positions.

Colour the sphere ±1, by whether a point is on the lawn, and let C(i, j) be the mean product of the
colours of two points over all rotations. For an odd number k of colours, the square of their sum is
at least 1, whatever signs they are given. So every lawn obeys the *cut*

    Σ sign(i) sign(j) C(i, j) ≥ −(k − 1)/2,    over all pairs i < j.

At the effort `deep`, `certify` looks here for cuts that its linear program's C violates.

A *figure* has the shape (k, 5): each point's unit vector, its sign, and its lawn (0 or 1). `tables`
has the shape (lawns, STEPS + 1): C at even steps of angle from 0 to π, within one lawn and, if
there are two, between them.

A *lawn* is a region of the sphere, and a problem may have two.
"""

import itertools
import math

import numpy as np

from hopper_mpi.bounds.certificate import Cut
from hopper_mpi.support.compiled import compiled, inlined

#: The steps from 0 to π at which C is tabulated. More would resolve higher degrees.
STEPS = 4096
#: The column of a figure that holds each point's sign, ±1. It follows x, y and z.
_SIGN = 3
#: The column of a figure that holds each point's lawn, 0 or 1.
_LAWN = 4
#: The first temperature of an anneal from random points, in units of C. A hotter one roams further.
_FRESH_TEMPERATURE = 0.15
#: Its Monte Carlo sweeps, which each move every point once. More find better cuts, and take longer.
_FRESH_SWEEPS = 500
#: The first temperature of an anneal from a known cut. It is low, so that the figure stays close.
_KNOWN_TEMPERATURE = 0.01
#: That anneal's Monte Carlo sweeps. It starts near a minimum, and so needs fewer.
_KNOWN_SWEEPS = 200
#: A cut is returned if its scaled sum is below this. Any value under −1 is a violation, but the
#: slightest ones would enlarge the linear program for little gain.
_VIOLATED = -1.0005


@inlined
def _point_terms(figure: np.ndarray, i: int, point: tuple, tables: np.ndarray) -> float:
    """Return Σ sign(point) sign(j) C(point, j) over the figure's points j other than i.

    `point` is a row of a figure, as a tuple, that stands in for point i. C is interpolated linearly
    in `tables`.
    """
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
    """Lower the cut's sum by Metropolis moves of one point at a time. Overwrites `figure`.

    Each row of `noise`, of shape (moves, 5) and uniform on (0, 1], makes one move: three numbers
    shift the point, one sets the shift's size, and one decides acceptance. The point takes the
    better sign. The temperature falls quadratically from `hot` to 0.

    Return the final sum over (k − 1)/2, which is below −1 if the cut is violated.
    """
    for move in range(len(noise)):
        i = move % len(figure)
        kind = noise[move, 3]
        left = 1 - move / len(noise)
        old = (figure[i, 0], figure[i, 1], figure[i, 2], figure[i, _SIGN], figure[i, _LAWN])
        # Early on, up to a fifth of the moves go almost anywhere, and half of those also change the
        # lawn. The rest are local, and shrink as the anneal cools. Tuning these numbers affects
        # only how good a cut is found.
        reach = 9.0 if kind < 0.2 * left else 0.02 + 1.5 * kind * kind * left
        x = old[0] + reach * (noise[move, 0] - 0.5)
        y = old[1] + reach * (noise[move, 1] - 0.5)
        z = old[2] + reach * (noise[move, 2] - 0.5)
        size = math.sqrt(x * x + y * y + z * z)
        lawn = 1 - old[_LAWN] if len(tables) == 2 and kind < 0.1 * left else old[_LAWN]
        after = _point_terms(figure, i, (x / size, y / size, z / size, 1.0, lawn), tables)
        cost = -abs(after) - _point_terms(figure, i, old, tables)
        if cost < -hot * left * left * math.log(noise[move, 4]):
            figure[i, 0], figure[i, 1], figure[i, 2] = x / size, y / size, z / size
            figure[i, _SIGN] = -1.0 if after > 0 else 1.0
            figure[i, _LAWN] = lawn
    total = 0.0
    for i in range(len(figure)):
        point = (figure[i, 0], figure[i, 1], figure[i, 2], figure[i, _SIGN], figure[i, _LAWN])
        total += _point_terms(figure, i, point, tables)
    return total / (len(figure) - 1)


def _cut(figure: np.ndarray) -> Cut:
    """Return the figure as a certificate's cut, scaled so that its sum is at least −1."""
    signs = figure[:, _SIGN].tolist()
    scale = 2 / (len(figure) - 1)
    pairs = itertools.combinations(range(len(figure)), 2)
    weights = [(i, j, scale * signs[i] * signs[j]) for i, j in pairs]
    return Cut(figure[:, :3].tolist(), figure[:, _LAWN].astype(int).tolist(), weights)


def violated_cliques(
    tables: np.ndarray, known: list[Cut], sizes: list[int], rng: np.random.Generator
) -> list[Cut]:
    """Return cuts that the C of `tables` violates, the most violated first.

    One anneal starts from random points for each number of points in `sizes`, and a cooler one
    starts from each `known` cut. The `known` cuts are those that bind in the linear program now.
    """
    starts = []
    for size in sizes:
        points = rng.normal(size=(size, 3))
        lawns = rng.integers(len(tables), size=size)
        points /= np.linalg.norm(points, axis=1)[:, None]
        starts.append((np.c_[points, np.ones(size), lawns], _FRESH_TEMPERATURE, _FRESH_SWEEPS))
    for cut in known:
        signs = [1, *np.sign([weight for i, _, weight in cut.pairs if i == 0])]
        starts.append((np.c_[cut.points, signs, cut.lawns], _KNOWN_TEMPERATURE, _KNOWN_SWEEPS))
    found = []
    for figure, hot, sweeps in starts:
        value = _anneal(figure, tables, hot, 1 - rng.random((sweeps * len(figure), 5)))
        if value < _VIOLATED:
            found.append((value, figure))
    return [_cut(figure) for _, figure in sorted(found, key=lambda pair: pair[0])]
