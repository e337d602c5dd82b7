"""Gauss–Legendre nodes, and a kernel that is never negative and that they integrate exactly.

The proofs in `local_models` and `bounds.spectral` both use the kernel to pass from values at the
nodes to the whole sphere. `bounds.jitter` uses the nodes alone. Results are Arb's balls, which are
intervals that contain the true value. Call these functions within `rounding.precision`.
"""

from collections.abc import Iterable

from flint import arb


def gauss_rule(count: int) -> list[tuple[arb, arb]]:
    """Return the zeros of P_count from the largest down, each with its weight. Those sum to 2.

    P_count is the Legendre polynomial. The rule integrates degrees under 2 × count over [−1, 1].
    """
    return [arb.legendre_p_root(count, k, weight=True) for k in range(count)]


def kernel_factors(n: int, degrees: Iterable[int]) -> list[arb]:
    """Return the factor by which smoothing with K multiplies each degree, for degrees up to 2n.

    K(t) is (P_n(t) / (t − t₁))² over its mean, where t₁ is the largest zero of P_n. It is a square
    of degree 2n − 2. The factor is the mean of K P_ℓ, which a rule with 2n nodes gives exactly.
    """
    largest = arb.legendre_p_root(n, 0)
    kernel = [(t, w * (t.legendre_p(n) / (t - largest)) ** 2) for t, w in gauss_rule(2 * n)]
    mean = sum((value for _, value in kernel), arb(0))
    return [
        sum((value * t.legendre_p(ell) for t, value in kernel), arb(0)) / mean for ell in degrees
    ]
