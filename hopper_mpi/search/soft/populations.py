"""Population annealing of soft lawns. Each keeps a symmetry, and its best are shaken and recooled.

On rugged landscapes the best shapes are often symmetric or nearly so, and far easier to find under
that symmetry. `benchmarks.exchange` weighs resampling against restarts, ladders and crossing.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np

from hopper_mpi.model.setups import Setup
from hopper_mpi.search.soft.mean_field import Detour, SoftGrid

#: In units of the critical temperature: where a new shape and a child start, where patterns have
#: frozen, and the end.
_NEW, REHEATED, _FROZEN, _COLD = 0.95, 0.66, 0.5, 0.12
_QUENCHED, _HOLDING = 0.5, 0.3
#: The last steps of an anneal, and how hard a child is shaken from its parent.
_SETTLING, _SHAKE = 20, (0.08, 0.35)
#: A child's detour lasts so many steps, and this share of the children take one.
_DETOUR, _WANDERERS = 22, 0.6
#: Shapes in a generation, the best of those that are judged, and the parents that are kept.
GENERATION, _JUDGED, _PARENTS = 8, 3, 3
#: Rings from pole to pole for each degree, in the grids that anneal and that judge.
_COARSE, _FINE = 1.5, 2.5
_JUDGING = np.linspace(0.14, 0.1, 10)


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


class SoftLawn(TypedDict):
    #: Harmonics of its heights: see `SoftGrid`.
    shape: np.ndarray
    #: 2P − 1 with hard edges, over the critical temperature.
    gain: float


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

    def _rings(self, fineness: float) -> int:
        return 2 * math.ceil(fineness * len(self.gains) / 2)

    @functools.lru_cache(maxsize=4)  # noqa: B019 (it holds a few grids, and annealers are small)
    def soft_grid(self, folds: int, fineness: float = _FINE, mirrored: bool = False) -> SoftGrid:
        return SoftGrid(self.setup, self.gains, folds, self._rings(fineness), mirrored)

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
            for cached in (Annealer._judge, Annealer.soft_grid):
                cached.cache_clear()

    def sampler(self, shape: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A function from points to the shape's heights there."""
        orders = np.flatnonzero(shape.any(axis=(0, 2, 3)))
        return self.soft_grid(int(np.gcd.reduce(orders)) or 1).sampler(shape)

    def work(self, symmetry: Symmetry, size: int = GENERATION) -> float:
        """For one generation: see `Cost`."""
        nodes = (
            self._rings(_COARSE) ** 2 * self.setup.layers * (1 if self.setup.is_antipodal else 2)
        )
        steps = size * self.steps + 5 * min(size, _JUDGED) * len(_JUDGING)
        copies = symmetry.folds * (1 + symmetry.is_exact)
        each = 3 + 0.09 * len(self.gains) / copies
        return steps * nodes / copies * each + 1e4 * self.steps + 1e6

    def noise(self, symmetry: Symmetry, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random heights with an rms of 1, in the degrees that gain."""
        size = len(self.gains)
        shapes = np.zeros((count, self.setup.layers, size, 2, size), np.float32)
        own, m = shapes[:, :, :: symmetry.folds], np.arange(0, size, symmetry.folds)[:, None, None]
        worth = (
            self.gains
            if self.setup is Setup.TWO_LAWN
            else np.maximum(self.gains, 0) + 0.1 * (self.gains != 0)
        )
        own += rng.standard_normal(own.shape, np.float32) * (
            worth * (np.arange(size) >= np.maximum(m, 1))
        ).astype(np.float32)
        own[:, :, 0, 1] = 0
        if symmetry.mirror:
            own[:, :, :, int(symmetry.mirror > 0)] = 0
        if symmetry.tie:
            own[:, 1] = symmetry.tie * own[:, 0]
        own /= np.sqrt((own**2).sum(axis=(2, 3, 4), keepdims=True) / 2 + 1e-30)
        return shapes

    def _focused(self, shapes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each with most of its power in one degree, drawn from those that are worth most."""
        worth = np.abs(self.gains) if self.setup is Setup.TWO_LAWN else np.maximum(self.gains, 0)
        degrees = rng.choice(len(worth), len(shapes), p=worth**4 / (worth**4).sum())
        shapes = (
            shapes
            * np.where(np.arange(len(worth)) == degrees[:, None], 1, 0.1)[:, None, None, None]
        )
        sizes = np.sqrt((shapes**2).sum(axis=(2, 3, 4), keepdims=True) / 2 + 1e-30)
        return (shapes / sizes).astype(np.float32)

    def _detour(self, count: int, rng: np.random.Generator) -> Detour | None:
        if self.detours is None:
            return None
        wanders = rng.random((count, 1)) < _WANDERERS
        return Detour(np.where(wanders, rng.choice(self.detours, count), self.gains), _DETOUR)

    def cool(
        self, symmetry: Symmetry, shapes: np.ndarray, hot: float, detour: Detour | None = None
    ) -> list[SoftLawn]:
        """Anneal them, and judge the best few on a grid that is fine enough to trust."""
        lively = np.linspace(hot, _FROZEN, self.steps - _SETTLING)
        calm = np.linspace(_FROZEN - 0.15, _COLD, _SETTLING)
        grid = self.soft_grid(symmetry.folds, _COARSE, symmetry.is_exact)
        shapes, gains = grid.anneal(shapes, lively, calm, detour)
        return self._judged(symmetry, shapes[np.argsort(-gains, kind="stable")[:_JUDGED]])

    def _judged(self, symmetry: Symmetry, shapes: np.ndarray) -> list[SoftLawn]:
        judge, size = self._judge(symmetry.folds, symmetry.is_exact), len(self.gains)
        more = (0, judge.degree + 1 - size)
        shapes = np.pad(shapes, [(0, 0), (0, 0), more, (0, 0), more])
        shapes, gains = judge.anneal(shapes, np.empty(0), _JUDGING)
        pairs = zip(shapes[:, :, :size, :, :size].copy(), gains, strict=True)
        return [{"shape": shape, "gain": float(gain)} for shape, gain in pairs]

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
            noise = self.noise(symmetry, size, rng)
            if generation < founding and self.quenches and generation % 2 == quenched:
                children = self.cool(symmetry, self._focused(noise, rng), _QUENCHED)
            elif generation < founding:
                children = self.cool(symmetry, 0.3 * noise, _NEW)
            else:
                shapes = np.array([parents[n % len(parents)]["shape"] for n in range(size)])
                shake = rng.uniform(*_SHAKE, (size, 1, 1, 1, 1)).astype(np.float32)
                detour = self._detour(size, rng)
                children = self.cool(symmetry, shapes + shake * noise, REHEATED, detour)
            parents = distinct([*parents, *children])[:_PARENTS]
        return parents


def distinct(entries: list[SoftLawn]) -> list[SoftLawn]:
    """Best first, without any whose power in each degree is that of a better one."""
    kept: list[tuple[SoftLawn, np.ndarray]] = []
    for entry in sorted(entries, key=lambda entry: -entry["gain"]):
        squares = (entry["shape"] ** 2).sum(axis=(0, 2))
        power = squares.sum(axis=0) + squares[0]
        spectrum = np.sqrt(power / (power.sum() + 1e-30))
        if all(np.abs(spectrum - other).max() > 0.012 for _, other in kept):
            kept.append((entry, spectrum))
    return [entry for entry, _ in kept]
