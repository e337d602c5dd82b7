"""Mean-field annealing: colours relax toward tanh(u/T), where u is their own potential.

That follows the average of a Monte Carlo anneal without its noise, in a few hundred steps. A jump
acts on each spherical harmonic alone, so a step is a few small matrix products, and k-fold
symmetry about z makes it k times cheaper again.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import from_polar, to_polar
from hopper_mpi.model.setups import Setup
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

#: Heights follow the potential with a step and a momentum. Lively ones, near the edge of
#: stability, do the work of many calm ones. Calm ones then let the edges settle.
_LIVELY, _CLIPPED, _CALM = (1.2, 0.94), (1.15, 0.905), (0.5, 0.75)
#: Rings come in whole blocks. A grid makes do with this share of them, if that spares a block.
_SPARING = 0.97
#: A settled shape has at most this much colour against its potential. More costs this multiple.
_SETTLED, _SWING_PENALTY = 5e-6, 25
#: In each step, a level takes on this share of the potential that opposes a surplus of area.
_LEVELLING = 0.15


class Detour(NamedTuple):
    """An anneal begins with so many steps under other gains, of shape (shapes, degrees)."""

    gains: np.ndarray
    steps: int


def _ring_areas(rings: int) -> np.ndarray:
    """Fejér's weights, which sum to 1."""
    polar, j = (np.arange(rings) + 0.5) * math.pi / rings, np.arange(1, rings // 2 + 1)[:, None]
    return (1 - 2 * (np.cos(2 * j * polar) / (4 * j * j - 1)).sum(axis=0)) / rings


def _rounded_size(values: np.ndarray, width: float) -> np.ndarray:
    """|u|, but within `width` of 0 a polynomial that joins it smoothly and has the same integral.

    A mesh sums a kink with an error that depends on how the edges lie, and hops would climb that.
    """
    sizes = np.abs(values)
    if not width:
        return sizes
    squares = np.minimum(sizes * (1 / width), 1) ** 2
    inner = (5 + squares * (45 + squares * (7 * squares - 25))) * (width / 32)
    return np.where(sizes < width, inner, sizes)


@compiled(fastmath=True)
def _relax(
    potential: np.ndarray,
    heights: np.ndarray,
    speed: np.ndarray,
    colours: np.ndarray,
    step: float,
    momentum: float,
    coldness: float,
    clips: bool,
) -> None:
    """Move the heights toward the potential, and colour them. One pass beats NumPy's six."""
    single = np.float32
    for i in range(len(heights)):
        speed[i] = single(momentum) * speed[i] + single(step) * (potential[i] - heights[i])
        heights[i] += speed[i]
        colours[i] = min(max(heights[i] * single(coldness), single(-1)), single(1))
    for i in range(0 if clips else len(heights)):
        # tanh to 1e-4, from Lambert's continued fraction, which reaches 1 at this limit.
        x = min(max(heights[i] * single(coldness), single(-4.9717)), single(4.9717))
        above = single(135135) + x * x * (single(17325) + x * x * (single(378) + x * x))
        below = single(135135) + x * x * (
            single(62370) + x * x * (single(3150) + x * x * single(28))
        )
        colours[i] = x * above / below


@compiled()
def _steps(
    tables: Tables, harmonics: np.ndarray, paces: np.ndarray, shift: int, state: tuple
) -> None:
    """Turn the harmonics of heights into those of the potential after a step at each pace.

    Each strip is made, moved and analysed while it is in the fastest cache. Its colours are felt
    `shift` strips on, which is in the other layer if there are two. A pace is a step, a momentum,
    a coldness, which of the `gains` hold, and whether colours are clipped. A shape whose area is
    free has a level, which is added to its potential and moves until that area is a half.
    """
    heights, speed, (potential, colours), (felt, own), gains, levels = state
    constant = harmonics[0, :, tables.extents[0, 0] - 1]
    for row in range(len(levels)):
        levels[row] = constant[row]
    for turn in range(len(paces)):
        pace = paces[turn, 0], paces[turn, 1], paces[turn, 2], paces[turn, 4] > 0
        synthesise(tables, harmonics, felt)
        for index in range(len(heights)):
            read_strip(tables, felt, index, potential if turn else heights[index])
            _relax(potential, heights[index], speed[index], colours, *pace)
            write_strip(tables, colours, (index + shift) % len(heights), own)
        analyse(tables, own, gains[int(paces[turn, 3])], harmonics)
        for row in range(len(levels)):
            levels[row] += _LEVELLING * constant[row]
            constant[row] += levels[row]


@compiled()
def _to_nodes(tables: Tables, harmonics: np.ndarray, spectra: np.ndarray, out: np.ndarray) -> None:
    synthesise(tables, harmonics, spectra)
    for index in range(len(out)):
        read_strip(tables, spectra, index, out[index])


class SoftGrid:
    """Rings and meridians over one wedge of a `folds`-fold symmetry; half of it, if antipodal.

    `gains` is what each degree is worth, with 1 for the best. Shapes are held as harmonics of their
    heights, shape (shapes, layers, m, 2, ℓ), so that they pass freely between grids.
    A `mirrored` grid holds only the cosines, and so needs only half of the wedge.
    There are about so many `rings` from pole to pole. Values at the nodes have the shape
    (layers, shapes, rings / BLOCK, meridians, BLOCK).
    """

    def __init__(
        self, setup: Setup, gains: np.ndarray, folds: int, rings: int, mirrored: bool = False
    ) -> None:
        self.layers, self.folds, self.degree = setup.layers, folds, len(gains) - 1
        self.is_half, self._parts = setup.is_antipodal, 1 if mirrored else 2
        halves, count = 1 + self.is_half, -(-rings // (2 * folds))
        kept = BLOCK * math.ceil(_SPARING * rings / halves / BLOCK)
        self.rings, self.meridians = kept * halves, 2 * self._parts * count
        self._polar = (np.arange(kept) + 0.5) * math.pi / self.rings
        quarter = (np.arange(count) + 0.5) * math.pi / (2 * count)
        images = [quarter, quarter + math.pi, math.tau - quarter, math.pi - quarter]
        self._azimuths = np.concatenate(images[: 2 * self._parts]) / folds
        areas = _ring_areas(self.rings)[:kept] * halves / self.meridians
        self._areas = areas.astype(np.float32)
        degrees = np.arange(len(gains))[self.is_half :: halves][::-1].copy()
        self._tables = make_tables(folds, degrees, self._polar, areas, quarter)
        self._gains = gains
        top = int(degrees[0])
        #: The part of some shapes that this grid holds.
        self._held = np.s_[:, :, : top + 1 : folds, : self._parts, top::-halves]
        #: Degrees that lose overshoot, the more so the more they lose.
        self._caution = 2 / (1 + max(1, np.abs(gains).max()))

    def _room(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Zeros for the harmonics, the spectra and the strips of so many shapes."""
        orders, blocks, degrees, _ = self._tables.synthesis.shape
        rows = self._parts * self.layers * count
        shapes = (
            (orders, rows, degrees),
            (orders, (rows * blocks + 1) * BLOCK),
            (self.layers * count * blocks, self.meridians * BLOCK),
        )
        harmonics, spectra, strips = (aligned_zeros(shape, np.float32) for shape in shapes)
        return harmonics, spectra, strips

    def _view(self, harmonics: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """The harmonics, arranged as the held part of the shapes."""
        own = harmonics.reshape(len(harmonics), self._parts, self.layers, len(shapes), -1)
        return own.transpose(3, 2, 0, 1, 4)[..., : shapes[self._held].shape[-1]]

    def _weights(self, gains: np.ndarray, count: int) -> np.ndarray:
        """For `analyse`, from the gains of all of so many shapes, or of each."""
        own = gains[..., self._held[-1]]
        weights = np.zeros((self._parts * self.layers, count, self._tables.synthesis.shape[2]))
        weights[..., : own.shape[-1]] = own
        return weights.reshape(-1, weights.shape[2]).astype(np.float32)

    def _shapes(self, harmonics: np.ndarray, count: int) -> np.ndarray:
        shapes = np.zeros((count, self.layers, self.degree + 1, 2, self.degree + 1), np.float32)
        shapes[self._held] = self._view(harmonics, shapes)
        return shapes

    def _nodes(self, strips: np.ndarray) -> np.ndarray:
        return strips.reshape(self.layers, -1, len(self._polar) // BLOCK, self.meridians, BLOCK)

    def heights(self, shapes: np.ndarray) -> np.ndarray:
        harmonics, spectra, strips = self._room(len(shapes))
        self._view(harmonics, shapes)[:] = shapes[self._held]
        _to_nodes(self._tables, harmonics, spectra, strips)
        return self._nodes(strips)

    def anneal(
        self,
        shapes: np.ndarray,
        lively: np.ndarray,
        calm: np.ndarray,
        detour: Detour | None = None,
        clips: bool = False,
        rounding: float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The shapes after a step at each temperature, and the gain of each with hard edges.

        If it `clips`, lively colours are u/T cut off at ±1. Warm shapes then rank more as hard
        ones do than under tanh, and rare labyrinths are found more often. For `rounding`, see
        `_rounded_size`.
        """
        (harmonics, felt, heights), (_, own, speed) = (self._room(len(shapes)) for _ in range(2))
        self._view(harmonics, shapes)[:] = shapes[self._held]
        moves = [(0, 0), _CLIPPED if clips else _LIVELY, _CALM]
        paces = np.repeat(moves, [1, len(lively), len(calm)], axis=0)[:-1] * [self._caution, 1]
        coldness, turns = 1 / np.concatenate([lively, calm]), np.arange(len(paces))
        is_away, is_clipped = turns < (detour.steps if detour else 0), turns < clips * len(lively)
        paces = np.column_stack([paces, coldness, is_away, is_clipped])
        rows = [self._gains, detour.gains] if detour else [self._gains]
        gains = np.array([self._weights(own, len(shapes)) for own in rows])
        strips = tuple(aligned_zeros((2, heights.shape[1]), np.float32))
        levels = np.empty(0 if self.is_half else len(shapes), np.float32)
        state = heights, speed, strips, (felt, own), gains, levels
        _steps(self._tables, harmonics, paces, len(heights) // self.layers, state)
        potential, colours = np.empty_like(heights), np.empty_like(heights)
        _to_nodes(self._tables, harmonics, felt, potential)
        nodes = (one.ravel() for one in (potential, heights, speed, colours))
        _relax(*nodes, 0.0, 0.0, coldness[-1], False)
        return self._shapes(harmonics, len(shapes)), self._hard_gains(colours, potential, rounding)

    def _mean(self, strips: np.ndarray) -> np.ndarray:
        """For each shape, over the sphere and the layers."""
        sums = np.ones(self.meridians, np.float32) @ self._nodes(strips)
        return (sums.reshape(self.layers, -1, len(self._areas)) @ self._areas).mean(
            axis=0, dtype=float
        )

    def _hard_gains(
        self, colours: np.ndarray, potential: np.ndarray, rounding: float
    ) -> np.ndarray:
        """Of sign(u), to first order in its distance from these colours.

        That flatters a shape whose edges still swing to and fro. Its colours give it away, since
        they lie against their potential, and it is marked down by more than it could have gained.
        """
        agreement = colours * potential
        against = -self._mean(np.minimum(agreement, 0))
        estimate = self._mean(2 * _rounded_size(potential, rounding) - agreement)
        return estimate - _SWING_PENALTY * np.maximum(against - _SETTLED, 0)

    def potential_shapes(self, colours: np.ndarray) -> np.ndarray:
        """The shapes whose heights are the potential of these colours."""
        harmonics, spectra, strips = self._room(colours.shape[1])
        self._nodes(strips)[:] = colours[::-1]
        for index, strip in enumerate(strips):
            write_strip(self._tables, strip, index, spectra)
        analyse(self._tables, spectra, self._weights(self._gains, colours.shape[1]), harmonics)
        return self._shapes(harmonics, colours.shape[1])

    def shape_like(self, heights: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """From a function of points, as `sampler` makes."""
        places = np.broadcast_arrays(self._polar.reshape(-1, 1, BLOCK), self._azimuths[:, None])
        colours = np.sign(heights(from_polar(*(part.ravel() for part in places))))
        return self.potential_shapes(self._nodes(colours))[0]

    def sampler(self, shape: np.ndarray) -> "functools.partial[np.ndarray]":
        """A function from points to the heights of one shape there, shape (layers, n)."""
        values = self.heights(shape[None])[:, 0].transpose(0, 2, 1, 3)[:, self._azimuths.argsort()]
        return functools.partial(self._sample, values.reshape(self.layers, self.meridians, -1))

    def _sample(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        found = np.empty((self.layers, len(points)))
        signs = np.where(points[:, 2] < 0, -1.0, 1.0) if self.is_half else np.ones(len(points))
        polar, azimuth = to_polar(points * signs[:, None])
        down, east = (
            polar * (self.rings / math.pi),
            azimuth * (self.folds * self.meridians / math.tau),
        )
        _interpolate(values, down - 0.5, east - 0.5, found)
        return signs * found


@compiled()
def _interpolate(values: np.ndarray, down: np.ndarray, east: np.ndarray, found: np.ndarray) -> None:
    """Bilinear, in values of shape (layers, meridians, rings). The meridians wrap around."""
    _, meridians, rings = values.shape
    for n in range(len(down)):
        ring, west = min(int(max(down[n], 0)), rings - 2), math.floor(east[n])
        south, across = max(down[n], 0) - ring, east[n] - west
        for layer in range(len(values)):
            one, other = values[layer, west % meridians], values[layer, (west + 1) % meridians]
            a = one[ring] + south * (one[ring + 1] - one[ring])
            b = other[ring] + south * (other[ring + 1] - other[ring])
            found[layer, n] = a + across * (b - a)
