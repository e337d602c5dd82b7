"""Soft lawns on a mesh of rings and meridians: annealing them, and scoring what they end in.

A jump acts on each spherical harmonic alone, so a step is a few small matrix products, and k-fold
symmetry about z makes it k times cheaper again.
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

#: Heights move by this multiple of their distance from the potential, besides their momentum.
_STEP = 1.15
#: Colour that lies against its potential shows an edge that still swings, and costs this multiple.
_SWING_PENALTY = 25


class Annealed(NamedTuple):
    #: The harmonics of each lawn's potential: see `Mesh`.
    heights: np.ndarray
    #: Σ eigenvalue × power, for the lawn with hard edges.
    scores: np.ndarray
    #: The root of the power in each degree, shape (lawns, degrees).
    amplitudes: np.ndarray


def _ring_areas(rings: int) -> np.ndarray:
    """Fejér's weights, which sum to 1."""
    polar = (np.arange(rings) + 0.5) * math.pi / rings
    j = np.arange(1, rings // 2 + 1)[:, None]
    return (1 - 2 * (np.cos(2 * j * polar) / (4 * j * j - 1)).sum(axis=0)) / rings


def _rounded_size(values: np.ndarray, width: float) -> np.ndarray:
    """|u|, but within `width` of 0 a polynomial that joins it smoothly and has the same integral.

    A mesh sums a kink with an error that depends on how the edges lie, and hops would climb that.
    """
    sizes = np.abs(values)
    squares = np.minimum(sizes * (1 / width), 1) ** 2
    inner = (5 + squares * (45 + squares * (7 * squares - 25))) * (width / 32)
    return np.where(sizes < width, inner, sizes)


@compiled()
def _to_nodes(tables: Tables, harmonics: np.ndarray, spectra: np.ndarray, out: np.ndarray) -> None:
    synthesise(tables, harmonics, spectra)
    for index in range(len(out)):
        read_strip(tables, spectra, index, out[index])


@compiled()
def _to_spectra(tables: Tables, strips: np.ndarray, spectra: np.ndarray) -> None:
    for index in range(len(strips)):
        write_strip(tables, strips[index], index, spectra)


def resized(lawns: np.ndarray, size: int) -> np.ndarray:
    """Harmonics with so many degrees: the higher ones are dropped, or are zero."""
    found = np.zeros((*lawns.shape[:2], size, 2, size), np.float32)
    kept = min(size, lawns.shape[-1])
    found[:, :, :kept, :, :kept] = lawns[:, :, :kept, :, :kept]
    return found


def step_work(setup: Setup, size: int, rings: float, copies: int) -> float:
    """The work of one step of one lawn, which is so many copies of a wedge: see `Cost`."""
    halves = setup.layers * (1 if setup.is_antipodal else 2)
    return rings**2 * halves / copies * (1.2 + 0.018 * size / copies)


class Mesh:
    """Nodes over one wedge of a `folds`-fold symmetry; over half of that, if lawns are antipodal.

    Lawns pass in and out as the harmonics of their heights, shape (lawns, layers, m, 2, ℓ) with
    `size` degrees, so that any mesh can take them. The axis of 2 holds the cosine and the sine.
    A `mirrored` mesh holds only the cosines, and so needs only half of the wedge.
    There are at least so many `rings` from pole to pole.
    A `twin`, which differs only by the mirror, lends its tables. In a labyrinth that saves 50 MB.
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
        self.layers = setup.layers
        self.folds = folds
        self.size = size
        self.is_half = setup.is_antipodal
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
        self._degrees = np.arange(int(self.is_half), size, halves)[::-1].copy()
        if twin:
            self.tables: Tables = twin.tables
        else:  # with a mirrored mesh's areas, so that they suit both
            self.tables = make_tables(folds, self._degrees, polar, areas * self._parts, quarter)
        top = int(self._degrees[0])
        #: The part of some lawns' harmonics that this mesh holds.
        self._held = np.s_[:, :, : top + 1 : folds, : self._parts, top::-halves]

    def scratch(self, count: int) -> tuple[np.ndarray, ...]:
        """Zeros for the harmonics, the spectra and the strips of so many lawns."""
        orders, blocks, degrees, _ = self.tables.synthesis.shape
        rows = self._parts * self.layers * count
        shapes = (
            (orders, rows, degrees),
            (orders, (rows * blocks + 1) * BLOCK),
            (self.layers * count * blocks, self.meridians * BLOCK),
        )
        return tuple(aligned_zeros(shape, np.float32) for shape in shapes)

    def _view(self, harmonics: np.ndarray) -> np.ndarray:
        """The harmonics, arranged as the held part of the lawns."""
        rows = harmonics.reshape(len(harmonics), self._parts, self.layers, -1, harmonics.shape[-1])
        return rows.transpose(3, 2, 0, 1, 4)[..., : len(self._degrees)]

    def held_harmonics(self) -> tuple[np.ndarray, ...]:
        """For one lawn of one layer: each harmonic's index in the flattened `room`, its m and ℓ."""
        harmonics = self.scratch(1)[0]
        places = self._view(np.arange(harmonics.size).reshape(harmonics.shape))[0, 0]
        order, is_sine, column = np.indices(places.shape)
        m, degree = order * self.folds, self._degrees[column]
        exists = (is_sine <= m) & (m <= degree)
        return places[exists], m[exists], degree[exists]

    def lawns_from(self, harmonics: np.ndarray) -> np.ndarray:
        """The lawns whose harmonics are in a `room`."""
        held = self._view(harmonics)
        lawns = np.zeros((len(held), self.layers, self.size, 2, self.size), np.float32)
        lawns[self._held] = held
        return lawns

    def weights(self, eigenvalues: np.ndarray, count: int) -> np.ndarray:
        """Lay out eigenvalues for `analyse`. They are shared by so many lawns, or one row each."""
        weights = np.zeros((self._parts * self.layers, count, self.tables.synthesis.shape[2]))
        weights[..., : len(self._degrees)] = eigenvalues[..., self._degrees] / self._parts
        return weights.reshape(-1, weights.shape[2]).astype(np.float32)

    def _nodes(self, strips: np.ndarray) -> np.ndarray:
        """The strips, with shape (layers, lawns, rings / BLOCK, meridians, BLOCK)."""
        return strips.reshape(self.layers, -1, len(self._areas) // BLOCK, self.meridians, BLOCK)

    def _mean(self, strips: np.ndarray) -> np.ndarray:
        """Each lawn's mean, over the sphere and the layers."""
        sums = np.ones(self.meridians, np.float32) @ self._nodes(strips)
        means = sums.reshape(self.layers, -1, len(self._areas)) @ self._areas
        return means.mean(axis=0, dtype=float)

    def edge_width(self, degree: int) -> float:
        """How much a pattern of this degree changes across an edge, from one ring to the next."""
        return (degree + 0.5) * math.pi / self.rings

    def anneal(
        self,
        lawns: np.ndarray,
        eigenvalues: np.ndarray,
        temperatures: np.ndarray,
        detour: tuple[np.ndarray, int] | None = None,
        magnetisation: float = 0.0,
    ) -> Annealed:
        """A step at each temperature. The largest eigenvalue is 1, and is the critical temperature.

        A `detour` gives each lawn other eigenvalues for so many of the first steps.
        `magnetisation` is the mean colour that a lawn must have.
        """
        count = len(lawns)
        harmonics, felt, heights = self.scratch(count)
        _, spectra, speeds = self.scratch(count)
        self._view(harmonics)[:] = resized(lawns, self.size)[self._held]
        away, detoured = detour or (eigenvalues, 0)
        # Degrees that lose overshoot, the more so the more they lose.
        step = _STEP * 2 / (1 + max(1.0, float(np.abs(eigenvalues).max())))
        weights = [self.weights(values, count) for values in (eigenvalues, away)]
        by_lawn = (self.layers * count, -1, heights.shape[1])
        strips = aligned_zeros((1 + len(self._areas) // BLOCK, heights.shape[1]), np.float32)
        iterate(
            self.tables,
            harmonics,
            Lawns(heights.reshape(by_lawn), speeds.reshape(by_lawn), count),
            Steps(1 / temperatures, step, weights[0], weights[1], detoured),
            # An antipodal lawn covers a half whatever it does, so its area need not be held.
            (self.node_areas[:0] if self.is_half else self.node_areas, float(magnetisation)),
            Scratch(strips[0], strips[1:], felt, spectra, np.empty(count, np.float32)),
        )
        colours = np.clip(heights / np.float32(temperatures[-1]), -1, 1)
        leading = int(np.abs(eigenvalues[1:]).argmax()) + 1
        return self._hardened(harmonics, colours, leading, magnetisation)

    def _hardened(
        self, harmonics: np.ndarray, colours: np.ndarray, leading: int, magnetisation: float
    ) -> Annealed:
        """Score the lawns sign(u), from the harmonics of u and the soft colours that made it."""
        heights = self.lawns_from(harmonics)
        count = len(heights)
        hard, spectra, potential = self.scratch(count)
        _to_nodes(self.tables, harmonics, spectra, potential)
        _to_spectra(self.tables, np.sign(potential), spectra)
        analyse(self.tables, spectra, self.weights(np.ones(self.size), count), hard)
        width = self.edge_width(leading) * (1 - magnetisation**2)
        scores = self._hard_scores(colours, potential, width)
        if not self.is_half:  # the level adds to the potential's mean over the lawn, and is no gain
            scores -= heights[:, 0, 0, 0, 0] * (2 * magnetisation - self._mean(colours))
        return Annealed(heights, scores, self._amplitudes(hard))

    def _hard_scores(self, colours: np.ndarray, potential: np.ndarray, width: float) -> np.ndarray:
        """The score of sign(u), to first order in its distance from s: the mean of 2|u| − s u.

        That flatters a lawn whose edges still swing, so it is marked down by more than it gains.
        """
        agreement = colours * potential
        against = -self._mean(np.minimum(agreement, 0))
        return (
            self._mean(2 * _rounded_size(potential, width) - agreement) - _SWING_PENALTY * against
        )

    def _amplitudes(self, harmonics: np.ndarray) -> np.ndarray:
        squares = (self._view(harmonics) ** 2).sum(axis=3).mean(axis=1)
        power = np.zeros((len(squares), self.size))
        # A wave around the rings has a mean square of ½, and order 0 has 1.
        power[:, self._degrees] = (squares.sum(axis=1) + squares[:, 0]) / 2
        return np.sqrt(power)

    def sampler(self, lawn: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A function from points to the heights of one lawn there, shape (layers, n).

        The mesh must not be mirrored.
        """
        harmonics, spectra, strips = self.scratch(1)
        self._view(harmonics)[:] = resized(lawn[None], self.size)[self._held]
        _to_nodes(self.tables, harmonics, spectra, strips)
        values = self._nodes(strips)[:, 0].transpose(0, 2, 1, 3)[:, self._azimuths.argsort()]
        return functools.partial(self._sample, values.reshape(self.layers, self.meridians, -1))

    def _sample(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        found = np.empty((self.layers, len(points)))
        signs = np.where(points[:, 2] < 0, -1.0, 1.0) if self.is_half else np.ones(len(points))
        polar, azimuth = to_polar(points * signs[:, None])
        down = polar * (self.rings / math.pi)
        east = azimuth * (self.folds * self.meridians / math.tau)
        _interpolate(values, down - 0.5, east - 0.5, found)
        return signs * found


@compiled()
def _interpolate(values: np.ndarray, down: np.ndarray, east: np.ndarray, found: np.ndarray) -> None:
    """Bilinear, in values of shape (layers, meridians, rings). The meridians wrap around."""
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
