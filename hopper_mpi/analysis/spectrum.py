"""Spherical harmonics of a lawn."""

import math
from functools import cached_property

import numpy as np
from ducc0 import sht
from ducc0.healpix import Healpix_Base

from hopper_mpi.analysis.picture import Picture
from hopper_mpi.model.areas import magnetisation
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import jump_eigenvalues, summed_over_orders


class Spectrum:
    """The harmonics of colours of ±1, up to degree 3/h. The power of all degrees sums to 1."""

    def __init__(self, picture: Picture) -> None:
        self.highest = 3 * picture.nside // 2
        rings = Healpix_Base(picture.nside, "RING").sht_info()
        colours = picture.pixels[None]
        found = sht.adjoint_synthesis(map=colours.astype(float), lmax=self.highest, spin=0, **rings)
        #: Order by order, as healpy has them.
        self.alm = found[0] * (4 * math.pi / colours.size)

    def _place(self, degree: int | np.ndarray, order: int | np.ndarray) -> np.ndarray:
        return np.asarray(order * (2 * self.highest + 1 - order) // 2 + degree)

    def shared_power(self, other: "Spectrum") -> np.ndarray:
        products = (self.alm * other.alm.conj()).real
        return summed_over_orders(products, self.highest) / (4 * math.pi)

    @cached_property
    def power(self) -> np.ndarray:
        return self.shared_power(self)

    @cached_property
    def dominant(self) -> int:
        return 1 + int(np.argmax(self.power[1:]))

    @property
    def _peak(self) -> np.ndarray:
        """The degrees around the dominant one."""
        reach = self.dominant // 4 + 2
        return np.arange(
            max(1, self.dominant - reach), min(self.dominant + reach, self.highest) + 1
        )

    @property
    def peak_share(self) -> float:
        """The power near the dominant degree: about 0.8 for stripes, and far less for noise."""
        return float(self.power[self._peak].sum() / max(1 - self.power[0], 1e-9))

    @property
    def wavenumber(self) -> float:
        """π over the width of the pattern's stripes or cells."""
        return float(np.average(self._peak, weights=self.power[self._peak] + 1e-300)) + 0.5

    def probability(self, landing: "Spectrum", problem: Problem, h: float | None = None) -> float:
        """P from the spectral sum: for sharp jumps, or for jumps smoothed over a spacing `h`."""
        jump = problem.jump
        terms = self.shared_power(landing) * jump_eigenvalues(jump, self.highest, h)
        if h:
            # The discrete sum joins the centres of cells, so their own blur is taken out.
            wavenumbers = np.arange(len(terms)) + 0.5
            terms *= np.exp((wavenumbers * h) ** 2 / 12)
        correlation = jump.total * magnetisation(problem.area) ** 2 + float(terms[1:].sum())
        return problem.from_half((jump.total + correlation) / 2)

    def _coefficients(self, degree: int) -> np.ndarray:
        """a_ℓm of one degree, for m from −ℓ to ℓ."""
        orders = np.arange(degree + 1)
        positive = self.alm[self._place(degree, orders)]
        return np.concatenate([((-1.0) ** orders * positive.conj())[:0:-1], positive])

    @property
    def dipole(self) -> np.ndarray:
        """The direction of the lawn's centre of mass."""
        _, level, tilt = self._coefficients(1)
        vector = np.array([-math.sqrt(2) * tilt.real, math.sqrt(2) * tilt.imag, level.real + 1e-15])
        return vector / np.linalg.norm(vector)

    @property
    def principal_axes(self) -> np.ndarray:
        """Three axes as rows. A turn about the first changes the main pattern least."""
        tensor = np.zeros((3, 3))
        for degree in self._peak:
            coefficients = self._coefficients(degree)
            orders = np.arange(-degree, degree + 1)
            steps = np.sqrt(degree * (degree + 1) - orders[:-1] * orders[1:])
            raised = np.append(0, steps * coefficients[:-1])
            lowered = np.append(steps * coefficients[1:], 0)
            turned = np.array(
                [(raised + lowered) / 2, (raised - lowered) / 2j, orders * coefficients]
            )
            tensor += (turned.conj() @ turned.T).real
        return np.linalg.eigh(tensor)[1].T

    def main_pattern(self) -> Picture:
        """The lawn without its fine detail, as heights in units of their root mean square."""
        highest = int(self._peak[-1])
        nside = max(16, 2 * self.dominant)
        alm = self.alm[self._place(*np.triu_indices(highest + 1)[::-1])]
        rings = Healpix_Base(nside, "RING").sht_info()
        heights = sht.synthesis(alm=alm[None], lmax=highest, spin=0, **rings)[0]
        return Picture(heights / (heights.std() or 1), 2 / nside)
