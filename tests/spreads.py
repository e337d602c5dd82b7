"""This module has jitters as plain functions, with means by SciPy's adaptive quadrature."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad


class Spread(NamedTuple):
    #: This is the jitter as `kernel=` takes it.
    kernel: object
    density: object
    knots: list

    def integral(self, function, theta):
        """Return ∫ f(r) sin r G(r − θ) dr."""

        def integrand(r):
            return function(r) * math.sin(r) * self.density(r - theta)

        pieces = itertools.pairwise(np.unique(np.clip(np.add(self.knots, theta), 0, math.pi)))
        return sum(quad(integrand, a, b, epsabs=1e-13, limit=2000)[0] for a, b in pieces)

    def mean(self, function, theta):
        """Return the mean of a function of the jump's length."""
        return self.integral(function, theta) / self.integral(lambda _: 1, theta)

    def lengths(self, theta, count, rng):
        """Draw real jumps' lengths, by rejection."""
        low, high = max(theta + self.knots[0], 0), min(theta + self.knots[-1], math.pi)
        tries = rng.uniform(low, high, 12 * count)
        chances = np.sin(tries) * self.density(tries - theta)
        return tries[rng.uniform(0, chances.max(), len(tries)) < chances][:count]


def gaussian(sigma):
    def density(offset):
        return np.exp(-((offset / sigma) ** 2) / 2)

    return Spread(f"gaussian:{sigma}rad", density, [-5 * sigma, 5 * sigma])


def table(offsets, densities):
    return Spread((offsets, densities), lambda x: np.interp(x, offsets, densities, 0, 0), offsets)


BOX = table([-0.05, 0.05], [1, 1])
#: It is lopsided, and ends in a step.
RAMP = table([-0.1, 0.2, 0.3], [0, 3, 1])
TWO_PEAKS = table([-0.11, -0.1, -0.09, 0.04, 0.05, 0.06], [0, 1, 0, 0, 2, 0])
SPREADS = {
    "narrow": gaussian(0.002),
    "middling": gaussian(0.05),
    "widest": gaussian(0.5),
    "box": BOX,
    "ramp": RAMP,
    "two peaks": TWO_PEAKS,
}
