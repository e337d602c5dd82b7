"""Draw lawns on globes and equal-area maps with matplotlib, for reports, studies and exports.

A lawn is the region on which the grasshopper must land, and a problem has one or two. An outline (a
lawn's exact boundary, as loops of unit vectors) is drawn as filled curves. A lawn on a grid is
drawn as an image, from a `Picture`, which gives the colour at any point. Positions on the page are
complex numbers x + iy.

A `Result` is a problem with its best lawn, and `result.area` is that lawn's share of the sphere. A
ring is a closed curve on the page. A grid is a finite set of sites that stands in for the sphere. A
problem is the rules that lawns obey, the angle that the grasshopper jumps, and an area. A lawn's
axis is the unit vector about which its pattern is arranged. L1 and L2 are the two lawns.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from hopper_mpi.figures import projections
from hopper_mpi.figures.captions import legend
from hopper_mpi.figures.plate import fixed_figure
from hopper_mpi.figures.projections import viewing_turn
from hopper_mpi.grids.grid import Grid, frame
from hopper_mpi.outlines.outline import Loops, thinned
from hopper_mpi.results.result import Result, grid_lawn, shown_outline

if TYPE_CHECKING:
    from hopper_mpi.analysis.picture import Picture

#: The default nominal width of a globe, in pixels. Raising it trades time for size and detail.
_PIXELS = 280
#: Dropping vertices may move an outline by about this many radians, divided by the globe's width in
#: pixels. That is a small part of a pixel.
_THINNING = 0.07
#: The width of one entry of a gallery, in globe radii: 2 for the globe, 4 for the map, and gaps.
_CELL_WIDTH = 6.5


def _path(rings: list[np.ndarray], centre: complex, radius: float) -> Path:
    """Return one path through all the complex `rings`, scaled by `radius` and moved to `centre`.

    A single path lets matplotlib leave a lawn's holes unfilled. Its first point is a dummy, so that
    `rings` may be empty.
    """
    points = centre + radius * np.concatenate([np.zeros(1), *rings])
    codes = np.full(len(points), Path.LINETO)
    codes[np.cumsum([0, 1, *map(len, rings)])[:-1]] = Path.MOVETO
    return Path(np.column_stack([points.real, points.imag]), codes)


@dataclass(frozen=True, eq=False)
class View:
    """One or two lawns, oriented for drawing. Either `loops` or `pictures` is empty."""

    #: The rotation from the lawn's coordinates to the view's, `points @ turn.T`; shape (3, 3).
    turn: np.ndarray
    #: Each lawn's outline, already rotated.
    loops: list[Loops]
    #: Each lawn's colours, not rotated.
    pictures: list["Picture"]
    #: Maps points of shape (n, 3), in the grid's coordinates, to a mask of those to draw in black.
    inked: Callable[[np.ndarray], np.ndarray] | None = None

    @classmethod
    def of(cls, grid: Grid, lawns: np.ndarray, axis: np.ndarray) -> "View":
        """Return a view of a grid's `lawns`, shape (lawns, sites), with `axis` pointing up.

        `lawns` is 1 at the sites on a lawn and 0 elsewhere.
        """
        from hopper_mpi.analysis.picture import Picture

        return cls(frame(axis), [], [Picture.of(grid, lawn) for lawn in lawns])

    @classmethod
    def of_result(cls, result: Result, axis: np.ndarray, pixels: int = _PIXELS) -> "View":
        """Return a view of the result's outline, or else of its grid's lawn.

        `axis` is the lawn's own axis, which points up, or at the viewer if the lawn is small. The
        outline keeps only the detail that shows on a globe `pixels` wide.
        """
        turn = viewing_turn(axis, result.area)
        if not (outline := shown_outline(result)):
            return replace(cls.of(*grid_lawn(result)[:2], axis), turn=turn)
        sagitta = _THINNING / pixels
        lawns = [[thinned(loop, sagitta) @ turn.T for loop in loops] for loops in outline.lawns]
        return cls(turn, lawns, [])

    @property
    def legend(self) -> dict[str, str]:
        """The colour of each named region: neither lawn first, then L1, and any L2 and overlap."""
        return legend(len(self.loops or self.pictures))

    def _image(self, points: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """Return an RGBA image of the pictures, as uint8 of shape (*inside.shape, 4).

        `inside` masks the pixels that show the sphere, and the rest are transparent. `points`, of
        shape (n, 3), holds the unit vector at each of those pixels, in the view's coordinates.
        """
        turned = points @ self.turn
        # A pixel's code indexes the legend: 1 for the first lawn plus 2 for the second. −1 is
        # black.
        codes = sum(
            (picture.at(turned) > 0) << layer for layer, picture in enumerate(self.pictures)
        )
        image = np.zeros((*inside.shape, 4), np.uint8)
        codes = np.where(self.inked(turned), -1, codes) if self.inked else codes
        image[inside] = (255 * to_rgba_array([*self.legend.values(), "black"])).round()[codes]
        return image

    def draw(
        self,
        axes: Axes,
        centre: complex = 0,
        radius: float = 1,
        flat: bool = False,
        pixels: int = _PIXELS,
    ) -> None:
        """Draw a globe, or with `flat` a map twice as wide, on `axes` of equal aspect.

        `centre` and `radius` are in data coordinates. A grid's lawn becomes an image that is 2 ×
        `pixels` high.
        """

        def add(rings: list[np.ndarray], **style: object) -> PathPatch:
            """Add the rings to `axes` as one patch, with matplotlib's options in `style`."""
            patch = PathPatch(_path(rings, centre, radius), transform=axes.transData, **style)
            patch.set_in_layout(False)
            axes.add_artist(patch)  # `add_patch` would walk the path for its limits
            return patch

        lines = projections.flat_lines() if flat else projections.globe_lines()
        project = projections.flat_rings if flat else projections.globe_rings
        ground, *colours = self.legend.values()
        if self.loops:
            add(lines[:1], facecolor=ground, linewidth=0)
            rings = list(map(project, self.loops))
            lawns = [
                add(paths, facecolor=c, linewidth=0)
                for paths, c in zip(rings, colours, strict=False)
            ]
            # The overlap is the second lawn drawn again, clipped to the first.
            if len(lawns) == 2:
                add(rings[1], facecolor=colours[2], linewidth=0).set_clip_path(lawns[0])
        else:
            x = centre.real
            y = centre.imag
            across = radius * (1 + flat)
            image = AxesImage(axes, origin="upper", interpolation="antialiased")
            sample = projections.flat_pixels if flat else projections.globe_pixels
            image.set_data(self._image(*sample(2 * pixels)))
            axes.add_image(image).set_extent((x - across, x + across, y - radius, y + radius))
        add(lines[1:], fill=False, edgecolor=(0, 0, 0, 0.18), linewidth=0.4)
        add(lines[:1], fill=False, edgecolor="0.35", linewidth=0.6)

    def patches(self) -> list[Patch]:
        """Return a legend handle for each colour."""
        return [Patch(color=colour, label=name) for name, colour in self.legend.items()]


