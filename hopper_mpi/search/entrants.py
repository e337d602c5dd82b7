"""The lawns that enter a level. Each is made only when a rank comes to cool it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.folding import Folding, wheel
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.level import Level, unpack
from hopper_mpi.search.pool import Candidate, finalists
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.starts import Start
from hopper_mpi.search.team import stream
from hopper_mpi.search.wheels import WheelStart

#: Random lawns are cooled from this share of the ordering temperature.
_MELTED = 0.95


@dataclass(frozen=True)
class Entrant:
    """A lawn to be made, then cooled from `hot` for so much `work`."""

    origin: str
    bits: Callable[[], np.ndarray]
    hot: float
    work: float


def _random_bits(level: Level, key: int) -> np.ndarray:
    heights = np.random.default_rng(key).random((level.setup.layers, level.count))
    return level.from_heights(heights - 0.5)


def _lifter(source: Folding, level: Level) -> Callable[[np.ndarray], np.ndarray]:
    """A function that carries bits to the level, each site taking its nearest source's colour."""
    nearest = nearest_sites(source.grid, level.folding.points)

    def lift(bits: np.ndarray) -> np.ndarray:
        return level.from_colours(source.unfold(unpack(bits, source.sites.shape[1]))[:, nearest])

    return lift


@dataclass(frozen=True)
class EntrantMaker:
    recipe: Recipe
    level: Level
    index: int
    key: int

    def warmed(self, origin: str, bits: Callable[[], np.ndarray]) -> Entrant:
        """An entrant that has a shape already, so that only its edges should move."""
        recipe = self.recipe
        return Entrant(origin, bits, recipe.warm(self.index), recipe.audition_work(self.index))

    def structured(self) -> list[Entrant]:
        level = self.level

        def make(start: Start) -> np.ndarray:
            return level.from_heights(start.heights(level.folding.points, level.setup.layers))

        return [self.warmed(s.name, partial(make, s)) for s in self.recipe.fresh_starts(self.index)]

    def random(self) -> list[Entrant]:
        cooling = (_MELTED * self.recipe.order, self.recipe.random_start_work)
        keys = [stream(self.key, "random", n) for n in range(self.recipe.random_starts)]
        makers = [partial(_random_bits, self.level, key) for key in keys]
        return [Entrant(f"random {n + 1}", make, *cooling) for n, make in enumerate(makers)]

    def symmetric(self) -> list[Entrant]:
        recipe, level = self.recipe, self.level

        @lru_cache(maxsize=1)
        def prepare(order: int, tie: int) -> tuple[Level, Callable[[np.ndarray], np.ndarray]]:
            folding = wheel(level.grid.size, order, recipe.setup.is_antipodal)
            setup = Setup.ANTIPODAL if tie else recipe.setup
            theta = math.pi - recipe.theta if tie < 0 else recipe.theta
            return Level(setup, theta, folding), _lifter(folding, level)

        def make(start: WheelStart, key: int) -> np.ndarray:
            (folded, lift), tries = prepare(start.order, start.tie), []
            for own in range(key, key + 1000 * start.tries, 1000):
                tries.append(folded.replica(_random_bits(folded, own)))
                folded.cool(tries[-1], _MELTED * recipe.order, start.work, own)
            bits = folded.pack(max(tries, key=folded.score))
            return lift(
                np.concatenate([bits, bits if start.tie > 0 else ~bits]) if start.tie else bits
            )

        return [
            self.warmed(
                f"{'tied ' * abs(start.tie)}{start.order}-fold {n + 1}",
                partial(make, start, stream(self.key, "wheel", n)),
            )
            for n, start in enumerate(recipe.wheel_starts)
        ]

    def lifted(self, pool: list[Candidate], coarse: Folding) -> list[Entrant]:
        # A grid of N sites misjudges the differences between shapes by up to about 10/N.
        error, lift = 1 / coarse.grid.size, _lifter(coarse, self.level)
        chosen = finalists(pool, self.recipe.lifted(self.index), 2e-4 + 12 * error, 0.3 * error)
        return [self.warmed(c.origin, partial(lift, c.bits)) for c in chosen]
