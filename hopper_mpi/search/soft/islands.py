"""Breeding soft lawns. Each island keeps a symmetry, and resamples its best as they are recooled.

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
from hopper_mpi.search.soft.mesh import Mesh
from hopper_mpi.team import State

#: In units of the ordering temperature: where a new shape and a child start, where patterns have
#: frozen, and the end.
_NEW, REHEATED, _FROZEN, _COLD = 0.95, 0.66, 0.5, 0.12
_QUENCHED, _HOLDING = 0.5, 0.3
#: The last steps of an anneal, and how hard a child is shaken from its parent.
_SETTLING, _SHAKE = 20, (0.08, 0.35)
#: Shapes in a generation, the best of those that are judged, and the parents that are kept.
BROOD, _JUDGED, _PARENTS = 8, 3, 3
#: Rings from pole to pole for each degree, in the meshes that anneal and that judge.
_COARSE, _FINE = 1.5, 2.5
_JUDGING = np.linspace(0.14, 0.1, 10)


class Island(NamedTuple):
    """Its shapes are `order`-fold about z. They start with these further symmetries, if any."""

    order: int
    #: 1 or −1: a reflection in a plane through z keeps the colours, or swaps them.
    mirror: int = 0
    #: 1 or −1: two lawns land where they start, or on the rest.
    tie: int = 0

    def __str__(self) -> str:
        return f"{'tied ' * abs(self.tie)}{'mirrored ' * abs(self.mirror)}{self.order}-fold"


@dataclass(frozen=True, eq=False)
class Breeder:
    setup: Setup
    #: What each degree is worth, with 1 for the best.
    gains: np.ndarray
    #: In one anneal.
    steps: int
    #: Whether every other new generation is quenched from single degrees. Where a pattern has few
    #: cells, slow cooling always ends in the shape that orders first, which may not be the best.
    quenches: bool = False

    def _rings(self, fineness: float) -> int:
        return 2 * math.ceil(fineness * len(self.gains) / 2)

    @functools.lru_cache(maxsize=4)  # noqa: B019 (it holds a few meshes, and breeders are small)
    def mesh(self, order: int, fineness: float = _FINE) -> Mesh:
        return Mesh(self.setup, self.gains, order, self._rings(fineness))

    def sampler(self, shape: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """A function from points to the shape's heights there."""
        orders = np.flatnonzero(shape.any(axis=(0, 2, 3)))
        return self.mesh(int(np.gcd.reduce(orders)) or 1).sampler(shape)

    def work(self, order: int, brood: int = BROOD) -> float:
        """For one generation: see `Cost`."""
        nodes = (
            self._rings(_COARSE) ** 2 * self.setup.layers * (1 if self.setup.is_antipodal else 2)
        )
        steps = brood * self.steps + 5 * min(brood, _JUDGED) * len(_JUDGING)
        return steps * nodes / order * (3 + 0.09 * len(self.gains) / order) + 1e4 * self.steps + 1e6

    def noise(self, island: Island, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random heights with an rms of 1, in the degrees that gain."""
        size = len(self.gains)
        shapes = np.zeros((count, self.setup.layers, size, 2, size), np.float32)
        own, m = shapes[:, :, :: island.order], np.arange(0, size, island.order)[:, None, None]
        worth = (
            self.gains
            if self.setup is Setup.TWO_LAWN
            else np.maximum(self.gains, 0) + 0.1 * (self.gains != 0)
        )
        own += rng.standard_normal(own.shape, np.float32) * (
            worth * (np.arange(size) >= np.maximum(m, 1))
        ).astype(np.float32)
        own[:, :, 0, 1] = 0
        if island.mirror:
            own[:, :, :, int(island.mirror > 0)] = 0
        if island.tie:
            own[:, 1] = island.tie * own[:, 0]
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

    def cool(self, order: int, shapes: np.ndarray, hot: float) -> list[State]:
        """Anneal them, and judge the best few on a mesh that is fine enough to trust."""
        lively = np.linspace(hot, _FROZEN, self.steps - _SETTLING)
        calm = np.linspace(_FROZEN - 0.15, _COLD, _SETTLING)
        shapes, gains = self.mesh(order, _COARSE).anneal(shapes, lively, calm)
        return self._judged(order, shapes[np.argsort(-gains, kind="stable")[:_JUDGED]])

    def _judged(self, order: int, shapes: np.ndarray) -> list[State]:
        pairs = zip(*self.mesh(order).anneal(shapes, np.empty(0), _JUDGING), strict=True)
        return [{"shape": shape, "gain": float(gain)} for shape, gain in pairs]

    def settle(self, heights: Callable[[np.ndarray], np.ndarray], key: int) -> list[State]:
        """A lawn that was not bred, shaken a little and cooled from where its pattern holds."""
        noise = self.noise(Island(1), 1, np.random.default_rng(key))
        shapes = self.mesh(1).shape_like(heights) + _SHAKE[0] * noise
        shapes, _ = self.mesh(1, _COARSE).anneal(shapes, np.full(_SETTLING, _HOLDING), _JUDGING)
        return self._judged(1, shapes)

    def breed(
        self, island: Island, parents: list[State], generations: int, brood: int, key: int
    ) -> list[State]:
        """The best few shapes, after so many generations. With no parents, the first are new."""
        rng, founding = (
            np.random.default_rng(key),
            0 if parents else (generations + 2) // (3 - self.quenches),
        )
        for generation in range(generations):
            noise = self.noise(island, brood, rng)
            if (
                generation < founding
                and self.quenches
                and generation % 2 == (founding == 1) * key % 2
            ):
                children = self.cool(island.order, self._focused(noise, rng), _QUENCHED)
            elif generation < founding:
                children = self.cool(island.order, 0.3 * noise, _NEW)
            else:
                shapes = np.array([parents[n % len(parents)]["shape"] for n in range(brood)])
                shake = rng.uniform(*_SHAKE, (brood, 1, 1, 1, 1)).astype(np.float32)
                children = self.cool(island.order, shapes + shake * noise, REHEATED)
            parents = distinct([*parents, *children])[:_PARENTS]
        return parents


def distinct(entries: list[State]) -> list[State]:
    """Best first, without any whose power in each degree is that of a better one."""
    kept: list[tuple[State, np.ndarray]] = []
    for entry in sorted(entries, key=lambda entry: -entry["gain"]):
        squares = (entry["shape"] ** 2).sum(axis=(0, 2))
        power = squares.sum(axis=0) + squares[0]
        spectrum = np.sqrt(power / (power.sum() + 1e-30))
        if all(np.abs(spectrum - other).max() > 0.012 for _, other in kept):
            kept.append((entry, spectrum))
    return [entry for entry, _ in kept]
