"""Outlines from formulas, for shapes that a grid hides or ranks too low."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import from_polar
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import cog_counts
from hopper_mpi.outlines.outline import Loops, complement, facing
from hopper_mpi.outlines.parallels import best_parallels, parallel_loops

#: The gain of more cogs than this is far below the accuracy of P.
_MOST_COGS = 300


class Start(NamedTuple):
    name: str
    #: Makes the loops of each lawn.
    lawns: Callable[[], list[Loops]]
    #: Whether they are traced from a grid, and so have its steps for curvature.
    rough: bool = False


def _rim(polar: float, cogs: int, height: float, phase: float = 0.0) -> np.ndarray:
    """The edge of a northern cap with sine waves on it."""
    azimuth = np.arange(max(16 * cogs, 64)) * math.tau / max(16 * cogs, 64)
    return from_polar(polar - height * np.cos(cogs * azimuth + phase), azimuth)


def _wheel(cogs: int, height: float, phase: float = 0.0) -> Loops:
    loop = _rim(math.pi / 2, cogs, height, phase)
    half = loop[: len(loop) // 2] * [1, 1, cogs > 0]
    return [np.concatenate([half, -half]) if cogs % 2 or not cogs else loop]


def hemisphere(setup: Setup, jump: Jump) -> tuple[list[Loops], float]:
    """The hemisphere, or the better of its two pairs, with its exact P."""
    north, value = _wheel(0, 0.0), sum(w * (1 - theta / math.pi) for theta, w in jump.terms)
    if setup is not Setup.TWO_LAWN:
        return [north], value
    return (
        ([north, complement(north)], value)
        if 2 * value >= jump.total
        else ([north, north], jump.total - value)
    )


def _cogwheel(setup: Setup, theta: float, cogs: int, halves: int) -> list[Loops]:
    height = 0.5 * min(theta, math.pi - theta) / halves**0.25
    landing = _wheel(cogs, height, math.pi * halves)
    landing = landing if theta <= math.pi / 2 else complement(landing)
    return facing([_wheel(cogs, height), landing][: setup.layers])


def two_caps(cogs: int = 0, height: float = 0.0, halves: int = 0) -> list[Loops]:
    north, south = (_rim(math.pi / 3, cogs, height, math.pi * n) for n in (0, halves))
    return [[north, -south[::-1]]]


def _parallels(theta: float, loss: float) -> Iterator[Start]:
    found = best_parallels(theta)
    # Waves on their edges can change the order of close rivals, by less as the stripes narrow.
    for value, edges in found[:2]:
        if value >= found[0][0] - 2e-3 * (math.pi - theta) ** 2:
            yield Start(f"{2 * len(edges)} parallels", lambda e=edges: [parallel_loops(e, loss)])  # type: ignore[misc]


def formula_starts(setup: Setup, jump: Jump, loss: float) -> Iterator[Start]:
    theta, radius = jump.theta, min(jump.theta, math.pi - jump.theta)
    if radius < math.tau / _MOST_COGS or jump.is_mix:
        halves: tuple[int, ...] = ()
    else:
        halves = (2, 4) if setup is not Setup.TWO_LAWN and theta < math.pi / 2 else (1, 2)
    if radius < 0.42 * math.pi and (setup is Setup.TWO_LAWN or theta < math.pi / 2):
        for half in halves:
            for cogs in cog_counts(half * math.pi / radius, setup):
                name = f"{cogs} cogs" + ", offset" * (half % 2)
                yield Start(name, partial(_cogwheel, setup, theta, cogs, half))
    if setup is Setup.NON_ANTIPODAL and theta > 0.75 * math.pi:
        yield Start("two caps", two_caps)
        for half in halves:
            for cogs in cog_counts(half * math.pi * math.sin(math.pi / 3) / radius, setup):
                name = f"two caps, {cogs} cogs" + ", offset" * (half % 2)
                yield Start(name, partial(two_caps, cogs, 0.3 * radius, half))
    if setup is Setup.ANTIPODAL and theta > 0.7 * math.pi and radius > 1e-3:
        yield from _parallels(theta, loss)
