"""The mean-field iteration, on a mesh of rings and meridians. docs/search.md has the equations.

A jump acts on each spherical harmonic alone, so a step is a few small matrix products, and k-fold
symmetry about z makes it k times cheaper again.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import to_polar
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.soft.levels import hold_area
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

#: Of the heights, as they follow the potential. More momentum leaves edges swinging at the end.
_STEP, _MOMENTUM = 1.15, 0.8
#: Colour that lies against its potential shows an edge that still swings, and costs this multiple.
_SWING_PENALTY = 25
#: In each step, the level takes on this share of the potential that opposes a surplus of area.
_LEVELLING = 0.15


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


@compiled(fastmath=True)
def _move(
    potential: np.ndarray,
    heights: np.ndarray,
    speed: np.ndarray,
    colours: np.ndarray,
    step: float,
    beta: float,
) -> None:
    """speed ← momentum · speed + step · (u − h);  h ← h + speed;  colour = clip(β h, −1, 1)."""
    single = np.float32
    for i in range(len(heights)):
        speed[i] = single(_MOMENTUM) * speed[i] + single(step) * (potential[i] - heights[i])
        heights[i] += speed[i]
        colours[i] = min(max(heights[i] * single(beta), single(-1)), single(1))


@compiled()
def _iterate(
    tables: Tables,
    harmonics: np.ndarray,
    betas: np.ndarray,
    step: float,
    weights: tuple,
    room: tuple,
) -> None:
    """Turn the harmonics of heights into those of their potential, after a step at each β.

    `weights` holds the eigenvalues, those for a detour, and the steps that the detour lasts.
    Each strip is made, moved and analysed while it is in the fastest cache. Its colours are felt
    `shift` strips on, which is in the other layer if there are two. A lawn whose area is free has
    a level, which is added to its potential and moves until it covers a half.
    """
    home, away, detour = weights
    heights, speed, potential, colours, felt, spectra, levels, shift = room
    constant = harmonics[0, :, tables.extents[0, 0] - 1]
    for row in range(len(levels)):
        levels[row] = constant[row]
    for turn in range(len(betas)):
        synthesise(tables, harmonics, felt)
        for index in range(len(heights)):
            read_strip(tables, felt, index, potential if turn else heights[index])
            _move(
                potential, heights[index], speed[index], colours, step if turn else 0.0, betas[turn]
            )
            write_strip(tables, colours, (index + shift) % len(heights), spectra)
        analyse(tables, spectra, away if turn < detour else home, harmonics)
        for row in range(len(levels)):
            levels[row] += _LEVELLING * constant[row]
            constant[row] += levels[row]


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
    """With so many degrees: the higher ones are dropped, or are zero."""
    found = np.zeros((*lawns.shape[:2], size, 2, size), np.float32)
    kept = min(size, lawns.shape[-1])
    found[:, :, :kept, :, :kept] = lawns[:, :, :kept, :, :kept]
    return found


class Mesh:
    """Nodes over one wedge of a `folds`-fold symmetry; over half of that, if lawns are antipodal.

    Lawns pass in and out as the harmonics of their heights, shape (lawns, layers, m, 2, ℓ) with
    `size` degrees, so that any mesh can take them. The axis of 2 holds the cosine and the sine.
    A `mirrored` mesh holds only the cosines, and so needs only half of the wedge.
    There are at least so many `rings` from pole to pole.
    Tables hold a mirrored mesh's areas, so that a `twin` with or without the mirror can lend them.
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
        self._degrees = np.arange(int(self.is_half), size, halves)[::-1].copy()
        self._tables: Tables = (
            twin._tables
            if twin
            else make_tables(folds, self._degrees, polar, areas * self._parts, quarter)
        )
        top = int(self._degrees[0])
        #: The part of some lawns' harmonics that this mesh holds.
        self._held = np.s_[:, :, : top + 1 : folds, : self._parts, top::-halves]

    def _room(self, count: int) -> tuple[np.ndarray, ...]:
        """Zeros for the harmonics, the spectra and the strips of so many lawns."""
        orders, blocks, degrees, _ = self._tables.synthesis.shape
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

    def _weights(self, eigenvalues: np.ndarray, count: int) -> np.ndarray:
        """For `analyse`, from the eigenvalues of all of so many lawns, or of each."""
        weights = np.zeros((self._parts * self.layers, count, self._tables.synthesis.shape[2]))
        weights[..., : len(self._degrees)] = eigenvalues[..., self._degrees] / self._parts
        return weights.reshape(-1, weights.shape[2]).astype(np.float32)

    def _nodes(self, strips: np.ndarray) -> np.ndarray:
        """Shape (layers, lawns, rings / BLOCK, meridians, BLOCK)."""
        return strips.reshape(self.layers, -1, len(self._areas) // BLOCK, self.meridians, BLOCK)

    def _mean(self, strips: np.ndarray) -> np.ndarray:
        """For each lawn, over the sphere and the layers."""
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
        balance: float = 0.0,
    ) -> Annealed:
        """A step at each temperature. The largest eigenvalue is 1, and is the critical temperature.

        A `detour` gives each lawn other eigenvalues for so many of the first steps.
        `balance` is the mean colour that a lawn must have.
        """
        count = len(lawns)
        (harmonics, felt, heights), (plain, spectra, speed) = self._room(count), self._room(count)
        self._view(harmonics)[:] = resized(lawns, self.size)[self._held]
        away, steps = detour or (eigenvalues, 0)
        weights = self._weights(eigenvalues, count), self._weights(away, count), steps
        # Degrees that lose overshoot, the more so the more they lose.
        step = _STEP * 2 / (1 + max(1.0, float(np.abs(eigenvalues).max())))
        if balance:
            self._iterate_at(balance, harmonics, heights, 1 / temperatures, step, weights)
        else:
            levels = np.empty(0 if self.is_half else count, np.float32)
            strips = aligned_zeros((2, heights.shape[1]), np.float32)
            room = (heights, speed, *strips, felt, spectra, levels, len(heights) // self.layers)
            _iterate(self._tables, harmonics, 1 / temperatures, step, weights, room)

        found = np.zeros((count, self.layers, self.size, 2, self.size), np.float32)
        found[self._held] = self._view(harmonics)
        potential = speed
        colours = np.clip(heights / np.float32(temperatures[-1]), -1, 1)
        _to_nodes(self._tables, harmonics, felt, potential)
        _to_spectra(self._tables, np.sign(potential), spectra)
        analyse(self._tables, spectra, self._weights(np.ones(self.size), count), plain)
        leading = int(np.abs(eigenvalues[1:]).argmax()) + 1
        scores = self._hard_scores(colours, potential, self.edge_width(leading) * (1 - balance**2))
        if balance:  # the level then adds to the potential's mean over the lawn, and is no gain
            scores -= found[:, 0, 0, 0, 0] * (2 * balance - self._mean(colours))
        return Annealed(found, scores, self._amplitudes(plain))

    def _iterate_at(
        self,
        balance: float,
        harmonics: np.ndarray,
        heights: np.ndarray,
        betas: np.ndarray,
        step: float,
        weights: tuple,
    ) -> None:
        """As `_iterate`, for lawns whose mean colour is held at `balance` in every step."""
        home, away, detour = weights
        count = self._nodes(heights).shape[1]
        _, spectra, potential = self._room(count)
        _, felt, colours = self._room(count)
        speed = np.zeros_like(heights)
        areas = np.repeat(self._areas.reshape(-1, 1, BLOCK), self.meridians, axis=1).ravel()
        constant = harmonics[0, :count, self._tables.extents[0, 0] - 1]
        _to_nodes(self._tables, harmonics, felt, heights)
        for turn, beta in enumerate(betas):
            _to_nodes(self._tables, harmonics, felt, potential)
            _move(potential.ravel(), heights.ravel(), speed.ravel(), colours.ravel(), step, beta)
            levels = constant.copy()
            lawns = zip(heights.reshape(count, -1), colours.reshape(count, -1), strict=True)
            for n, (lawn, its_colours) in enumerate(lawns):
                shift = hold_area(lawn, areas, beta, balance, its_colours)
                lawn += shift
                levels[n] += shift
            _to_spectra(self._tables, colours, spectra)
            analyse(self._tables, spectra, away if turn < detour else home, harmonics)
            constant[:] = levels

    def _hard_scores(self, colours: np.ndarray, potential: np.ndarray, width: float) -> np.ndarray:
        """Of the colours sign(u), to first order in their distance from s: the mean of 2|u| − s u.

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
        harmonics, spectra, strips = self._room(1)
        self._view(harmonics)[:] = resized(lawn[None], self.size)[self._held]
        _to_nodes(self._tables, harmonics, spectra, strips)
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
            one = values[layer, west % meridians]
            other = values[layer, (west + 1) % meridians]
            a = one[ring] + south * (one[ring + 1] - one[ring])
            b = other[ring] + south * (other[ring + 1] - other[ring])
            found[layer, n] = a + across * (b - a)
