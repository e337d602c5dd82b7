"""Structured starts. Each comes from a formula in θ: no stored answer is ever looked up."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import frame
from hopper_mpi.model import shapes
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import degree_gains, legendre, predicted_stripes

Shape = Callable[[np.ndarray], np.ndarray]


class Start(NamedTuple):
    name: str
    #: Heights for where jumps start and, if there are two lawns, for where they should land.
    shape: Shape
    landing: Shape | None = None
    sign: int = 1
    #: The shape's axis, if it is not z.
    axis: tuple[float, float, float] | None = None

    def tilted(self, axis: tuple[float, float, float]) -> "Start":
        return self._replace(name=f"{self.name}, about {axis}", axis=axis)

    def heights(self, points: np.ndarray, layers: int) -> np.ndarray:
        if self.axis:
            points = points @ frame(np.array(self.axis)).T
        first = self.shape(points)
        if layers == 1:
            return first[None]
        return np.array([first, self.sign * (self.landing(points) if self.landing else first)])


def structured_starts(
    setup: Setup, theta: float, finest: float, symmetry: int | None = None
) -> list[Start]:
    """Starts with wavenumbers up to `finest`. Two lawns are solved only for θ ≤ π/2."""
    starts = [*_cogwheels(setup, theta, finest, symmetry), *_harmonics(setup, theta, finest)]
    if symmetry:
        starts = [start for start in starts if not start.name.startswith("harmonic")]
    return starts or [Start("hemisphere", shapes.hemisphere)]


def _counts_near(ideal: float, setup: Setup) -> list[int]:
    """The allowed cog counts on either side of `ideal`."""
    step = 2 if setup.is_antipodal else 1
    below = 1 + step * math.floor((ideal - 1) / step + 1e-9)
    return [n for n in (below, below + step) if n > 1 and abs(n - ideal) < 0.8 * step]


def _evens_around(ideal: float) -> range:
    nearest = 2 * round(ideal / 2)
    return range(nearest - 2, nearest + 3, 2)


def _cogwheels(setup: Setup, theta: float, finest: float, symmetry: int | None) -> Iterator[Start]:
    if setup is Setup.NON_ANTIPODAL and theta > math.pi / 2:
        radius = math.pi - theta
        yield Start("two caps", shapes.two_caps)
        for cogs in _counts_near(2 * math.pi * math.sin(math.pi / 3) / radius, setup):
            shape = partial(shapes.two_caps, cogs=cogs, height=0.2 * radius)
            yield Start(f"two caps, {cogs} cogs", shape)
    if theta > math.pi / 2:
        return
    yield Start("hemisphere", shapes.hemisphere)
    # A jump spans whole cogs if the lawns are in phase, and an odd number of halves if offset.
    halves = (1, 2, 3, 4) if setup is Setup.TWO_LAWN else (2, 4)
    wanted = [(n, half) for half in halves for n in _counts_near(half * math.pi / theta, setup)]
    if symmetry:
        wanted = [(symmetry, half) for half in halves[:2]]
    for cogs, half in wanted:
        if cogs <= finest:
            shape = partial(shapes.cogwheel, cogs=cogs, height=0.5 * theta / half**0.25)
            name = f"{cogs} cogs" + ", offset" * (half % 2)
            yield Start(name, shape, partial(shape, phase=math.pi * (half % 2)))


def _harmonics(setup: Setup, theta: float, finest: float) -> Iterator[Start]:
    gains = degree_gains(setup, theta)[: int(finest) + 1]
    signs = np.where(legendre(theta, len(gains)) < 0, -1, 1)
    best = int(np.argmax(gains))
    if gains[best] <= 0 or (best <= 2 and gains[best] > 0.75):
        return
    leaders = [
        int(n) for n in np.argsort(-gains, kind="stable")[:4] if gains[n] > 0.6 * gains[best]
    ]
    degrees = set(leaders[:3])
    if theta > 0.7 * math.pi and setup.is_antipodal:
        # Sharp stripes are best a little wider than the leading degree's.
        degrees = {n - 1 for n in _evens_around(2 * predicted_stripes(theta) + 0.5) if n <= finest}
    for degree in sorted(degrees - {1}):
        shape = partial(shapes.bands, count=degree + 1)
        yield Start(f"{degree + 1} bands", shape, sign=signs[degree])
    if min(theta, math.pi - theta) > math.pi / 4:
        for degree in leaders[:2]:
            for order in range(2, min(degree, 7) + 1):
                shape = partial(shapes.harmonic, degree=degree, order=order)
                yield Start(f"harmonic {degree},{order}", shape, sign=signs[degree])
