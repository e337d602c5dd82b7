"""The visibility that a mixture proves, with every rounding error accounted for.

docs/local-models.md gives the argument, and numbers the steps. Nodes, their weights and every
cosine come from Arb's balls. The long sum over pairs of nodes is in float64, with a proven error.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from hopper_mpi.bounds.proof import STEP_ERROR, ULP, FalseClaim, above, ball, legendre_sums
from hopper_mpi.local_models.mixture import Mixture


def _gauss(count: int) -> list[tuple[arb, arb]]:
    """Step 1: the zeros of P_count from the largest down, each with its weight. Those sum to 2."""
    return [arb.legendre_p_root(count, k, weight=True) for k in range(count)]


def damping(rings: int) -> list[arb]:
    """Step 2: λ_ℓ, the mean of K P_ℓ, for odd ℓ up to 2n − 3. A rule with 2n nodes is exact."""
    largest, _ = _gauss(rings)[0]
    kernel = [(t, w * (t.legendre_p(rings) / (t - largest)) ** 2) for t, w in _gauss(2 * rings)]
    mean = sum((value for _, value in kernel), arb(0))
    degrees = range(1, 2 * rings - 2, 2)
    return [
        sum((value * t.legendre_p(ell) for t, value in kernel), arb(0)) / mean for ell in degrees
    ]


def _products(mixture: Mixture) -> np.ndarray:
    """Σ share · s · s′ over Alice's ring a and Bob's ring b, for nodes d steps apart: [d, a, b].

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


def overlaps(mixture: Mixture) -> list[arb]:
    """Step 3: Σ share · w_j w_k s_j s′_k P_ℓ(x_j·x_k), for odd ℓ. For even ℓ it is 0.

    Both lawns and P_ℓ are odd, so the sum is 4 times that over northern nodes alone.
    """
    rings = mixture.rings
    top = 2 * mixture.rings - 3
    nodes = [(z, (1 - z * z).sqrt(), w / (2 * rings)) for z, w in _gauss(rings)[: rings // 2]]
    turns = [(arb(steps) / rings).cos_pi() for steps in range(rings + 1)]
    products = _products(mixture)
    parts = []
    drifts = []
    for a, b in itertools.combinations_with_replacement(range(rings // 2), 2):
        (z, r, w), (other_z, other_r, other_w) = nodes[a], nodes[b]
        level, reach = z * other_z, r * other_r
        cosines = np.array([float(level + reach * turn) for turn in turns])
        terms = float(w * other_w) * (products[:, a, b] + (products[:, b, a] if a != b else 0))
        first = int(a == b)  # a node with itself, where P_ℓ = 1
        parts.append(np.full(top + 1, first * terms[0]))
        parts.append(legendre_sums(cosines[first:], terms[first:], top))
        # Distinct nodes are over 1e-4 apart, so twice this float is far above its exact value.
        drifts.append(2 * np.abs(terms[first:]) @ (1 - cosines[first:] ** 2) ** -0.5)
    drift = ball(STEP_ERROR) * math.fsum(drifts)
    # The terms' sizes sum to 1 at most. Each meets this many roundings, and a P_ℓ within ±2.
    rounding = 2 * ball(ULP) * (len(mixture.weights) + rings + 10)
    sums = np.array(parts).T
    return [
        arb(math.fsum(sums[ell]), above(rounding + ell * drift)) for ell in range(1, top + 1, 2)
    ]


def spectrum(mixture: Mixture) -> list[arb]:
    """c_ℓ for odd ℓ. The mixture's correlation at the angle θ is Σ c_ℓ P_ℓ(cos θ)."""
    with ctx.workprec(128):
        pairs = enumerate(zip(damping(mixture.rings), overlaps(mixture), strict=True))
        return [factor**2 * (4 * n + 3) * overlap for n, (factor, overlap) in pairs]


def proven_visibility(mixture: Mixture) -> float:
    """Steps 4 and 5: a float up to which the Werner state is local. The claim plays no part."""
    first, *others = spectrum(mixture)
    with ctx.workprec(128):
        krivine = arb.pi() / (2 * (1 + arb(2).sqrt()).log())
        excess = sum((term.abs_upper() for term in others), arb(0))
        return -above(-first / (1 + krivine * excess))


def check_mixture(mixture: Mixture) -> float:
    """The visibility that is proven. Raises FalseClaim if the claim is above it, by any amount."""
    if not mixture.visibility <= (proven := proven_visibility(mixture)):
        raise FalseClaim(
            f"it claims a visibility of {mixture.visibility!r}, but proves only {proven!r}"
        )
    return proven
