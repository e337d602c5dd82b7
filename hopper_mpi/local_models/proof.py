"""The visibility that a mixture proves, with every rounding error accounted for.

A Werner state is a singlet with the share v, its *visibility*, and otherwise white noise. A
*mixture* is a local model of one: weighted pairs of lawns s and s′, which colour the nodes x_j of n
Gauss–Legendre rings ±1, for Alice and for Bob. A party who is asked about a direction x answers
with the colour of a node drawn with the chance w_j K(x·x_j), where w_j is the node's quadrature
weight and K is the kernel of `bounds.gauss`. Averaged over rotations, the correlation at the angle
θ is Σ c_ℓ P_ℓ(cos θ), with

    c_ℓ = λ_ℓ² (2ℓ + 1) Σ_pairs share × Σ_jk w_j w_k s_j s′_k P_ℓ(x_j·x_k).

Krivine's strategies cancel the degrees above 1, which leaves v = c₁ / (1 + κ Σ_{ℓ>1} |c_ℓ|). The
commands `local-model` and `verify` use this module.

docs/local-models.md gives the argument, and numbers the steps. Nodes, their weights and every
cosine come from Arb's balls, which are intervals that contain the true value. The long sum over
pairs of nodes is in float64, with a proven error.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
from flint import arb

from hopper_mpi.bounds.gauss import gauss_rule, kernel_factors
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.bounds.rounding import (
    STEP_ERROR,
    ULP,
    above,
    ball,
    below,
    float_cosine,
    float_weight,
    legendre_sums,
    precision,
)
from hopper_mpi.local_models.mixture import Mixture

#: The least sine of the angle between distinct northern nodes. Above it, the recurrence errs by
#: far less than 1, and a sine in float64 has 7 correct digits. On 256 rings it is 1.15e-4.
_LEAST_SINE = 1e-4


def damping(rings: int) -> list[arb]:
    """Step 2: return λ_ℓ, the mean of K P_ℓ, for odd ℓ up to 2 × rings − 3.

    Smoothing by K multiplies the degree ℓ by λ_ℓ. Call this within `precision`.
    """
    return kernel_factors(rings, range(1, 2 * rings - 2, 2))


def _products(mixture: Mixture) -> np.ndarray:
    """Return Σ share × s × s′ at [d, a, b], over nodes d steps of longitude apart.

    The nodes are on Alice's ring a and Bob's ring b, and the sum is over the mixture's pairs too.
    The shares are the weights over their sum. Sums of ±1 along a ring are exact in float32.
    """
    weights = list(map(Fraction, mixture.weights.tolist()))
    total = sum(weights)
    shares = np.array([float(weight / total) for weight in weights])
    alice, bob = mixture.colours.astype(np.float32).swapaxes(0, 1)
    products = []
    for steps in range(mixture.rings + 1):
        shifts = {steps, -steps % (2 * mixture.rings)}  # to the east, and to the west
        others = np.sum([np.roll(bob, shift, axis=2) for shift in shifts], axis=0)
        products.append(np.tensordot(shares, (alice @ others.swapaxes(1, 2)).astype(float), 1))
    return np.array(products)


def _inverse_sines(cosines: np.ndarray, terms: np.ndarray) -> float:
    """Bound Σ |term| / sin t over pairs of distinct nodes, with `cosines` of their angles t.

    The recurrence puts at most ℓ × STEP_ERROR times this into Σ term × P_ℓ(cos t).
    """
    squares = 1 - cosines**2
    if not (squares > _LEAST_SINE**2).all():
        raise FalseClaim(f"its nodes are under {_LEAST_SINE} apart, which is too close for float64")
    return 2 * np.abs(terms) @ squares**-0.5  # doubling it covers its own rounding


def _summation_error(mixture: Mixture) -> arb:
    """Bound the error of forming and adding the terms of step 3, whose sizes sum to 1 at most.

    Each meets under pairs + rings + 10 roundings, with a P_ℓ within ±2.
    """
    return 2 * ball(ULP) * (len(mixture.weights) + mixture.rings + 10)


def _overlaps(mixture: Mixture) -> list[arb]:
    """Step 3: enclose Σ share · w_j w_k s_j s′_k P_ℓ(x_j·x_k), for odd ℓ. For even ℓ it is 0.

    Both lawns and P_ℓ are odd, so the sum is 4 times that over northern nodes alone.
    """
    rings = mixture.rings
    top = 2 * mixture.rings - 3
    nodes = [(z, (1 - z * z).sqrt(), w / (2 * rings)) for z, w in gauss_rule(rings)[: rings // 2]]
    turns = [(arb(steps) / rings).cos_pi() for steps in range(rings + 1)]
    products = _products(mixture)
    parts = []
    drifts = []
    for a, b in itertools.combinations_with_replacement(range(rings // 2), 2):
        (z, r, w), (other_z, other_r, other_w) = nodes[a], nodes[b]
        level, reach = z * other_z, r * other_r
        cosines = np.array([float_cosine(level + reach * turn) for turn in turns])
        colours = products[:, a, b] + (products[:, b, a] if a != b else 0)
        terms = float_weight(w * other_w) * colours
        first = int(a == b)  # a node with itself, where P_ℓ = 1
        parts.append(np.full(top + 1, first * terms[0]))
        parts.append(legendre_sums(cosines[first:], terms[first:], top))
        drifts.append(_inverse_sines(cosines[first:], terms[first:]))
    drift = ball(STEP_ERROR) * math.fsum(drifts)
    rounding = _summation_error(mixture)
    sums = np.array(parts).T
    return [
        arb(math.fsum(sums[ell]), above(rounding + ell * drift)) for ell in range(1, top + 1, 2)
    ]


def spectrum(mixture: Mixture) -> list[arb]:
    """Return c_ℓ for odd ℓ. The mixture's correlation at the angle θ is Σ c_ℓ P_ℓ(cos θ)."""
    with precision():
        pairs = enumerate(zip(damping(mixture.rings), _overlaps(mixture), strict=True))
        return [factor**2 * (4 * n + 3) * overlap for n, (factor, overlap) in pairs]


def _visibility(coefficients: list[arb]) -> float:
    """Steps 4 and 5: return c₁ / (1 + κ Σ |c_ℓ|), at the worst point of every ball.

    `coefficients` are c₁, c₃, …, the sum is over ℓ > 1, and κ = π/(2 ln(1 + √2)).
    """
    first, *others = coefficients
    krivine = arb.pi() / (2 * (1 + arb(2).sqrt()).log())
    excess = sum((term.abs_upper() for term in others), arb(0))
    return below(first / (1 + krivine * excess))


def proven_visibility(mixture: Mixture) -> float:
    """Return a visibility up to which the Werner state is local. The claim plays no part.

    The claim is `mixture.visibility`, which is set from this before a model is saved.
    """
    with precision():
        return _visibility(spectrum(mixture))


def check_mixture(mixture: Mixture) -> float:
    """Return the proven visibility. Raise FalseClaim if the claim is above it, by any amount."""
    if not mixture.visibility <= (proven := proven_visibility(mixture)):
        raise FalseClaim(
            f"it claims a visibility of {mixture.visibility!r}, but proves only {proven!r}"
        )
    return proven
