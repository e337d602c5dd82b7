"""Spherical harmonics of a lawn, and what they say of its wavelength, its axis and its P.

A lawn is the region on which the grasshopper must land, with the colour +1 on it and −1 off it. Its
power in the degree ℓ is Σ_m |a_ℓm|²/4π. At an area of a half, a jump of angle θ succeeds with

    P = ½ + ½ Σ power_ℓ × P_ℓ(cos θ).

`pattern` and `regions` classify shapes by the spectrum, and `shape` reports it.

A `picture` is the colours on a HEALPix map of 12 × nside² pixels. A `problem` holds the lawn's
`area`, as a share of the sphere, and the `jump`: weighted angles whose weights sum to `jump.total`.
`problem.from_half` converts the formula's P to that area.

P is the chance that a *jump*, the grasshopper's move from a random point of the lawn, lands where
it should. A *grid* is a finite set of sites, on which jumps are smoothed.
"""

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
    """The harmonics of a picture's colours, up to the degree `highest`, about 3/h.

    h is the picture's resolution in radians. The power of all degrees, higher ones too, sums to 1.
    """

    def __init__(self, picture: Picture) -> None:
        """Transform the picture's pixels to harmonics, giving each pixel the same area."""
        self.highest = 3 * picture.nside // 2
        rings = Healpix_Base(picture.nside, "RING").sht_info()
        colours = picture.pixels[None]
        found = sht.adjoint_synthesis(map=colours.astype(float), lmax=self.highest, spin=0, **rings)
        #: The coefficients a_ℓm for m ≥ 0, order by order, as healpy has them.
        self.alm = found[0] * (4 * math.pi / colours.size)

    def _place(self, degree: int | np.ndarray, order: int | np.ndarray) -> np.ndarray:
        """Return the index of a_ℓm in `alm`, for an order m ≥ 0."""
        return np.asarray(order * (2 * self.highest + 1 - order) // 2 + degree)

    def shared_power(self, other: "Spectrum") -> np.ndarray:
        """Return the cross spectrum with `other`, Re Σ_m a_ℓm b*_ℓm / 4π, for each ℓ from 0.

        b are the coefficients of `other`, which must have the same `highest`. It takes the place of
        the power in P, when jumps start on one lawn and land on another.
        """
        products = (self.alm * other.alm.conj()).real
        return summed_over_orders(products, self.highest) / (4 * math.pi)

    @cached_property
    def power(self) -> np.ndarray:
        """The power in each degree ℓ, from 0 to `highest`."""
        return self.shared_power(self)

    @cached_property
    def dominant(self) -> int:
        """The degree, from 1 up, that has the most power."""
        return 1 + int(np.argmax(self.power[1:]))

    @property
    def _peak(self) -> np.ndarray:
        """The degrees around the dominant one.

        They make up the lawn's main pattern, without its overtones and fine detail.
        """
        reach = self.dominant // 4 + 2
        return np.arange(
            max(1, self.dominant - reach), min(self.dominant + reach, self.highest) + 1
        )

    @property
    def peak_share(self) -> float:
        """The share of variance near the dominant degree: 0.8 or so for stripes, less for noise."""
        return float(self.power[self._peak].sum() / max(1 - self.power[0], 1e-9))

    @property
    def wavenumber(self) -> float:
        """π over the width of the pattern's stripes or cells: the mean of ℓ + ½ over the peak."""
        return float(np.average(self._peak, weights=self.power[self._peak] + 1e-300)) + 0.5

    def probability(self, landing: "Spectrum", problem: Problem, h: float | None = None) -> float:
        """Return P for jumps from this lawn onto `landing`, from the spectral sum up to `highest`.

        With `h`, a grid's spacing in radians, the jumps are smoothed as they are on that grid. With
        None, they are not smoothed. `shape` reports the sum as a check on P.
        """
        jump = problem.jump
        terms = self.shared_power(landing) * jump_eigenvalues(jump, self.highest, h)
        if h:
            # The discrete sum joins the centres of cells, so their own blur is taken out.
            wavenumbers = np.arange(len(terms)) + 0.5
            terms *= np.exp((wavenumbers * h) ** 2 / 12)
        correlation = jump.total * magnetisation(problem.area) ** 2 + float(terms[1:].sum())
        return problem.from_half((jump.total + correlation) / 2)

    def _coefficients(self, degree: int) -> np.ndarray:
        """Return a_ℓm of one degree, for m from −ℓ to ℓ."""
        orders = np.arange(degree + 1)
        positive = self.alm[self._place(degree, orders)]
        return np.concatenate([((-1.0) ** orders * positive.conj())[:0:-1], positive])

    @property
    def dipole(self) -> np.ndarray:
        """The direction of the lawn's centre of mass.

        It is a unit vector, and serves as the axis of a lawn that lies to one side.
        """
        _, level, tilt = self._coefficients(1)
        # The 1e-15 gives a direction even to a lawn with no dipole.
        vector = np.array([-math.sqrt(2) * tilt.real, math.sqrt(2) * tilt.imag, level.real + 1e-15])
        return vector / np.linalg.norm(vector)

    @property
    def principal_axes(self) -> np.ndarray:
        """Three unit axes as rows. A turn about the first changes the main pattern least.

        They are the eigenvectors of Re ⟨Lᵢ f, Lⱼ f⟩, where L is the angular momentum operator and f
        is the lawn's part in the degrees around the dominant one. `regions` tries them as the axis
        of stripes.
        """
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
        """Return the lawn without its degrees above the peak, as heights with a deviation of 1.

        `pattern` looks for the ends of stripes in it, where ragged edges cannot pass for ends.
        """
        highest = int(self._peak[-1])
        nside = max(16, 2 * self.dominant)
        alm = self.alm[self._place(*np.triu_indices(highest + 1)[::-1])]
        rings = Healpix_Base(nside, "RING").sht_info()
        heights = sht.synthesis(alm=alm[None], lmax=highest, spin=0, **rings)[0]
        return Picture(heights / (heights.std() or 1), 2 / nside)
