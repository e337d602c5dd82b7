"""Lawns on globes and maps."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hopper_mpi.analysis.picture import Picture
from hopper_mpi.figures.plate import panels
from hopper_mpi.grids.grid import Grid, frame, from_polar
from hopper_mpi.outlines.sides import sides_of
from hopper_mpi.store.result import Result

#: By the sum of 1 for the first lawn and 2 for the second.
_ONE_LAWN = {"off the lawn": "#F0E442", "lawn": "#0072B2"}
_TWO_LAWNS = {"neither": "#DDDDDD", "L1 only": "#E8604C", "L2 only": "#4F9FE0", "both": "#4B1D6B"}
_TILT = math.radians(22)
_PIXELS = 280

#: The point on the sphere at each pixel of a mask, that mask, and how brightly each is lit.
Projection = tuple[np.ndarray, np.ndarray, np.ndarray]


@functools.cache
def _orthographic(size: int) -> Projection:
    """Seen from a little above the equator."""
    line = np.linspace(-1, 1, size)
    right, up = np.meshgrid(line, -line)
    inside = right**2 + up**2 < 1
    right, up = right[inside], up[inside]
    depth, c, s = np.sqrt(1 - (right**2 + up**2)), math.cos(_TILT), math.sin(_TILT)
    points = np.stack([c * depth - s * up, right, s * depth + c * up], axis=-1)
    return points, inside, (0.72 + 0.28 * depth[:, None]).astype(np.float32)


@functools.cache
def _hammer(size: int) -> Projection:
    """An equal-area map."""
    x, y = np.meshgrid(np.linspace(-1, 1, 2 * size), np.linspace(1, -1, size))
    inside = x**2 + y**2 < 1
    x, y = x[inside], y[inside]
    z = np.sqrt(1 - (x**2 + y**2) / 2)
    azimuth = 2 * np.arctan2(math.sqrt(2) * z * x, 2 * z**2 - 1)
    polar = np.arccos(np.clip(math.sqrt(2) * z * y, -1, 1))
    return from_polar(polar, azimuth), inside, np.ones(1, np.float32)


@dataclass(frozen=True, eq=False)
class View:
    """Lawns, turned so that an axis points up."""

    pictures: list[Picture]
    axis: np.ndarray
    #: Which points, in the grid's coordinates, to draw in black.
    inked: Callable[[np.ndarray], np.ndarray] | None = None

    @classmethod
    def of(cls, grid: Grid, lawns: np.ndarray, axis: np.ndarray) -> "View":
        return cls([Picture.of(grid, lawn) for lawn in lawns], axis)

    @classmethod
    def of_result(cls, result: Result, axis: np.ndarray) -> "View":
        """From the outline, where there is one."""
        if not result.outline:
            return cls.of(result.grid, result.lawns, axis)
        return cls([Picture(np.empty(0), 0.0, sides_of(own)) for own in result.outline.lawns], axis)

    @property
    def legend(self) -> dict[str, str]:
        return _ONE_LAWN if len(self.pictures) == 1 else _TWO_LAWNS

    def _paint(self, points: np.ndarray, inside: np.ndarray, light: np.ndarray) -> np.ndarray:
        turned = points @ frame(self.axis)
        codes = np.zeros(len(points), np.uint8)
        for layer, picture in enumerate(self.pictures):
            codes |= (picture.exactly_at(turned) > 0).view(np.uint8) << layer
        colours = np.array([to_rgb(colour) for colour in self.legend.values()], np.float32)[codes]
        if self.inked:
            colours[self.inked(turned)] = 0
        image = np.ones((*inside.shape, 3), np.float32)
        image[inside] = colours * light
        return (image[::2, ::2] + image[::2, 1::2] + image[1::2, ::2] + image[1::2, 1::2]) / 4

    def globe(self, pixels: int = _PIXELS) -> np.ndarray:
        return self._paint(*_orthographic(2 * pixels))

    def map(self, pixels: int = _PIXELS) -> np.ndarray:
        return self._paint(*_hammer(2 * pixels))


def show(axes: Axes, image: np.ndarray, title: str = "") -> None:
    axes.imshow((255 * image).round().astype(np.uint8), interpolation="none")
    axes.set_title(title, fontsize=9)
    axes.set_axis_off()


def gallery(views: list[tuple[str, View]], across: int = 3, pixels: int = _PIXELS) -> Figure:
    """Each view, under its title, as a globe beside a map."""
    across = min(across, len(views))
    down, width = math.ceil(len(views) / across), 3.9 * pixels / _PIXELS
    figure, cells = panels(down, across, (width * across, (width / 3.1 + 0.45) * down + 0.35))
    for axes in cells:
        axes.set_axis_off()
    for axes, (title, view) in zip(cells, views, strict=False):
        gap = np.ones((pixels, pixels // 16, 3))
        show(axes, np.hstack([view.globe(pixels), gap, view.map(pixels)]), title)
    patches = [Patch(color=colour, label=name) for name, colour in views[0][1].legend.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, columnspacing=1)
    return figure
