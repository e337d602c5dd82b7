"""The study `potential`: how even each grid is at the distance of a jump.

On a grid, a jump of angle θ is smoothed by a kernel φ, a narrow bump whose width is set by the
grid's spacing h. The paper (Llamas et al.) defines the potential energy of site i as

    E_i = Σ_j φ((θ_ij − θ) / h),

where θ_ij is the angle between two sites. E_i is the total weight of the jumps from site i, so an
even grid has nearly the same E everywhere.

A grid is a set of sites on the unit sphere, and its kind is its family, such as healpix. `run`
returns `Findings`: lines to print, and `Plate`s, which are figures with their tables. A `Row` is a
dict of one table row. A jump is the grasshopper's move by θ in a random direction. Uneven E would
bias a search on the grid towards some sites.
"""

import numpy as np

from hopper_mpi.figures.captions import literal
from hopper_mpi.figures.plate import Plate, grouped, panels, plot_rows, series
from hopper_mpi.grids.blocks import compact_order
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.kernels import Shell
from hopper_mpi.model.probability import row_sums
from hopper_mpi.model.problem import Setup
from hopper_mpi.studies.common import Findings, grid_row, kind_of, study_grids
from hopper_mpi.support.tables import Row, format_table
from hopper_mpi.support.tracking import track

#: The number of bins in each histogram of E. More show finer detail, and more noise.
_BINS = 60


def energies(grid: Grid, theta: float) -> np.ndarray:
    """Return E at every site, shape (sites,), in the grid's own order. `theta` is in radians."""
    # `row_sums` is fast when nearby sites are consecutive. `Shell` is the kernel φ at this angle.
    order = compact_order(grid)
    sums = np.empty(grid.size)
    sums[order] = row_sums(Shell(theta, grid.spacing), grid.points[order], grid.points[order])
    return sums


def _row(grid: Grid, theta: float, sums: np.ndarray) -> Row:
    """Return a table row with the mean, variance and relative spread of the energies `sums`."""
    moments = {"mean": float(sums.mean()), "variance": float(sums.var())}
    return grid_row(grid, theta) | moments | {"relative_sd": float(sums.std() / sums.mean())}


def _variances(rows: list[Row]) -> Plate:
    """Plot the variance and relative spread of E against the count of sites, by kind of grid."""
    figure, (absolute, relative) = panels(1, 2, (9, 3.8))
    for index, (kind, points) in enumerate(grouped(rows, "kind").items()):
        plot_rows(absolute, points, "sites", "variance", label=kind, **series(index))
        plot_rows(relative, points, "sites", "relative_sd", **series(index))
    absolute.set(xlabel="sites N", ylabel="variance of E", xscale="log", yscale="log")
    relative.set(xlabel="sites N", ylabel="standard deviation of E / mean")
    relative.set(xscale="log", yscale="log")
    figure.legend(loc="outside upper center", ncols=5)
    return Plate("potential", figure, rows)


def _histograms(values: dict[Grid, np.ndarray]) -> Plate:
    """Plot histograms of E / mean − 1, from each grid's energies, with a panel for each kind."""
    kinds = list(dict.fromkeys(map(kind_of, values)))
    figure, cells = panels(1, len(kinds), (0.5 + 3.1 * len(kinds), 3.8))
    rows: list[Row] = []
    for grid, sums in values.items():
        density, edges = np.histogram(100 * (sums / sums.mean() - 1), _BINS, density=True)
        axes = cells[kinds.index(kind_of(grid))]
        axes.stairs(density, edges, label=literal(grid.name), linewidth=1.2)
        middles = (edges[1:] + edges[:-1]) / 2
        rows += [
            {"grid": grid.name, "percent_above_mean": middle, "density": share}
            for middle, share in zip(middles, density, strict=True)
        ]
    for axes in cells:
        axes.set(xlabel="E / mean − 1, in %")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1))
    cells[0].set_ylabel("probability density")
    return Plate("potential-histograms", figure, rows)


def run(angle: float, grids: list[str]) -> Findings:
    """Compare the spread of E on the named `grids`, for a jump of `angle` radians."""
    # The setup is the one that accepts a grid whose sites have no antipodes.
    built = sorted(study_grids(grids, [angle], Setup.NON_ANTIPODAL), key=lambda grid: grid.size)
    built.sort(key=kind_of)
    values = {grid: energies(grid, angle) for grid in track(built, "Summing")}
    rows = [_row(grid, angle, sums) for grid, sums in values.items()]
    return Findings([_variances(rows), _histograms(values)], format_table(rows).splitlines())
