"""The eigenvalues of a jittered jump, with proven errors. docs/jitter.md derives them.

Jitter is a spread of the jump's length r about its angle θ, with a density G of the offset r − θ. G
is a truncated Gaussian, or a table joined by straight lines, and its scale does not matter. In the
bound of `proof` and the linear program of `program`, jitter replaces P_ℓ(cos θ) by

    λ_ℓ = ∫ P_ℓ(cos r) sin r G(r − θ) dr / Z,    over 0 ≤ r ≤ π,

where Z is the same integral for ℓ = 0. Low degrees come from Gauss's rule, with its remainder. High
ones are only bounded, by an integration by parts. An `arb` is a ball: an interval that contains the
true value. Call these functions within `rounding.precision`.

A *jump* is the grasshopper's move on the sphere, and P_ℓ is the Legendre polynomial.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb

from hopper_mpi.bounds.gauss import gauss_rule
from hopper_mpi.bounds.rounding import LegendreSum, above, ball
from hopper_mpi.model.jitter import CUTOFF, Gaussian, Jitter, Table
from hopper_mpi.model.jump import is_endpoint, simple_fraction

#: Gauss's rule stops at the degree where |λ_ℓ| is known to be below this. Any value gives a proof.
#: A lower one gives a tighter bound, and takes longer.
_NEGLIGIBLE = 2e-5
#: The rule's nodes × its degrees are kept near this at most, which takes about a second.
_MOST_WORK = 1e9
#: The most radians of phase through which the integrand's fastest wave turns in one cell of the
#: rule. Longer cells are fewer, and each needs more nodes.
_PHASE_IN_A_CELL = 24
#: A cell's nodes for each radian of that phase, which leaves a remainder near 1e-10.
_NODES_A_RADIAN = 0.5
#: The extra nodes of every cell, so that a short cell has a small remainder too.
_SPARE_NODES = 4
#: An allowance, both relative and absolute, that covers the few float64 roundings of each error,
#: and of the sums that callers form of them.
_ROUNDING = 2.0**-40


class _Piece(NamedTuple):
    """A range of offsets, from `low` to `high` in radians, on which G is the smooth `density`.

    There |G⁽ᵏ⁾| ≤ height × (rate × √k)ᵏ for every k ≥ 0.
    """

    low: arb
    high: arb
    density: Callable[[arb], arb]
    height: arb
    rate: arb


class Spectrum(NamedTuple):
    """|λ_ℓ − values[ℓ]| ≤ errors[ℓ] for 1 ≤ ℓ ≤ degree, and |λ_ℓ| ≤ tail above that."""

    values: np.ndarray
    errors: np.ndarray
    tail: float


def _heights(table: Table) -> list[arb]:
    """Return a table's densities, scaled exactly by a power of 2 so that no error underflows."""
    _, exponent = math.frexp(max(table.densities))
    return [arb(density) * arb(2) ** -exponent for density in table.densities]


def _whole_pieces(jitter: Jitter) -> Iterator[_Piece]:
    """Yield the smooth pieces of G, skipping any on which it is 0. A Gaussian's peak is 1."""
    if isinstance(jitter, Gaussian):
        sigma = arb(jitter.sigma)
        # Cramér's inequality for Hermite functions gives |G⁽ᵏ⁾| ≤ 1.09 √(k!) / σᵏ.
        bell = lambda x: (-(x * x) / (2 * sigma * sigma)).exp()  # noqa: E731
        yield _Piece(-CUTOFF * sigma, CUTOFF * sigma, bell, arb(1.1), 1 / sigma)
        return
    assert isinstance(jitter, Table)
    rows = zip(map(arb, jitter.offsets), _heights(jitter), strict=True)
    for (low, first), (high, last) in itertools.pairwise(rows):
        if first + last > 0:
            line = functools.partial(_on_line, low, first, (last - first) / (high - low))
            yield _Piece(low, high, line, first.max(last), 1 / (high - low))


def _on_line(start: arb, value: arb, slope: arb, offset: arb) -> arb:
    """Return the height at `offset` of the line through (`start`, `value`) with this slope."""
    return value + slope * (offset - start)


def _pieces(jitter: Jitter, theta: arb) -> list[_Piece]:
    """Return the pieces of G, cut down to the offsets for which 0 ≤ θ + offset ≤ π.

    `theta` is in radians. No jump is shorter than 0 or longer than π.
    """
    pieces = []
    for piece in _whole_pieces(jitter):
        low = piece.low.max(-theta)
        high = piece.high.min(arb.pi() - theta)
        if not high <= low:
            pieces.append(piece._replace(low=low, high=high.max(low)))
    return pieces


def _mass(jitter: Jitter) -> arb:
    """Return a number that is no less than the integral of G.

    It enters the bound on |λ_ℓ| that falls as 1/√ℓ.
    """
    if isinstance(jitter, Gaussian):
        return (2 * arb.pi()).sqrt() * jitter.sigma
    pieces = _whole_pieces(jitter)
    return sum(((high - low) * line((low + high) / 2) for low, high, line, _, _ in pieces), arb(0))


def _variation(jitter: Jitter) -> arb:
    """Return the total variation of G, with its steps down to 0 at both ends.

    It enters the bound on |λ_ℓ| from integrating by parts.
    """
    if isinstance(jitter, Gaussian):
        return arb(2)
    assert isinstance(jitter, Table)
    heights = [arb(0), *_heights(jitter), arb(0)]
    return sum((abs(b - a) for a, b in itertools.pairwise(heights)), arb(0))


