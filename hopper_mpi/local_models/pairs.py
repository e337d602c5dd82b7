"""Pairs of lawns on Gauss's nodes: their spectra, and the best pair for a weight on each degree.

A lawn colours each node ±1, with opposite colours at opposite nodes. Alice has one lawn of a pair,
and Bob the other. Averaged over rotations, their answers along directions θ apart have the
correlation Σ c_ℓ P_ℓ(cos θ), and the c_ℓ are the pair's *spectrum*.

`search` asks for pairs with a high Σ weight_ℓ × c_ℓ. That is a two-lawn grasshopper problem, whose
eigenvalues are those weights. All figures here are estimates, which `proof` does not trust.

A party answers with the colour of a random node near its direction. That smoothing multiplies each
degree by its *damping*.
"""

import math

import numpy as np
from ducc0 import sht
from numpy.polynomial import legendre

from hopper_mpi.bounds.rounding import precision
from hopper_mpi.local_models.mixture import whole_sphere
from hopper_mpi.local_models.proof import damping

#: The share of each step of an anneal that is carried into the next, as in the soft lawns of
#: `hopper_mpi.search`.
_MOMENTUM = 0.8
#: The precision of the damping factors, in bits. The search only estimates, so float64's is enough.
_SEARCH_BITS = 53


class Nodes:
    """Transforms on n Gauss–Legendre rings, with 2n nodes on each.

    Colours are held for the northern nodes, in the shape (..., n/2, 2n). Spectra hold the odd
    degrees, from 1 to 2n − 3.
    """

    def __init__(self, rings: int) -> None:
        """Set up the transforms for n = `rings`.

        `_areas` is each node's share of the sphere, `_copies` counts the orders ±m, and `_factors`
        is 4π × damping² for each odd degree.
        """
        self.rings = rings
        top = 2 * rings - 3
        self._areas = legendre.leggauss(rings)[1][:, None] / (4 * rings)
        self._transform = {"spin": 0, "lmax": top, "geometry": "GL", "nthreads": 1}
        orders, self._degrees = np.triu_indices(top + 1)
        self._copies = np.where(orders, 2.0, 1.0)
        self._factors = np.zeros(top + 1)
        with precision(_SEARCH_BITS):
            self._factors[1::2] = [4 * math.pi * float(factor) ** 2 for factor in damping(rings)]

    def harmonics(self, colours: np.ndarray) -> np.ndarray:
        """Return one lawn's complex coefficients a_ℓm, for m ≥ 0, in ducc0's order."""
        values = (whole_sphere(colours) * self._areas)[None]
        return sht.adjoint_synthesis_2d(map=values, **self._transform)[0]

    def _values(self, harmonics: np.ndarray, rings: int) -> np.ndarray:
        """Return the sum of these harmonics at the northern nodes of a grid with `rings` rings."""
        whole = sht.synthesis_2d(
            alm=harmonics[None], ntheta=rings, nphi=2 * rings, **self._transform
        )
        return whole[0, : rings // 2]

    def spectrum(self, pair: np.ndarray) -> np.ndarray:
        """Return c_ℓ for odd ℓ, where the pair's correlation is Σ c_ℓ P_ℓ(cos θ).

        `pair` holds Alice's colours and Bob's, in the shape (2, n/2, 2n).
        """
        alice, bob = map(self.harmonics, pair)
        shared = np.bincount(self._degrees, self._copies * (alice * bob.conj()).real)
        return (self._factors * shared)[1::2]

    def annealed(
        self, bob: np.ndarray, weights: np.ndarray, temperatures: np.ndarray
    ) -> np.ndarray:
        """Return a pair with a high Σ weight × c_ℓ, by mean-field annealing from Bob's colours.

        `weights` has an entry for each odd degree. A lawn's *potential* is its colours with each
        degree multiplied by its weight and damping, and the other party's best reply is the sign of
        that. At each of the `temperatures`, each party's heights move towards the potential of the
        other's soft colours, clip(height / temperature). The pair is int8, of shape (2, n/2, 2n).
        """
        eigenvalues = self._factors.copy()
        eigenvalues[1::2] *= weights / np.abs(weights).max()
        eigenvalues = eigenvalues[self._degrees]

        def potential(colours: np.ndarray) -> np.ndarray:
            """Return the field at the northern nodes, whose sign is the best reply."""
            return self._values(eigenvalues * self.harmonics(colours), self.rings)

        heights = [potential(bob), potential(np.sign(potential(bob)))]
        speeds = [0.0 * heights[0], 0.0 * heights[1]]
        for temperature in temperatures:
            for party, other in ((0, 1), (1, 0)):
                felt = potential(np.clip(heights[other] / temperature, -1, 1))
                speeds[party] = _MOMENTUM * speeds[party] + felt - heights[party]
                heights[party] += speeds[party]
        bob = np.where(heights[1] > 0, 1, -1)
        # End with three rounds of exact best replies, at zero temperature.
        for _ in range(3):
            alice = np.where(potential(bob) > 0, 1, -1)
            bob = np.where(potential(alice) > 0, 1, -1)
        return np.array([alice, bob], np.int8)

    def noise(self, rng: np.random.Generator, folds: int) -> np.ndarray:
        """Return random colours between ±1, of low degrees and `folds`-fold symmetry about z.

        They are the start of a fresh anneal, in the shape (n/2, 2n).
        """
        orders, degrees = np.triu_indices(2 * self.rings - 2)
        is_held = (degrees % 2 == 1) & (degrees < 12) & (orders % folds == 0)
        harmonics = np.zeros(len(degrees), complex)
        harmonics[is_held] = rng.normal(size=(np.count_nonzero(is_held), 2)) @ [1, 1j]
        values = self._values(harmonics, self.rings)
        return np.tanh(values / values.std())

    def refined(self, pair: np.ndarray) -> np.ndarray:
        """Return the pair on twice the rings, from the signs of its smoothed lawns.

        `search` carries its pairs over to finer nodes in this way.
        """
        factors = np.sqrt(self._factors)[self._degrees]
        means = [self._values(factors * self.harmonics(lawn), 2 * self.rings) for lawn in pair]
        return np.where(np.array(means) > 0, 1, -1).astype(np.int8)
