"""The report's figure of the search for striped lawns, which are the best for jumps near π.

That search cools a ladder (a set of replica-exchange temperatures) from noise, in rounds. The
figure shows each round's swap rate and its count of defects, the places where a stripe ends or
forks.

A lawn is the region on which the grasshopper must land, and a `Result` is one solved problem. Each
ladder seeks one count of stripes, which sets its line's colour. The swap rate is the share of
exchanges that were accepted. A `Plate` is a figure with its table. A jump moves the grasshopper by
an angle θ, in a random direction. A point is the problem's rules, jump, area and grid (the sites
that stand in for the sphere), and its columns identify a result in the CSV.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.ticker import LogFormatter

from hopper_mpi.figures.plate import Plate, column, panels, plot_rows, sheet
from hopper_mpi.report.health import SWAP_RATES, health_row
from hopper_mpi.report.parts import NO_FILES, POINT_COLUMNS, Files, file_column
from hopper_mpi.results.result import Result
from hopper_mpi.results.stripes import stripe_ladders_of
from hopper_mpi.support.spelling import counted

#: The colour map for the number of stripes: viridis without its palest end, which white paper would
#: hide.
_COLOURS = ListedColormap(colormaps["viridis"](range(220)))


def stripe_ladders(
    results: Sequence[Result], ax: Axes | None = None, files: Files = NO_FILES
) -> Plate | None:
    """Plot each ladder's defects and swap rate by round, or return None if there is no ladder.

    On `ax`, a user's axes, only the defects are drawn. `files` names each result's file for the
    CSV. With `ax` None, a new figure has both panels. It shows whether cooling removed the defects.
    """
    ladders = []
    for result in results:
        point = {name: x for name, x in health_row(result).items() if name in POINT_COLUMNS}
        point |= file_column(files, result)
        ladders += [[point | row for row in rounds] for rounds in stripe_ladders_of(result)]
    if not ladders:
        return None
    figure, cells = sheet(ax) if ax else panels(1, 2, (9.5, 3.7), sharex=True)
    counts = [max(rounds[0]["stripes"] or 1, 1) for rounds in ladders]
    scale = ScalarMappable(LogNorm(0.9 * min(counts), 1.1 * max(counts)), _COLOURS)
    # The more lines there are, the fainter each is drawn, so that overlaps show.
    opacity = max(0.3, len(ladders) ** -0.15)
    for rounds, colour in zip(ladders, scale.to_rgba(np.array(counts)), strict=True):
        style = {"color": colour, "alpha": opacity, "linewidth": 0.9, "marker": "."}
        for axes, name in zip(cells, ("defects", "swap_rate"), strict=False):
            plot_rows(axes, rounds, "round", name, **style)
    rows = [row for rounds in ladders for row in rounds]
    cells[0].set_yscale("symlog", linthresh=2)
    cells[0].set(ylabel="defects", ylim=(-0.2, 2 * max(2, *column(rows, "defects"))))
    for axes in cells:
        axes.set_xlabel("round of cooling")
    for axes in cells[1:]:
        axes.set(ylabel="swap rate", ylim=(0, 1))
        axes.axhspan(*SWAP_RATES, color="0.93", zorder=0)
    bar = figure.colorbar(scale, ax=cells, label="stripes sought", format=LogFormatter())
    bar.ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.6)))
    caption = f"One line for each of {counted(len(ladders), 'ladder')}, which began as noise and "
    caption += "cooled round by round. The defects are those of the replica with the lowest "
    caption += "energy. The swap rate is the mean over a ladder's gaps, in each round."
    return Plate("stripe-ladders", figure, rows, "Stripes from noise", caption)
