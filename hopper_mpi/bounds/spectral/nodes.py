"""Real harmonics at Gauss's nodes, and step 3 of an inequality's proof: the mean from nodes.

`covering` needs an upper bound on the sphere's mean of |f|, for f = Σ y Y in real harmonics Y.
Smoothing with the kernel K ≥ 0 of `gauss` multiplies the degree ℓ by κ_ℓ. So f is everywhere a
weighted average of the values of g = Σ y Y/κ at the nodes, and

    mean |f| ≤ Σ area(node) × |g(node)|,    with no error term.

*Sharpened* nodes hold Y/κ in place of Y. docs/bounds.md gives the argument.

The harmonics of a lawn's colours fall into one or two *classes*: odd and even degrees, or the sum
and the difference of two lawns. Each class is even or odd under x → −x, so northern nodes are
enough.

Coefficients are arrays of the shape (classes, orders, slots). With `top` the highest degree, the
orders are m = 0, …, top for cos mφ, and then m = −top, …, −1 for sin |m|φ, so that m itself is an
index. The degree ℓ has the slot ℓ // 2. Every harmonic has a mean square of 1.

A lawn is a colouring of the sphere by ±1. A `setup` is the rule that lawns obey, and
`setup.classes` lists the (sign, parity) of each class that it allows, where parity is (−1)^ℓ. The
nodes lie on `rings` circles of latitude, at the heights of Gauss's rule.
"""

import functools

import numpy as np
from flint import arb

from hopper_mpi.bounds.gauss import gauss_rule, kernel_factors
from hopper_mpi.bounds.rounding import float_value, precision
from hopper_mpi.model.problem import Setup

#: The precision of the tables' balls, in bits. The recurrence loses up to 80 by degree 63.
_BITS = 256
#: Twice the relative error of one float32 operation.
_ULP = 2.0**-23
#: The number of values at nodes that are worked on at once, which keeps them in the CPU's cache.
_CACHED = 2**17


def orders_of(top: int) -> np.ndarray:
    """Return the order m at each index: 0, …, top, and then −top, …, −1."""
    return np.r_[0 : top + 1, -top:0]


