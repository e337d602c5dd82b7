"""A mesh of rings and meridians, on which soft lawns are annealed, scored and sampled.

A lawn is the region on which the grasshopper must land. A *soft* lawn has colours s = clip(h/T, −1,
1), for smooth *heights* h and a temperature T. Its *potential* u = J s is the mean colour at which
a jump lands, and an anneal moves h towards u while T falls. The *hard* lawn is sign(u). Its *score*
⟨s, J s⟩ is linear in the chance that a jump succeeds. The *magnetisation* is the mean colour, and
the two-lawn setup has two *layers*.

J multiplies each spherical harmonic by the eigenvalue of its degree ℓ. So a step is a few small
matrix products, and k-fold symmetry about z makes it k times cheaper again. `transforms.py` has the
layouts: harmonics; *spectra*, which are Fourier coefficients along the rings; and *strips*, which
are values on BLOCK neighbouring rings. `anneals.py` and `langevin.py` use the mesh.

`tables` holds the precomputed Legendre functions and waves of the transforms. An *order* is a
harmonic's m. A `setup` gives the count of layers, and says whether lawns are *antipodal*, with
opposite colours at opposite points.

A jump is a hop of a fixed angle in a random direction. BLOCK is the count of floats in one vector
register.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import to_polar
from hopper_mpi.model.problem import Setup
from hopper_mpi.search.soft.iteration import Lawns, Scratch, Steps, iterate
from hopper_mpi.search.soft.transforms import (
    Tables,
    analyse,
    make_tables,
    read_strip,
    synthesise,
    write_strip,
)
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.team import aligned_zeros
from hopper_mpi.support.vectors import BLOCK

#: In a step, heights gain this multiple of u − h, besides their momentum. More converges faster,
#: until the degrees with negative eigenvalues overshoot.
_STEP = 1.15
#: A score loses this multiple of the mean of max(−s·u, 0). Colour that opposes its potential shows
#: an edge that still oscillates, whose score would otherwise be too high.
_SWING_PENALTY = 25


class Annealed(NamedTuple):
    """What a batch of anneals ended in. The first axis of each array runs over the lawns."""

    #: The harmonics of each lawn's potential, shape (lawns, layers, m, 2, ℓ): see `Mesh`.
    heights: np.ndarray
    #: An estimate of ⟨s, J s⟩ = Σ eigenvalue × power, for each hard lawn.
    scores: np.ndarray
    #: The root of each hard lawn's power in each degree, shape (lawns, degrees).
    amplitudes: np.ndarray


def _ring_areas(rings: int) -> np.ndarray:
    """Return Fejér's quadrature weights for evenly spaced rings, which sum to 1."""
    polar = (np.arange(rings) + 0.5) * math.pi / rings
    j = np.arange(1, rings // 2 + 1)[:, None]
    return (1 - 2 * (np.cos(2 * j * polar) / (4 * j * j - 1)).sum(axis=0)) / rings


def _rounded_size(values: np.ndarray, width: float) -> np.ndarray:
    """Return |u| for each of `values`, with the kink rounded off where |u| < `width`.

    There it is an even polynomial that joins |u| smoothly and has the same integral. A mesh sums a
    kink with an error that depends on how the edges lie, and basin hopping would optimise that
    error.
    """
    sizes = np.abs(values)
    squares = np.minimum(sizes * (1 / width), 1) ** 2
    inner = (5 + squares * (45 + squares * (7 * squares - 25))) * (width / 32)
    return np.where(sizes < width, inner, sizes)


@compiled()
def _to_nodes(tables: Tables, harmonics: np.ndarray, spectra: np.ndarray, out: np.ndarray) -> None:
    """Overwrite `out`, shape (strips, nodes), with the values of `harmonics` at the nodes.

    `spectra` is scratch.
    """
    synthesise(tables, harmonics, spectra)
    for index in range(len(out)):
        read_strip(tables, spectra, index, out[index])


@compiled()
def _to_spectra(tables: Tables, strips: np.ndarray, spectra: np.ndarray) -> None:
    """Fourier-transform `strips`, shape (strips, nodes), into `spectra`. Both are overwritten."""
    for index in range(len(strips)):
        write_strip(tables, strips[index], index, spectra)


def resized(lawns: np.ndarray, size: int) -> np.ndarray:
    """Return a copy of harmonics (lawns, layers, m, 2, ℓ), cut or zero-padded to `size` degrees.

    That lets a lawn pass between meshes of different resolutions.
    """
    found = np.zeros((*lawns.shape[:2], size, 2, size), np.float32)
    kept = min(size, lawns.shape[-1])
    found[:, :, :kept, :, :kept] = lawns[:, :, :kept, :, :kept]
    return found


def step_work(setup: Setup, size: int, rings: float, copies: int) -> float:
    """Return the work, in about nanoseconds, of one annealing step of one lawn.

    The mesh has `size` degrees and `rings` rings, and symmetry makes the lawn `copies` copies of
    one wedge. The work is a cost for each node, and a cost for each node and order. Searches budget
    their effort by this and never by the clock, so that results do not depend on the machine.
    """
    halves = setup.layers * (1 if setup.is_antipodal else 2)
    return rings**2 * halves / copies * (1.2 + 0.018 * size / copies)


class Mesh:
    """The nodes over one wedge of a symmetry, or over its northern half if lawns are antipodal.

    Lawns pass in and out as the harmonics of their heights, shape (lawns, layers, m, 2, ℓ), so that
    any mesh can take them. The axis of 2 holds the coefficients of cos mφ and sin mφ.
    """

    def __init__(
        self,
        setup: Setup,
        size: int,
        rings: int,
        folds: int = 1,
        mirrored: bool = False,
        twin: "Mesh | None" = None,
    ) -> None:
        """Lay out the nodes, and tabulate the transforms.

        With a `twin` of None, the tables are built here.

        Args:
            setup: The rules, which give the layers, and whether lawns are antipodal. Antipodal
                lawns have only odd degrees.
            size: The number of degrees, from 0.
            rings: The fewest rings from pole to pole. They are rounded up to whole strips.
            folds: k, for k-fold symmetry about z.
            mirrored: Whether lawns also have a mirror through z. They then have only cosines, and
                need only half of the wedge.
            twin: A mesh that differs only in `mirrored`, whose tables are shared. For the finest
                patterns that saves 50 MB.
        """
        self.layers = setup.layers
        self.folds = folds
        self.size = size
        self.is_half = setup.is_antipodal
        #: 2 for cosines and sines, or 1 for cosines alone.
        self._parts = 1 if mirrored else 2
        halves = 2 if self.is_half else 1
        kept = BLOCK * math.ceil(rings / halves / BLOCK)
        count = math.ceil(rings / (2 * folds))
        self.rings = kept * halves
        self.meridians = 2 * self._parts * count
        polar = (np.arange(kept) + 0.5) * math.pi / self.rings
        quarter = (np.arange(count) + 0.5) * math.pi / (2 * count)
        images = [quarter, quarter + math.pi, math.tau - quarter, math.pi - quarter]
        self._azimuths = np.concatenate(images[: 2 * self._parts]) / folds
        areas = _ring_areas(self.rings)[:kept] * halves / self.meridians
        self._areas = areas.astype(np.float32)
        #: Each node's share of the sphere, by strip.
        self.node_areas = np.tile(self._areas.reshape(-1, BLOCK), self.meridians)
        #: The degrees that are held, falling.
        self._degrees = np.arange(int(self.is_half), size, halves)[::-1].copy()
        if twin:
            self.tables: Tables = twin.tables
        else:  # with a mirrored mesh's areas, so that a twin can share the tables
            self.tables = make_tables(folds, self._degrees, polar, areas * self._parts, quarter)
        top = int(self._degrees[0])
        #: The index that picks, from lawns' harmonics, those that this mesh holds.
        self._held = np.s_[:, :, : top + 1 : folds, : self._parts, top::-halves]

    def scratch(self, count: int) -> tuple[np.ndarray, ...]:
        """Return zeroed (harmonics, spectra, strips) for `count` lawns, as transforms take them."""
        orders, blocks, degrees, _ = self.tables.synthesis.shape
        rows = self._parts * self.layers * count
        shapes = (
            (orders, rows, degrees),
            (orders, (rows * blocks + 1) * BLOCK),
            (self.layers * count * blocks, self.meridians * BLOCK),
        )
        return tuple(aligned_zeros(shape, np.float32) for shape in shapes)

    def _view(self, harmonics: np.ndarray) -> np.ndarray:
        """Return a view of the transforms' `harmonics`, with the axes of `lawns[self._held]`."""
        rows = harmonics.reshape(len(harmonics), self._parts, self.layers, -1, harmonics.shape[-1])
        return rows.transpose(3, 2, 0, 1, 4)[..., : len(self._degrees)]

    def held_harmonics(self) -> tuple[np.ndarray, ...]:
        """Return three arrays: each harmonic's index in the flattened `harmonics`, its m and its ℓ.

        The indices are for the first array of `scratch(1)`, for a lawn of one layer. `langevin.py`
        uses them to hold a lawn as a plain vector of its coefficients.
        """
        harmonics = self.scratch(1)[0]
        places = self._view(np.arange(harmonics.size).reshape(harmonics.shape))[0, 0]
        order, is_sine, column = np.indices(places.shape)
        m, degree = order * self.folds, self._degrees[column]
        exists = (is_sine <= m) & (m <= degree)
        return places[exists], m[exists], degree[exists]

    def lawns_from(self, harmonics: np.ndarray) -> np.ndarray:
        """Convert the transforms' `harmonics` to lawns of shape (lawns, layers, m, 2, ℓ)."""
        held = self._view(harmonics)
        lawns = np.zeros((len(held), self.layers, self.size, 2, self.size), np.float32)
        lawns[self._held] = held
        return lawns

    def weights(self, eigenvalues: np.ndarray, count: int) -> np.ndarray:
        """Return eigenvalues for `count` lawns, laid out as `analyse` takes them.

        `eigenvalues` has shape (degrees,) if the lawns share them, or else (count, degrees). They
        are divided by `_parts`, since the tables hold a mirrored mesh's areas, which are twice as
        large.
        """
        weights = np.zeros((self._parts * self.layers, count, self.tables.synthesis.shape[2]))
        weights[..., : len(self._degrees)] = eigenvalues[..., self._degrees] / self._parts
        return weights.reshape(-1, weights.shape[2]).astype(np.float32)

    def _nodes(self, strips: np.ndarray) -> np.ndarray:
        """Return `strips` with the shape (layers, lawns, rings / BLOCK, meridians, BLOCK)."""
        return strips.reshape(self.layers, -1, len(self._areas) // BLOCK, self.meridians, BLOCK)

    def _mean(self, strips: np.ndarray) -> np.ndarray:
        """Return each lawn's mean of the values in `strips`, over the sphere and the layers."""
        sums = np.ones(self.meridians, np.float32) @ self._nodes(strips)
        means = sums.reshape(self.layers, -1, len(self._areas)) @ self._areas
        return means.mean(axis=0, dtype=float)

    def edge_width(self, degree: int) -> float:
        """Return how much a unit wave of this degree changes between two rings, across an edge.

        That is the temperature at which a soft edge is about as thin as the mesh can resolve.
        """
        return (degree + 0.5) * math.pi / self.rings

    def anneal(
        self,
        lawns: np.ndarray,
        eigenvalues: np.ndarray,
        temperatures: np.ndarray,
        detour: tuple[np.ndarray, int] | None = None,
        magnetisation: float = 0.0,
    ) -> Annealed:
        """Take one mean-field step at each temperature, and score the hard lawns that result.

        With a `detour` of None, every step uses `eigenvalues`. A detour strains the pattern as it
        forms, which leads to shapes that noise seldom reaches.

        Args:
            lawns: The harmonics of the starting heights, shape (lawns, layers, m, 2, ℓ).
            eigenvalues: The jump's, by degree. They are scaled so that the largest is 1, which is
                then the critical temperature.
            temperatures: One for each step.
            detour: Other eigenvalues, shape (lawns, degrees), and the number of first steps that
                use them.
            magnetisation: The mean colour that each lawn must have.
        """
        count = len(lawns)
        harmonics, potential_spectra, heights = self.scratch(count)
        _, spectra, speeds = self.scratch(count)
        self._view(harmonics)[:] = resized(lawns, self.size)[self._held]
        detour_eigenvalues, detoured = detour or (eigenvalues, 0)
        # A degree with a large negative eigenvalue overshoots, so the step shrinks to suit it.
        step = _STEP * 2 / (1 + max(1.0, float(np.abs(eigenvalues).max())))
        weights = [self.weights(values, count) for values in (eigenvalues, detour_eigenvalues)]
        by_lawn = (self.layers * count, -1, heights.shape[1])
        strips = aligned_zeros((1 + len(self._areas) // BLOCK, heights.shape[1]), np.float32)
        iterate(
            self.tables,
            harmonics,
            Lawns(heights.reshape(by_lawn), speeds.reshape(by_lawn), count),
            Steps(1 / temperatures, step, weights[0], weights[1], detoured),
            # An antipodal lawn covers a half whatever it does, so its area need not be held.
            (self.node_areas[:0] if self.is_half else self.node_areas, float(magnetisation)),
            Scratch(strips[0], strips[1:], potential_spectra, spectra, np.empty(count, np.float32)),
        )
        colours = np.clip(heights / np.float32(temperatures[-1]), -1, 1)
        leading = int(np.abs(eigenvalues[1:]).argmax()) + 1
        return self._hardened(harmonics, colours, leading, magnetisation)

    def _hardened(
        self, harmonics: np.ndarray, colours: np.ndarray, leading: int, magnetisation: float
    ) -> Annealed:
        """Return the scores and amplitudes of the hard lawns sign(u).

        `harmonics` are those of u, and `colours` are the strips of the soft lawns that made it.
        `leading` is the degree with the largest |eigenvalue|, which sets the slope of u at an edge.
        `magnetisation` is the mean colour that the lawns were held to.
        """
        heights = self.lawns_from(harmonics)
        count = len(heights)
        hard, spectra, potential = self.scratch(count)
        _to_nodes(self.tables, harmonics, spectra, potential)
        _to_spectra(self.tables, np.sign(potential), spectra)
        analyse(self.tables, spectra, self.weights(np.ones(self.size), count), hard)
        width = self.edge_width(leading) * (1 - magnetisation**2)
        scores = self._hard_scores(colours, potential, width)
        if not self.is_half:
            # u includes the constant that holds the area, which must not count in the score.
            scores -= heights[:, 0, 0, 0, 0] * (2 * magnetisation - self._mean(colours))
        return Annealed(heights, scores, self._amplitudes(hard))

    def _hard_scores(self, colours: np.ndarray, potential: np.ndarray, width: float) -> np.ndarray:
        """Return the score of sign(u), to first order in its distance from s: mean(2|u| − s·u).

        `colours` (s) and `potential` (u) are strips, and |u| is rounded off within `width` of 0.
        The formula overrates a lawn whose edges still oscillate, so a larger penalty is subtracted.
        """
        agreement = colours * potential
        against = -self._mean(np.minimum(agreement, 0))
        return (
            self._mean(2 * _rounded_size(potential, width) - agreement) - _SWING_PENALTY * against
        )

    def _amplitudes(self, harmonics: np.ndarray) -> np.ndarray:
        """Return the root of the layers' mean power in each degree, shape (lawns, size).

        `harmonics` are in the transforms' layout. No rotation changes the result, so it tells
        shapes apart.
        """
        squares = (self._view(harmonics) ** 2).sum(axis=3).mean(axis=1)
        power = np.zeros((len(squares), self.size))
        # A wave around the rings has a mean square of ½, and order 0 has 1.
        power[:, self._degrees] = (squares.sum(axis=1) + squares[:, 0]) / 2
        return np.sqrt(power)

    def sampler(self, lawn: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function from unit vectors (n, 3) to one lawn's heights there, (layers, n).

        `lawn` holds harmonics, shape (layers, m, 2, ℓ). The mesh must not be mirrored. It carries
        an annealed lawn off the mesh, to a grid's sites or to the tracing of its edge.
        """
        harmonics, spectra, strips = self.scratch(1)
        self._view(harmonics)[:] = resized(lawn[None], self.size)[self._held]
        _to_nodes(self.tables, harmonics, spectra, strips)
        values = self._nodes(strips)[:, 0].transpose(0, 2, 1, 3)[:, self._azimuths.argsort()]
        return functools.partial(self._sample, values.reshape(self.layers, self.meridians, -1))

    def _sample(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Interpolate `values`, shape (layers, meridians, rings), at the unit vectors `points`.

        For an antipodal lawn, a southern point takes minus the value at its antipode.
        """
        found = np.empty((self.layers, len(points)))
        signs = np.where(points[:, 2] < 0, -1.0, 1.0) if self.is_half else np.ones(len(points))
        polar, azimuth = to_polar(points * signs[:, None])
        down = polar * (self.rings / math.pi)
        east = azimuth * (self.folds * self.meridians / math.tau)
        _interpolate(values, down - 0.5, east - 0.5, found)
        return signs * found


@compiled()
def _interpolate(values: np.ndarray, down: np.ndarray, east: np.ndarray, found: np.ndarray) -> None:
    """Overwrite `found`, shape (layers, n), with a bilinear interpolation of `values`.

    `values` has shape (layers, meridians, rings). `down` and `east`, of shape (n,), are each
    point's fractional ring and meridian. Meridians wrap around. Values are constant before the
    first ring, and are extrapolated beyond the last.
    """
    _, meridians, rings = values.shape
    for n in range(len(down)):
        ring = min(int(max(down[n], 0)), rings - 2)
        west = math.floor(east[n])
        south = max(down[n], 0) - ring
        across = east[n] - west
        for layer in range(len(values)):
            western = values[layer, west % meridians]
            eastern = values[layer, (west + 1) % meridians]
            a = western[ring] + south * (western[ring + 1] - western[ring])
            b = eastern[ring] + south * (eastern[ring + 1] - eastern[ring])
            found[layer, n] = a + across * (b - a)