def _rule(pieces: list[_Piece], theta: arb, degree: int) -> tuple[list[tuple[arb, arb]], arb]:
    """Return (cos r, weight) nodes for ∫ P_ℓ sin r G dr, and a remainder bound for ℓ ≤ degree.

    Each piece is cut into equal cells, with Gauss's rule on each. `theta` is in radians. With p
    nodes, a cell of length d leaves d²ᵖ⁺¹ (p!)⁴ / ((2p + 1) (2p)!³) × max |f⁽²ᵖ⁾|, for the
    integrand f. And P_ℓ sin r is a trigonometric polynomial of degree ℓ + 1 within ±1, so by
    Bernstein's and Leibniz's rules |f⁽²ᵖ⁾| ≤ height × (degree + 1 + rate √(2p))²ᵖ.
    """
    nodes = []
    remainder = arb(0)
    rules = functools.cache(gauss_rule)
    for low, high, density, height, rate in pieces:
        # 6 stands in for √(2p), since p is not yet known. The remainder uses the true p.
        phase = float((high - low) * (degree + 1 + 6 * rate))
        cells = max(math.ceil(phase / _PHASE_IN_A_CELL), 1)
        p = _SPARE_NODES + math.ceil(_NODES_A_RADIAN * phase / cells)
        length = (high - low) / cells
        turning = length * (degree + 1 + rate * arb(2 * p).sqrt())
        factor = Fraction(math.factorial(p) ** 4, (2 * p + 1) * math.factorial(2 * p) ** 3)
        remainder += cells * length * height * ball(factor) * arb(above(turning)) ** (2 * p)
        for cell, (node, weight) in itertools.product(range(cells), rules(p)):
            offset = low + length * (cell + (1 + node) / 2)
            sine, cosine = (theta + offset).sin_cos()
            nodes.append((cosine, weight * length / 2 * sine * density(offset)))
    return nodes, remainder


def _last_summed(pieces: list[_Piece], decay: float, degree: int) -> int:
    """Return the degree at which Gauss's rule stops, given that |λ_ℓ| ≤ decay / ℓ^1.5.

    That is where λ_ℓ becomes negligible, where the work reaches its limit, or `degree`, whichever
    comes first.
    """
    width = sum(float(piece.high - piece.low) for piece in pieces)
    affordable = min(math.sqrt(_MOST_WORK / width), _MOST_WORK / (2 * _SPARE_NODES * len(pieces)))
    return math.ceil(min((decay / _NEGLIGIBLE) ** (2 / 3), affordable, degree))


def _integral(nodes: list[tuple[arb, arb]], remainder: arb) -> arb:
    """Return a ball that contains Z = ∫ sin r G dr, from the nodes and remainder of `_rule`."""
    return sum((weight for _, weight in nodes), arb(0, above(remainder)))


@functools.lru_cache(maxsize=32)
def jittered_spectrum(jitter: Jitter, angle: Fraction, degree: int) -> Spectrum:
    """Enclose λ_ℓ for the jumps about θ = π × angle, which must pass `Jitter.check_about`.

    The arrays run from ℓ = 0 to `degree`. They are cached, so do not change them. Beyond the last
    degree of Gauss's rule, the value is 0 and the error is a bound on |λ_ℓ|.
    """
    theta = arb.pi() * ball(angle)
    pieces = _pieces(jitter, theta)
    total = _integral(*_rule(pieces, theta, 0))
    # |λ_ℓ| ≤ decay / ℓ^1.5, by parts; and |λ_ℓ| ≤ slow / √ℓ, by Bernstein's inequality.
    decay = above(2 * _variation(jitter) / (arb.pi().sqrt() * total))
    slow = above((2 * _mass(jitter) / (arb.pi() * total)).sqrt())
    ells = np.maximum(np.arange(degree + 1.0), 1)
    errors = np.minimum(np.minimum(decay / ells, slow) / np.sqrt(ells), 1) + _ROUNDING
    tail = float(errors[-1])

    last = _last_summed(pieces, decay, degree)
    nodes, remainder = _rule(pieces, theta, last)
    chances = [(cosine, weight / total) for cosine, weight in nodes]
    exact = [(cosine, Fraction(float(chance))) for cosine, chance in chances]
    moved = sum((abs(chance - float(chance)) for _, chance in chances), arb(0))
    series = LegendreSum(exact)
    values = np.zeros(degree + 1)
    values[: last + 1] = series.values(last)
    steady = remainder / total + moved + ball(series.left_out) + series.summation_error
    growing = ells[: last + 1] * above(series.recurrence_error)
    errors[: last + 1] = (growing + above(steady)) * (1 + _ROUNDING) + _ROUNDING
    values.flags.writeable = errors.flags.writeable = False  # the solver sees the cached arrays
    return Spectrum(values, errors, tail)


def jump_terms(
    jump: list[tuple[float, float]], jitter: Jitter | None, degree: int
) -> tuple[list[tuple[Fraction, float]], list[tuple[Spectrum, float]]]:
    """Split a jump's terms, (θ/π, weight), into those at exact angles and those with jitter.

    Return a list of (θ/π as a fraction, weight), and a list of (eigenvalues up to `degree`,
    weight). Jumps of 0 and π stay exact. With `jitter=None`, all terms do.
    """
    exact, jittered = [], []
    for angle, weight in jump:
        if jitter and not is_endpoint(angle * math.pi):
            jittered.append((jittered_spectrum(jitter, simple_fraction(angle), degree), weight))
        else:
            exact.append((simple_fraction(angle), weight))
    return exact, jittered