def degrees_of(setup: Setup, top: int) -> np.ndarray:
    """Return the degree of each coefficient, or −1 where the array holds no harmonic."""
    is_odd = np.array([parity < 0 for _, parity in setup.classes])
    degrees = 2 * np.arange(top // 2 + 1) + is_odd[:, None, None]
    return np.where((abs(orders_of(top))[:, None] <= degrees) & (degrees <= top), degrees, -1)


def _legendre(z: arb, top: int, ups: dict[tuple[int, int], arb]) -> np.ndarray:
    """Return the normalised associated Legendre functions Λ at the height z, as [|m|, ℓ].

    A harmonic is Λ × cos mφ or Λ × sin |m|φ, and ℓ runs up to `top`. `ups[m, ℓ]` is the
    recurrence's factor √((4ℓ² − 1)/(ℓ² − m²)).
    """
    table = np.zeros((top + 1, top + 1))
    sine = (1 - z * z).sqrt()
    lowest = arb(1)
    for m in range(top + 1):
        if m:  # the first step holds the √2 that gives a wave a mean square of 1
            lowest *= sine * (arb(2 * m + 1) / (2 * m if m > 1 else 1)).sqrt()
        before, current = arb(0), lowest
        for ell in range(m, top + 1):
            table[m, ell] = float_value(current)
            up = ups[m, ell + 1]
            before, current = current / up, up * (z * current - before)
    return table


@functools.cache
def tables(rings: int, top: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return Λ as [|m|, ℓ, northern ring], the waves as [m, meridian], and a node's area by ring.

    A harmonic of degree up to `top` is its Legendre function Λ times its wave, cos mφ or sin |m|φ.
    There are 2 × rings meridians. The areas of the northern nodes sum to 1.
    """
    with precision(_BITS):
        north = gauss_rule(rings)[: rings // 2]
        ups = {
            (m, ell): (arb(4 * ell**2 - 1) / (ell**2 - m**2)).sqrt()
            for ell in range(1, top + 2)
            for m in range(ell)
        }
        legendre = np.stack([_legendre(z, top, ups) for z, _ in north], axis=-1)
        turns = [arb(step) / rings for step in range(2 * rings)]
        cosines = np.array([float_value(turn.cos_pi()) for turn in turns])
        sines = np.array([float_value(turn.sin_pi()) for turn in turns])
        areas = np.array([float_value(weight / (2 * rings)) for _, weight in north])
    orders = orders_of(top)[:, None]
    steps = abs(orders) * np.arange(2 * rings) % (2 * rings)
    return legendre, np.where(orders < 0, sines[steps], cosines[steps]), areas


class Nodes:
    """The northern nodes of an even number of `rings`, which must exceed the degree `top`."""

    def __init__(self, setup: Setup, top: int, rings: int, is_sharpened: bool) -> None:
        """Tabulate the harmonics in float32. If `is_sharpened`, divide each by its κ_ℓ."""
        legendre, waves, areas = tables(rings, top)
        degrees = degrees_of(setup, top)
        factors = np.ones(top + 1)
        if is_sharpened:
            with precision():
                # K has the degree 2n − 2, so K Y has a degree under 2 × rings.
                found = kernel_factors(rings - top // 2, range(top + 1))
                factors = np.array([float_value(1 / factor) for factor in found])
        #: 1/κ for each coefficient, and 0 where there is no harmonic.
        self.stretch = np.where(degrees >= 0, factors[degrees], 0)
        sizes: np.ndarray = abs(orders_of(top))[:, None]
        chosen = legendre[sizes, degrees] * self.stretch[..., None]
        #: Of the shape (classes, orders, slots, northern rings).
        self.legendre = chosen.astype(np.float32)
        self.waves = waves.astype(np.float32)
        self.areas = areas.astype(np.float32)
        for array in vars(self).values():
            array.flags.writeable = False

    def spectra(self, y: np.ndarray) -> np.ndarray:
        """Return the Fourier amplitudes of Σ y Y on each ring, as (orders, len(y), classes, rings).

        `y` is a batch of arrays of coefficients. This is the first half of the transform to the
        nodes, and `values` is the second.
        """
        classes, orders, _, rings = self.legendre.shape
        spectra = np.empty((orders, len(y), classes, rings), np.float32)
        np.matmul(y.transpose(1, 2, 0, 3), self.legendre, out=spectra.transpose(2, 0, 1, 3))
        return spectra

    def values(self, spectra: np.ndarray) -> np.ndarray:
        """Return Σ y Y at the nodes, from its `spectra`, as (len(y), classes, rings, meridians)."""
        sums = spectra.reshape(len(spectra), -1).T @ self.waves
        return sums.reshape(*spectra.shape[1:], -1)


@functools.cache
def sharpened_nodes(setup: Setup, top: int, rings: int) -> Nodes:
    """Return the nodes that `mean_size` needs, whose harmonics are divided by κ_ℓ.

    They are cached, since every box of a proof uses the same tables.
    """
    return Nodes(setup, top, rings, is_sharpened=True)


def mean_size(nodes: Nodes, y: np.ndarray) -> np.ndarray:
    """Step 3: bound the sphere's mean of max |Σ y Y| over the classes, for each float32 y.

    `nodes` must be sharpened, and `y` has the shape (boxes, classes, orders, slots). Rounding is
    included. Two lawns have the fields f₊ ± f₋, and (|f₊ + f₋| + |f₊ − f₋|)/2 is max(|f₊|, |f₋|).
    One lawn has odd + even at x, and even − odd at −x, which comes to the same.
    """
    classes, orders, slots, rings = nodes.legendre.shape
    meridians = nodes.waves.shape[1]
    spectra = nodes.spectra(y)
    ones = np.ones(meridians, np.float32)
    means = np.empty(len(y))
    step = max(_CACHED // (classes * rings * meridians), 1)
    for first in range(0, len(y), step):
        sizes = nodes.values(spectra[:, first : first + step])
        np.abs(sizes, out=sizes)
        largest = functools.reduce(np.maximum, sizes.swapaxes(0, 1)).reshape(-1, meridians)
        means[first : first + step] = (largest @ ones).reshape(-1, rings) @ nodes.areas
    # A harmonic's mean size on these nodes is at most its root mean square, which is 1. The
    # allowance is twice what is needed, which covers the tables' radii and their underflow too.
    terms = np.abs(y * nodes.stretch).sum(axis=(1, 2, 3))
    return means * (1 + (meridians + rings + 2) * _ULP) + terms * (slots + orders + 4) * _ULP
