"""The P of an outline with jumps of exactly θ, as an integral along its sides.

Let C(θ) be the mean product of the colours, ±1, at the two ends of a jump, so P = (1 + C)/2.
Stokes' theorem, used once for each end, gives for any two angles a < b

    C(a) − C(b) = 1/(2π²) ∮∮ artanh(clip(x·y, cos b, cos a)) dx·dy.

Only sides between those two distances from x count, and each has a closed form. One lawn has
C(0) = 1, and antipodal lawns have C(π/2) = 0, so the nearer of those serves as the other angle.
The outer integral is Gauss's rule, refined until two orders agree.
"""

import math
from collections.abc import Sequence

import numpy as np

from hopper_mpi.compiled import compiled, inlined
from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.outline import Loops, facing, unit
from hopper_mpi.outlines.sides import (
    BATCH,
    HEADING,
    LENGTH,
    POLE,
    START,
    STOP,
    Sides,
    along,
    describe,
    leaves_near,
    meets,
    one_of_each_pair,
    points_along,
    scratch,
    sides_of,
)

#: What stored values promise, and the estimated error at which refining stops.
ACCURACY, TOLERANCE = 1e-6, 2e-7
_MOST_REFINEMENTS = 24
_CHUNK = 2**16
#: A side is far from x and its antipode if (length / distance)² is less. Gauss's rule is then off
#: by under 1e-7 of the side's own part.
_FAR = 2.5e-3


@inlined
def _piece(pole: tuple, before: float, after: float, length: float) -> float:
    """∫ (t·y) dc/(1 − c²) along an arc, where c = x·y runs from `before` to `after`.

    `pole` is the arc's, in the frame of x, the tangent t there, and x × t.
    """
    turn = math.atan2(pole[0] * math.sin(length), math.cos(length) - before * after)
    spread = math.log(max(1 - after * after, 1e-300) / max(1 - before * before, 1e-300))
    return (pole[1] * pole[0] * spread / 2 - pole[2] * (length - pole[0] * turn)) / (
        1 - pole[0] ** 2
    )


@inlined
def _far_piece(before: float, rise: float, sideways: tuple, length: float) -> float:
    """The same by Gauss's rule, given x·y and t·y and their slopes at the arc's start."""
    total = 0.0
    for share in (0.21132486540518713, 0.7886751345948129):
        s = share * length
        cos, sin = 1 - s * s * (1 / 2 - s * s / 24), s * (1 - s * s * (1 / 6 - s * s / 120))
        c = before * cos + rise * sin
        total += (sideways[0] * cos + sideways[1] * sin) * (rise * cos - before * sin) / (1 - c * c)
    return total * length / 2


@compiled()
def _above(pole: tuple, before: float, rise: float, length: float, level: float) -> float:
    """The same over the parts of the arc where c is above a level."""
    size = math.sqrt(before * before + rise * rise)
    if size <= level:
        return 0.0
    peak, half, total = math.atan2(rise, before), math.acos(max(level / size, -1.0)), 0.0
    for middle in (peak, peak + 2 * math.pi):
        first, last = max(middle - half, 0.0), min(middle + half, length)
        if first < last:
            ends = size * math.cos(first - peak), size * math.cos(last - peak)
            total += _piece(pole, ends[0], ends[1], last - first)
    return total


