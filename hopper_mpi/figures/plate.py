"""`Plate`, a figure with the numbers behind it; the shared style; and helpers for plotting tables.

Reports and studies build their figures from these. A table is a list of rows, and a `Row` is a dict
from column names to values.
"""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from cycler import cycler
from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from hopper_mpi.support.tables import Row, csv_text
from hopper_mpi.support.writing import check_replaceable, make_folder, replacing, write_text

#: Okabe and Ito's palette, which is safe for the colour-blind.
PALETTE = ["#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
#: Matplotlib's marker codes, one for each colour of the palette.
MARKERS = "osD^v<>"
#: The label of an axis of jump angles.
THETA = "jump angle θ / π"
#: The style of theoretical curves and reference lines: thin and grey, so that data stand out.
THEORY: dict[str, Any] = {"color": "0.35", "linewidth": 0.9}

#: Our changes to matplotlib's defaults. PDFs embed TrueType fonts (type 42), and are compressed at
#: the fastest level.
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 6),
    "font.size": 10,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.compression": 1,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply our style over matplotlib's defaults, whatever the user's matplotlibrc says.

    Figures are both drawn and saved inside this context, so that they look alike for everyone.
    """
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        yield


@dataclass(frozen=True, eq=False)
class Plate:
    """A figure, the `rows` of numbers behind it, and the title and caption for a report's page.

    `name` is the stem of its files' names.
    """

    name: str
    figure: Figure
    rows: Sequence[Row]
    title: str = ""
    caption: str = ""

    def save(self, folder: Path) -> None:
        """Write NAME.png, NAME.pdf and NAME.csv in `folder`, replacing any that exist."""
        with replacing(folder / f"{self.name}.png") as draft:
            self.figure.savefig(draft, format="png", pil_kwargs={"compress_level": 1})
        if self.figure.get_layout_engine():
            # Saving the PNG has laid the figure out, which is too slow to repeat for the PDF.
            self.figure.set_layout_engine("none")
        with replacing(folder / f"{self.name}.pdf") as draft:
            self.figure.savefig(draft, format="pdf", metadata={"CreationDate": None})
        write_text(folder / f"{self.name}.csv", csv_text(self.rows))


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Create `folder`, and refuse it if it could not take plates whose names start with `names`.

    The command `study` calls this first, so that a bad folder does not waste a long computation.
    """
    make_folder(folder)
    for path in folder.iterdir():
        if path.name.startswith(tuple(names)) and path.suffix in (".png", ".pdf", ".csv", ".html"):
            check_replaceable(path)


def fixed_figure(size: tuple[float, float]) -> Figure:
    """Return a figure of `size` inches with no layout engine.

    With any engine, even a null one, saving would draw the figure twice.
    """
    with rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        return Figure(size)


def panels(
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (7, 4.2),
    margins: tuple[float, float, float, float] | None = None,
    gaps: tuple[float, float] = (0.25, 0.2),
    **options: Any,
) -> tuple[Figure, list[Axes]]:
    """Return a figure of `size` inches, and its `rows` × `columns` axes in reading order.

    `margins` are in inches: left, bottom, right and top. With None, matplotlib works out the
    layout, which doubles the time to draw. `gaps` are used with `margins`, and are the spaces
    between panels as shares of a panel's width and height. `options` go to `Figure.subplots`.
    """
    figure = fixed_figure(size) if margins else Figure(size, layout="constrained")
    if margins:
        left, bottom, right, top = np.divide(margins, 2 * size)
        figure.subplots_adjust(left, bottom, 1 - right, 1 - top, *gaps)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def sheet(
    ax: Axes | None,
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (7, 4.2),
    **options: Any,
) -> tuple[Figure, list[Axes]]:
    """Return a figure and a list of axes: just the user's `ax` if given, or else new `panels`.

    The other arguments are those of `panels`, to which it adds fixed margins. It lets one plotting
    function serve both a report, where `ax` is None, and the Python API.
    """
    if ax:
        return cast(Figure, ax.figure), [ax]
    return panels(rows, columns, size, (0.9, 0.55, 0.2, 0.2), **options)


def series(index: int) -> dict[str, Any]:
    """Return the style of curve `index`: a colour, and an open marker for greyscale print.

    The result is keywords for `Axes.plot`. The markers shift on each pass through the colours, so
    that 49 curves all differ.
    """
    marker = MARKERS[(index + index // len(MARKERS)) % len(MARKERS)]
    return {"color": to_hex(f"C{index}"), "marker": marker, "fillstyle": "none"}


def column(rows: Sequence[Row], name: str) -> list[Any]:
    """Return the values in the column `name`, one for each row."""
    return [row[name] for row in rows]


def plot_rows(axes: Axes, rows: Sequence[Row], x: str, y: str, **style: Any) -> None:
    """Plot the column named `y` against the column named `x`. A missing y leaves a gap.

    `style` holds options for `Axes.plot`.
    """
    axes.plot(column(rows, x), np.array(column(rows, y), float), **style)


def grouped(rows: Sequence[Row], name: str) -> dict[Any, list[Row]]:
    """Group the rows by their value in the column `name`, in order of first appearance.

    Figures use this to draw a curve or a panel for each group.
    """
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[name], []).append(row)
    return groups


def mark_special_angles(axes: Axes) -> None:
    """Mark θ = π/q for q = 2 to 10, where the hemisphere is optimal, on an axis of θ/π.

    θ is the jump angle. At these angles no region keeps a jump inside it more often than a
    hemisphere, among those that hold one of each pair of opposite points.
    """
    limits = axes.get_xlim()
    for q in range(2, 11):
        axes.axvline(1 / q, color="0.85", linewidth=0.6, zorder=0)
    axes.set_xlim(limits)
