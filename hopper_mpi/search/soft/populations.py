"""Population annealing of soft lawns. Each keeps a symmetry, and its best are shaken and recooled.

On rugged landscapes the best shapes are often symmetric or nearly so, and far easier to find under
that symmetry. `benchmarks.exchange` weighs resampling against restarts, ladders and crossing.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.setups import Setup
from hopper_mpi.search.soft.lawns import SoftLawn, distinct, resized
from hopper_mpi.search.soft.mean_field import Detour, SoftGrid
from hopper_mpi.support.chores import attend
from hopper_mpi.support.vectors import BLOCK

#: In units of the critical temperature: where a new shape and a child start, where patterns have
#: frozen, and the end.
_NEW, REHEATED, _FROZEN, _COLD = 0.95, 0.66, 0.5, 0.12
_QUENCHED, _HOLDING = 0.5, 0.3
#: The last steps of an anneal, and their temperatures.
_SETTLING = 20
_CALMING, _NONE = np.linspace(_FROZEN - 0.15, _COLD, _SETTLING), np.empty(0)
#: The rms of a new shape's heights, and how hard a child is shaken from its parent.
_FAINT, _SHAKE = 0.3, (0.08, 0.35)
#: Hops and sown shapes have clipped colours, which are harder than tanh's and so freeze warmer.
#: A hop starts at this temperature at most, and is cooled by so much.
_WARMEST_HOP, _HOP_COOLING = 0.76, 0.14
#: A sown shape's temperatures: without the higher degrees, which wide edges barely feel, and with.
_SOWING, _REFINING = np.linspace(0.95, 0.72, 100), np.linspace(0.72, 0.54, 30)
#: One in so many is refined. Those that will end best already lead while they are warm.
_SIFTING = 12
#: The share of its steps that a child's detour lasts, and a sown shape's; and how many take one.
_DETOUR, _SOWN_DETOUR, _WANDERERS = 0.3, 0.65, 0.75
#: Shapes in a generation, the best of those that are judged, and the parents that are kept.
GENERATION, _JUDGED, _PARENTS = 8, 3, 3
#: Rings from pole to pole for each degree, in the grids that anneal and that judge.
_COARSE, _FINE = 1.5, 2.5
#: The same for sowing, which has them in whole blocks; and its rings for each degree that it holds.
_SOWING_RINGS, _RING_BLOCK, _CROWDED = 1.1, 2 * BLOCK, 1.4
_JUDGING = np.linspace(0.14, 0.1, 10)
#: A judge's `rounding`, for each radian that the pattern's phase turns between rings, and at most.
_ROUNDING, _MOST_ROUNDING = 1.55, 0.7


class Symmetry(NamedTuple):
    """Its shapes are `folds`-fold about z. They start with these further symmetries, if any."""

    folds: int
    #: 1 or −1: a reflection in a plane through z keeps the colours, or swaps them.
    mirror: int = 0
    #: 1 or −1: two lawns land where they start, or on the rest.
    tie: int = 0
    #: Whether the mirror, which must be 1, holds exactly. Shapes are then cheaper to anneal.
    is_exact: bool = False

    def __str__(self) -> str:
        tied, mirrored = "tied " if self.tie else "", "mirrored " if self.mirror else ""
        return f"{tied}{mirrored}{self.folds}-fold"


def symmetries_of(text: str) -> list[Symmetry]:
    """From their folds. An m adds a mirror to start with, and an M an exact one."""
    return [
        Symmetry(int(word.rstrip("mM")), int(word[-1] in "mM"), is_exact=word[-1] == "M")
        for word in text.split()
    ]


def symmetry_of(shape: np.ndarray) -> Symmetry:
    """That which it has exactly."""
    orders, has_mirror = np.flatnonzero(shape.any(axis=(0, 2, 3))), not shape[:, :, 1].any()
    return Symmetry(int(np.gcd.reduce(orders)) or 1, int(has_mirror), is_exact=has_mirror)


def _lawns(shapes: np.ndarray, gains: np.ndarray) -> list[SoftLawn]:
    pairs = zip(shapes, gains.tolist(), strict=True)
    return [{"shape": shape, "gain": gain} for shape, gain in pairs]


@dataclass(frozen=True, eq=False)
class Annealer:
    setup: Setup
    #: What each degree is worth, with 1 for the best.
    gains: np.ndarray
    #: In one anneal.
    steps: int
    #: Whether every other new generation is quenched from single degrees. Where a pattern has few
    #: cells, slow cooling always ends in the shape that orders first, which may not be the best.
    quenches: bool = False
    #: `gains` up to a higher degree, by which to judge shapes where many nearly tie.
    finer_gains: np.ndarray | None = None
    #: Rows of `gains` for angles nearby. A child that begins its anneal under one of them is
    #: strained as a whole, which leads to shapes that noise seldom reaches.
    detours: np.ndarray | None = None

    @property
    def _worth(self) -> np.ndarray:
        return np.abs(self.gains) if self.setup is Setup.TWO_LAWN else np.maximum(self.gains, 0)

    def _rings(self, fineness: float) -> int:
        return 2 * math.ceil(fineness * len(self.gains) / 2)

    @functools.lru_cache(maxsize=4)  # noqa: B019 (it holds a few grids, and annealers are small)
    def soft_grid(self, folds: int, fineness: float = _FINE, mirrored: bool = False) -> SoftGrid:
        return SoftGrid(self.setup, self.gains, folds, self._rings(fineness), mirrored)

    @property
    def _sowing_extent(self) -> tuple[int, int]:
        """The degrees and the rings."""
        rings = _RING_BLOCK * max(2, round(_SOWING_RINGS * len(self.gains) / _RING_BLOCK))
        return min(len(self.gains), round(rings / _CROWDED)), rings

    @functools.lru_cache(maxsize=4)  # noqa: B019
    def _sowing_grid(self, folds: int, mirrored: bool) -> SoftGrid:
        degrees, rings = self._sowing_extent
        return SoftGrid(self.setup, self.gains[:degrees], folds, rings, mirrored)

    @functools.lru_cache(maxsize=2)  # noqa: B019
    def _judge(self, folds: int, mirrored: bool) -> SoftGrid:
        if self.finer_gains is None:
            return self.soft_grid(folds, _FINE, mirrored)
        if folds == 1:  # the largest by far, so no other is held beside it
            Annealer._judge.cache_clear()
        rings = 2 * math.ceil(_COARSE * len(self.finer_gains) / 2)
        return SoftGrid(self.setup, self.finer_gains, folds, rings, mirrored)

    def forget_grids(self) -> None:
        """A fine judge's tables are the largest arrays of a search."""
        if self.finer_gains is not None:
            for cached in (Annealer._judge, Annealer.soft_grid, Annealer._sowing_grid):
                cached.cache_clear()

    def sampler(self, shape: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A function from points to the shape's heights there."""
        return self.soft_grid(symmetry_of(shape).folds).sampler(shape)

    def work(self, symmetry: Symmetry, size: int = GENERATION, sown: bool = False) -> float:
        """For one generation: see `Cost`."""
        copies = symmetry.folds * (1 + symmetry.is_exact)
        halves = self.setup.layers * (1 if self.setup.is_antipodal else 2)

        def step(degrees: int, rings: int) -> float:
            return rings**2 * halves / copies * (3 + 0.09 * degrees / copies)

        steps = len(_REFINING) + _SETTLING if sown else self.steps
        passes = size * steps + 5 * min(size, _JUDGED) * len(_JUDGING)
        sowing = _SIFTING * len(_SOWING) * (size * step(*self._sowing_extent) + 5e3)
        return (
            passes * step(len(self.gains), self._rings(_COARSE)) + 1e4 * steps + 1e6 + sown * sowing
        )

    def noise(self, symmetry: Symmetry, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random heights with an rms of 1, in the degrees that gain."""
        size, layers = len(self.gains), self.setup.layers
        places, worth = self._harmonics(symmetry.folds, symmetry.mirror)
        values = rng.standard_normal((count, layers, len(places)), np.float32) * worth
        if symmetry.tie:
            values[:, 1] = symmetry.tie * values[:, 0]
        shapes = np.zeros((count, layers, 2 * size * size), np.float32)
        shapes[..., places] = values / np.sqrt((values**2).sum(axis=2, keepdims=True) / 2 + 1e-30)
        return shapes.reshape(count, layers, size, 2, size)

    @functools.lru_cache(maxsize=8)  # noqa: B019
    def _harmonics(self, folds: int, mirror: int) -> tuple[np.ndarray, np.ndarray]:
        """Where in a layer noise goes, and its size there."""
        m, is_sine, degree = np.ogrid[: len(self.gains), :2, : len(self.gains)]
        worth = self.gains
        if self.setup is not Setup.TWO_LAWN:
            worth = np.maximum(worth, 0) + 0.1 * (worth != 0)
        is_held = (m % folds == 0) & (degree >= np.maximum(m, 1)) & (m >= is_sine)
        worth = (worth * (is_held & (mirror != 2 * is_sine - 1))).astype(np.float32).ravel()
        return np.flatnonzero(worth), worth[worth != 0]

    def _focused(self, shapes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each with most of its power in one degree, drawn from those that are worth most."""
        worth = self._worth
        degrees = rng.choice(len(worth), len(shapes), p=worth**4 / (worth**4).sum())
        shapes = (
            shapes
            * np.where(np.arange(len(worth)) == degrees[:, None], 1, 0.1)[:, None, None, None]
        )
        sizes = np.sqrt((shapes**2).sum(axis=(2, 3, 4), keepdims=True) / 2 + 1e-30)
        return (shapes / sizes).astype(np.float32)

    def _detour(self, count: int, steps: float, rng: np.random.Generator) -> Detour | None:
        if self.detours is None:
            return None
        wanders = rng.random((count, 1)) < _WANDERERS
        return Detour(np.where(wanders, rng.choice(self.detours, count), self.gains), round(steps))

    def _shaken(
        self, symmetry: Symmetry, parents: list[SoftLawn], rng: np.random.Generator
    ) -> np.ndarray:
        noise = self.noise(symmetry, len(parents), rng)
        shake = rng.uniform(*_SHAKE, (len(parents), 1, 1, 1, 1)).astype(np.float32)
        return np.array([parent["shape"] for parent in parents]) + shake * noise

    def _best(
        self,
        symmetry: Symmetry,
        shapes: np.ndarray,
        lively: np.ndarray,
        detour: Detour | None,
        clips: bool,
    ) -> dict[int, SoftLawn]:
        """Anneal them, and judge the best few on a grid that is fine enough to trust."""
        attend()
        grid = self.soft_grid(symmetry.folds, _COARSE, symmetry.is_exact)
        shapes, gains = grid.anneal(shapes, lively, _CALMING, detour, clips)
        best = np.argsort(-gains, kind="stable")[:_JUDGED]
        return dict(zip(best.tolist(), self._judged(symmetry, shapes[best]), strict=True))

    def hop(
        self, symmetry: Symmetry, parents: list[SoftLawn], coldest: float, key: int
    ) -> dict[int, SoftLawn]:
        """Shake and recool each parent. Return the best few children, by their parents' places."""
        rng = np.random.default_rng(key)
        hot, shapes = rng.uniform(coldest, _WARMEST_HOP), self._shaken(symmetry, parents, rng)
        lively = np.linspace(hot, hot - _HOP_COOLING, self.steps - _SETTLING)
        detour = self._detour(len(parents), _DETOUR * self.steps, rng)
        return self._best(symmetry, shapes, lively, detour, clips=True)

    def sow(self, symmetry: Symmetry, count: int, key: int) -> dict[int, SoftLawn]:
        """The best few of a generation of new shapes, by their places."""
        rng, grid = np.random.default_rng(key), self._sowing_grid(symmetry.folds, symmetry.is_exact)
        seedlings = list[SoftLawn]()
        for _ in range(_SIFTING):
            attend()
            shapes = _FAINT * resized(self.noise(symmetry, count, rng), grid.degree + 1)
            detour = self._detour(count, _SOWN_DETOUR * len(_SOWING), rng)
            seedlings += _lawns(*grid.anneal(shapes, _SOWING, _NONE, detour, clips=True))
            seedlings = sorted(seedlings, key=lambda one: -one["gain"])[: 2 * count]
        shapes = resized(
            np.array([one["shape"] for one in distinct(seedlings)[:count]]), len(self.gains)
        )
        return self._best(symmetry, shapes, _REFINING, None, clips=True)

    def cool(
        self, symmetry: Symmetry, shapes: np.ndarray, hot: float, detour: Detour | None = None
    ) -> list[SoftLawn]:
        lively = np.linspace(hot, _FROZEN, self.steps - _SETTLING)
        return list(self._best(symmetry, shapes, lively, detour, clips=False).values())

    def _judged(self, symmetry: Symmetry, shapes: np.ndarray) -> list[SoftLawn]:
        judge, size = self._judge(symmetry.folds, symmetry.is_exact), len(self.gains)
        turn = (self._worth.argmax() + 0.5) * math.pi / judge.rings
        rounding = min(_ROUNDING * float(turn), _MOST_ROUNDING)
        shapes = resized(shapes, judge.degree + 1)
        shapes, gains = judge.anneal(shapes, _NONE, _JUDGING, rounding=rounding)
        return _lawns(resized(shapes, size), gains)

    def gain_of(self, symmetry: Symmetry, lawn: SoftLawn) -> float:
        """Of a lawn that another annealer found."""
        return self._judged(symmetry, lawn["shape"][None])[0]["gain"]

    def settle(self, heights: Callable[[np.ndarray], np.ndarray], key: int) -> list[SoftLawn]:
        """A lawn from a formula, shaken a little and cooled from where its pattern holds."""
        noise = self.noise(Symmetry(1), 1, np.random.default_rng(key))
        shapes = self.soft_grid(1).shape_like(heights) + _SHAKE[0] * noise
        shapes, _ = self.soft_grid(1, _COARSE).anneal(
            shapes, np.full(_SETTLING, _HOLDING), _JUDGING
        )
        return self._judged(Symmetry(1), shapes)

    def evolve(
        self, symmetry: Symmetry, parents: list[SoftLawn], generations: int, size: int, key: int
    ) -> list[SoftLawn]:
        """The best few shapes, after so many generations. With no parents, the first are new."""
        rng, founding = np.random.default_rng(key), 0
        if not parents:
            founding = (generations + 2) // (2 if self.quenches else 3)
        quenched = key % 2 if founding == 1 else 0  # a lone generation is quenched half of the time
        for generation in range(generations):
            if generation >= founding:
                seated = [parents[n % len(parents)] for n in range(size)]
                shapes = self._shaken(symmetry, seated, rng)
                children = self.cool(
                    symmetry, shapes, REHEATED, self._detour(size, _DETOUR * self.steps, rng)
                )
            elif self.quenches and generation % 2 == quenched:
                shapes = self._focused(self.noise(symmetry, size, rng), rng)
                children = self.cool(symmetry, shapes, _QUENCHED)
            else:
                children = self.cool(symmetry, _FAINT * self.noise(symmetry, size, rng), _NEW)
            parents = distinct([*parents, *children])[:_PARENTS]
        return parents


def generation_for(affordable: float) -> int:
    """The shapes in a generation, if the work buys so many whole ones."""
    return max(1, min(GENERATION, round(GENERATION * affordable)))