@compiled()
def _inner(
    sides: Sides,
    points: np.ndarray,
    poles: np.ndarray,
    band: tuple,
    found: np.ndarray,
    sums: np.ndarray,
) -> None:
    """The inner integral at points that lie on arcs with these poles."""
    arcs, high, low = sides.arcs, math.cos(band[0]), math.cos(band[1])
    inner, outer = 2 * math.sin(band[0] / 2), 2 * math.sin(band[1] / 2)
    for first in range(0, len(points), BATCH):
        near = found[: leaves_near(sides, points[first : first + BATCH], inner, outer, found)]
        for j in range(first, min(first + BATCH, len(points))):
            x, y, z, total = points[j, 0], points[j, 1], points[j, 2], 0.0
            p, q, r = poles[j, 0], poles[j, 1], poles[j, 2]
            u, v, w = q * z - r * y, r * x - p * z, p * y - q * x
            for leaf in near:
                if not meets(sides.balls, leaf, x, y, z, inner, outer):
                    continue
                for i in range(sides.links[leaf, 1], sides.links[leaf, 2]):
                    before, after = along(arcs, i, START, x, y, z), along(arcs, i, STOP, x, y, z)
                    length = arcs[i, LENGTH]
                    least = min(before, after) - length * length / 8
                    most = max(before, after) + length * length / 8
                    if most < low or least > high or length == 0:
                        continue
                    rise = along(arcs, i, HEADING, x, y, z)
                    if low <= least and most <= high and length**2 < _FAR * (1 - before**2):
                        sideways = along(arcs, i, START, u, v, w), along(arcs, i, HEADING, u, v, w)
                        total += _far_piece(before, rise, sideways, length)
                        continue
                    pole = (
                        along(arcs, i, POLE, x, y, z),
                        along(arcs, i, POLE, u, v, w),
                        along(arcs, i, POLE, p, q, r),
                    )
                    if 1 - pole[0] ** 2 < 1e-9:  # the arc is on x's equator, and c hardly changes
                        rise = min(max(after, low), high) - min(max(before, low), high)
                        total += (
                            rise
                            * (along(arcs, i, START, u, v, w) + along(arcs, i, STOP, u, v, w))
                            / 2
                        )
                        continue
                    if least >= low:
                        total += _piece(pole, before, after, length)
                    else:
                        total += _above(pole, before, rise, length, low)
                    if most > high and band[0] > 0:
                        total -= _above(pole, before, rise, length, high)
            sums[j] = -total / (2 * math.pi**2)


def _bands(jump: Jump, layers: int, antipodal: bool) -> tuple[float, list[tuple]]:
    """P as a constant, plus weights times C(a) − C(b) for bands (a, b)."""
    constant, bands = jump.total / 2, []
    for theta, weight in jump.terms:
        if antipodal and theta > math.pi / 2:
            theta, weight = math.pi - theta, -weight
        if layers == 1 and (theta < math.pi / 4 or not antipodal):
            constant += weight / 2
            bands.append(((0.0, theta), -weight / 2))
        else:
            bands.append(((theta, math.pi / 2), weight / 2))
    return constant, [(band, weight) for band, weight in bands if band[1] - band[0] > 1e-12]


def _gauss(arcs: np.ndarray, landing: Sides, bands: list[tuple], order: int) -> np.ndarray:
    """Each arc's part of P."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    parts = np.zeros(len(arcs))
    for first in range(0, len(arcs), _CHUNK):
        own = arcs[first : first + _CHUNK]
        points, poles = points_along(own, (1 + nodes) / 2), np.repeat(own[:, POLE:LENGTH], order, 0)
        sums = np.empty(len(points))
        for band, weight in bands:
            _inner(landing, points, poles, band, scratch(landing), sums)
            parts[first : first + _CHUNK] += weight * (sums.reshape(-1, order) * weights).sum(
                axis=1
            )
    return parts * arcs[:, LENGTH] / 2


def _halved(arcs: np.ndarray) -> np.ndarray:
    a, b = arcs[:, START:STOP], arcs[:, STOP:HEADING]
    chain = np.stack([a, unit(a + b), b], axis=1)
    return describe(chain[:, :2].reshape(-1, 3), chain[:, 1:].reshape(-1, 3))


def sharp_probability(
    lawns: Sequence[Loops], jump: Jump, antipodal: bool, tolerance: float = TOLERANCE
) -> float:
    """Of one valid lawn, or of L1 and L2. Two lawns must be `antipodal`."""
    every = [sides_of(loops) for loops in facing(lawns)]
    arcs, landing = every[0].arcs, every[-1]
    half = one_of_each_pair(arcs) if antipodal or len(lawns) == 1 else None
    arcs, copies = (arcs, 1) if half is None else (half, 2)
    constant, bands = _bands(jump, len(lawns), antipodal or copies == 2)
    while (long := arcs[:, LENGTH] > 2 * jump.radius).any():
        arcs = np.concatenate([arcs[~long], _halved(arcs[long])])
    kept, parts, errors = arcs[:0], np.empty(0), np.empty(0)
    for _ in range(_MOST_REFINEMENTS):
        fine = copies * _gauss(arcs, landing, bands, 3)
        errors = np.append(errors, fine - copies * _gauss(arcs, landing, bands, 2))
        kept, parts = np.concatenate([kept, arcs]), np.append(parts, fine)
        if abs(errors.sum()) + math.sqrt((errors**2).sum()) <= tolerance * min(jump.scale, 2):
            break
        rough = np.abs(errors) >= np.abs(errors).mean()
        arcs, kept, parts, errors = (
            _halved(kept[rough]),
            kept[~rough],
            parts[~rough],
            errors[~rough],
        )
    return constant + math.fsum(parts)