def blank(axes: Axes, across: tuple[float, float], up: tuple[float, float]) -> Axes:
    """Give `axes` the x limits `across`, the y limits `up`, equal aspect and no frame.

    Return the same axes, now ready for `View.draw`.
    """
    axes.set(xlim=across, ylim=up, aspect="equal")
    axes.set_axis_off()
    return axes


def show(axes: Axes, view: View, title: str, **text: object) -> None:
    """Draw a globe that fills `axes`. `text` holds matplotlib's options for the title.

    It is for a globe that is one panel or inset of a larger figure.
    """
    view.draw(blank(axes, (-1.02, 1.02), (-1.02, 1.02)))
    axes.set_title(title, **text)  # type: ignore[arg-type]


def gallery(views: list[tuple[str, View]], across: int = 3, pixels: int = _PIXELS) -> Figure:
    """Return a figure with a globe and a map for each (title, view), `across` of them to a row.

    The figure's size grows with `pixels`. The layout is in globe radii, each `inches` long.
    """
    across = min(across, len(views))
    inches = 0.6 * pixels / _PIXELS
    down = math.ceil(len(views) / across)
    # Leave 0.5 inches above each row for its titles, and 0.4 at the foot for the legend.
    title = 0.5 / inches
    foot = 0.4 / inches
    size = (_CELL_WIDTH * across, (2 + title) * down + foot)
    figure = fixed_figure((inches * size[0], inches * size[1]))
    axes = blank(figure.add_axes((0, 0, 1, 1)), (0, size[0]), (-size[1], 0))
    for n, (words, view) in enumerate(views):
        left = _CELL_WIDTH * (n % across)
        top = -(2 + title) * (n // across) - title
        # The globe's centre is 1.2 radii into the cell, and the map's 4.3. The title is midway.
        view.draw(axes, complex(left + 1.2, top - 1), pixels=pixels)
        view.draw(axes, complex(left + 4.3, top - 1), flat=True, pixels=pixels)
        axes.text(left + 3.25, top + 0.1 * title, words, ha="center", va="bottom", fontsize=9)
    figure.legend(handles=views[0][1].patches(), loc="lower center", ncols=4, columnspacing=1)
    return figure
