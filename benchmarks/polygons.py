"""Random lawns with few sides, and their P by an integral that the product does not use.

Let G(x·y) have the Laplacian "a jump's landing density, minus its mean". Then Stokes' theorem gives
P = 1/2 − ∮∮ G dx·dy / 2π. G is bounded, and each integral is split wherever it is not smooth.
"""

import math

import numba
import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

Loops = list[np.ndarray]
KINDS = ("teeth", "spikes", "loops", "two lawns")


def loop_through(latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    radii = np.cos(latitudes)
    return np.c_[radii * np.cos(longitudes), radii * np.sin(longitudes), np.sin(latitudes)]


def wheel(cogs: int, height: float) -> np.ndarray:
    steps = np.arange(2 * cogs)
    return loop_through(height * (-1.0) ** steps, steps * math.pi / cogs)


def subdivided(loop: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The same loop, with vertices at these shares of each side's chord."""
    steps = np.roll(loop, -1, 0) - loop
    points = (loop[:, None] + np.append(0, shares)[:, None] * steps[:, None]).reshape(-1, 3)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _area(loops: Loops) -> float:
    a = np.vstack(loops)
    b = np.vstack([np.roll(loop, -1, 0) for loop in loops])
    volumes = np.cross(a, b)[:, 2]
    return 2 * np.arctan2(volumes, 1 + (a + b)[:, 2] + (a * b).sum(axis=1)).sum() % (4 * math.pi)


def _profile(rng: np.random.Generator, height: float, spiky: bool) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes, and longitudes from 0 to π."""
    count = rng.integers(3, 9)
    gaps = rng.uniform(0.1, 1, count)
    longitudes = gaps.cumsum() / gaps.sum() * math.pi
    latitudes = rng.uniform(-1, 1, count)
    if spiky:
        width = 10 ** rng.uniform(-6, -2, count)
        longitudes = np.c_[longitudes - 2 * width, longitudes - width, longitudes].ravel()
        latitudes = np.c_[0.1 * latitudes, rng.uniform(-1, 1, count), 0.1 * latitudes].ravel()
    return height * latitudes, longitudes


def _edge(rng: np.random.Generator, height: float, spiky: bool, antipodal: bool) -> tuple:
    first = _profile(rng, height, spiky)
    second = (-first[0], first[1]) if antipodal else _profile(rng, height, spiky)
    return np.r_[first[0], second[0]], np.r_[first[1], second[1] + math.pi]


def _lawn(rng: np.random.Generator, kind: str, antipodal: bool) -> Loops:
    height = 0.3 if kind == "loops" else rng.uniform(0.2, 1.3 if antipodal else 0.8)
    latitudes, longitudes = _edge(rng, height, kind == "spikes", antipodal)
    rings = []
    if kind == "loops":
        north, south = (_edge(rng, 0.15, False, False) for _ in range(2))
        rings = [loop_through(north[0] + 1.15, north[1])[::-1]]
        rings.append(-rings[0] if antipodal else loop_through(south[0] - 1.15, south[1])[::-1])

    def lawn(shift: float) -> Loops:
        return [loop_through(latitudes + shift, longitudes), *rings]

    shift = 0 if antipodal else brentq(lambda s: _area(lawn(s)) - math.tau, -0.7, 0.7, xtol=1e-14)
    turn = Rotation.random(random_state=rng).as_matrix()
    return [loop @ turn for loop in lawn(shift)]


def random_case(seed: int) -> tuple[list[Loops], str, dict[float, float]]:
    """The loops of each lawn, the setup, and a jump as weights by angle."""
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    if kind == "two lawns":
        lawns = [_lawn(rng, rng.choice(KINDS[:3]), True) for _ in range(2)]
        setup = "two_lawn"
    else:
        setup = str(rng.choice(["antipodal", "non_antipodal"]))
        lawns = [_lawn(rng, kind, setup == "antipodal")]
    angles = rng.uniform(0.02, 0.98, 2) * math.pi
    if rng.random() < 0.8:
        return lawns, setup, {angles[0]: 1.0}
    return lawns, setup, dict(zip(angles, rng.uniform(-2, 2, 2), strict=True))


@numba.njit(cache=True)
def _crossings(a: float, b: float, level: float, length: float) -> list[float]:
    """The s between 0 and `length` where a cos s + b sin s = level."""
    size = math.hypot(a, b) + 1e-300
    opening = math.acos(min(max(level / size, -1), 1))
    roots = [(math.atan2(b, a) + sign * opening) % (2 * math.pi) for sign in (-1, 1)]
    return [root for root in roots if 0 < root < length]


@numba.njit(cache=True)
def _pair(first: np.ndarray, second: np.ndarray, theta: float, rule: np.ndarray) -> float:
    """Sides are rows of a start, a heading, a pole, a stop and a length."""
    jump = math.cos(theta)
    total = 0.0
    cuts = [0.0, first[4, 0]]
    dots = np.zeros((2, 4))
    for i, j, k in np.ndindex(2, 4, 3):
        dots[i, j] += first[i, k] * second[j, k]
    for row, level in ((0, jump), (3, jump), (2, math.sin(theta)), (2, -math.sin(theta))):
        cuts += _crossings(dots[0, row], dots[1, row], level, first[4, 0])
    cuts.sort()
    for k in range(len(cuts) - 1):
        for node, weight in rule:
            s = cuts[k] + node * (cuts[k + 1] - cuts[k])
            cos, sin = math.cos(s), math.sin(s)
            p, q = cos * dots[0, 0] + sin * dots[1, 0], cos * dots[0, 1] + sin * dots[1, 1]
            u, v = cos * dots[1, 0] - sin * dots[0, 0], cos * dots[1, 1] - sin * dots[0, 1]
            inner = sorted([0.0, second[4, 0]] + _crossings(p, q, jump, second[4, 0]))  # noqa: RUF005
            for m in range(len(inner) - 1):
                area = weight * (cuts[k + 1] - cuts[k]) * (inner[m + 1] - inner[m])
                for n in range(len(rule)):
                    t = inner[m] + rule[n, 0] * (inner[m + 1] - inner[m])
                    cos, sin = math.cos(t), math.sin(t)
                    c = p * cos + q * sin
                    green = math.log((1 + c) / (1 + jump) if c > jump else (1 - c) / (1 - jump))
                    total += area * rule[n, 1] * green * (v * cos - u * sin)
    return total


def _sides(loops: Loops, longest: float) -> np.ndarray:
    rows = []
    for loop in loops:
        for a, b in zip(loop, np.roll(loop, -1, 0), strict=True):
            length = 2 * math.atan2(math.dist(a, b), math.dist(a, -b))
            pole = np.cross(a, b - a) / math.sin(length)
            heading = np.cross(pole, a)
            count = math.ceil(length / longest)
            turns = np.linspace(0, length, count + 1)[:, None]
            points = np.cos(turns) * a + np.sin(turns) * heading
            headings = np.cos(turns) * heading - np.sin(turns) * a
            size = [length / count] * 3
            rows += [(points[n], headings[n], pole, points[n + 1], size) for n in range(count)]
    return np.array(rows)


@numba.njit(cache=True)
def _total(starts: np.ndarray, ends: np.ndarray, theta: float, rule: np.ndarray) -> float:
    return sum([_pair(first, second, theta, rule) for first in starts for second in ends])


def exact_probability(lawns: list[Loops], jump: dict[float, float], order: int = 16) -> float:
    """Good to about 1e-9, for angles that are at least 0.02π from 0 and π."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    turn = nodes * math.pi / 2  # this crowds the nodes toward the ends
    rule = np.c_[(1 + np.sin(turn)) / 2, weights * np.cos(turn) * math.pi / 4]
    total = 0.0
    for theta, weight in jump.items():
        sides = [_sides(loops, min(1.5, 10 * math.sin(theta))) for loops in lawns]
        overlap = _total(sides[0], sides[-1], theta, rule) / (8 * math.pi**2)
        total += weight * (0.5 - overlap if len(lawns) == 1 else 0.5 + overlap)
    return total
