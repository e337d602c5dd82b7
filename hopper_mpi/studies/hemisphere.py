"""The study `hemisphere`: each grid's discretisation error, on a lawn whose P is known.

P is the chance that a jump of angle θ from the lawn lands on it, and is exactly 1 − θ/π for a
hemisphere. A grid's discrete P also depends on the hemisphere's orientation, so the study gives its
mean error and its spread over many random poles.

The lawn is the region on which the grasshopper must land, and a grid's discrete P is a sum over
pairs of its sites. `grids` holds names such as healpix:159, and `seed` seeds the poles. `run`
returns `Findings`: lines to print, and `Plate`s, which are figures with their tables. A `Row` is a
dict of one table row. A jump moves the grasshopper by an angle θ, in a random direction. A grid is
a finite set of sites that stands in for the sphere. A hemisphere's pole is its centre.
"""

import itertools
import math

import numpy as np

from hopper_mpi.figures.captions import literal
from hopper_mpi.figures.plate import THEORY, THETA, Plate, column, grouped, panels, series
from hopper_mpi.grids.blocks import block_order
from hopper_mpi.grids.folding import fold
from hopper_mpi.grids.grid import Grid, random_directions
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.probability import probability
from hopper_mpi.model.theory import hemisphere_probability
from hopper_mpi.studies.common import Findings, antipodal_system, grid_row, study_grids
from hopper_mpi.support.tables import Row
from hopper_mpi.support.tracking import track
from hopper_mpi.support.vectors import BLOCK

#: The line styles that tell apart grids of the same kind, which share a colour.
_DASHES = (":", "-", "--", "-.")


def random_poles(count: int, seed: int) -> np.ndarray:
    """Return random unit vectors, shape (count, 3), ordered so that each is near the last.

    All have z > 0, since opposite poles give the same P. The order keeps down the number of spins
    that `hemisphere_probabilities` must flip.
    """
    poles = random_directions(count, np.random.default_rng(seed))
    poles *= np.sign(poles[:, 2:])
    # The second argument is a spacing, chosen so that the bands of the order are √(2π/count) wide,
    # which is the distance between neighbouring poles.
    return poles[block_order(poles, math.sqrt(2 * math.pi / count / BLOCK))]


def hemisphere_probabilities(grid: Grid, theta: float, poles: np.ndarray) -> np.ndarray:
    """Return the discrete P of the hemisphere around each of `poles`, which have shape (n, 3).

    `theta` is in radians. One spin configuration is turned from pole to pole, which costs only the
    flips along its edge.
    """
    # There is one spin for each pair of opposite sites. `from_heights` puts the spins of positive
    # height on the lawn, and `reshape` flips a replica's spins until they match those.
    system = antipodal_system(theta, fold(grid, antipodal=True))
    points = system.folding.points
    first = system.from_heights((points @ poles[0])[None])
    replica = system.replica(first)
    estimates = np.empty(len(poles))
    for index, pole in enumerate(poles):
        system.reshape(replica, system.from_heights((points @ pole)[None]))
        estimates[index] = system.probability(system.score(replica))
    lawns = system.lawns_on(grid, first)
    # Anchor the running estimates to the first hemisphere's P, computed in full.
    return estimates + probability(grid, lawns, Jump.at(theta)) - estimates[0]


def _row(grid: Grid, theta: float, poles: np.ndarray) -> Row:
    """Return a table row: the mean error of the discrete P over `poles`, and its spread."""
    found = hemisphere_probabilities(grid, theta, poles)
    exact = hemisphere_probability(theta)
    error = float(found.mean()) - exact
    errors = {"mean_error": error, "relative_error": error / exact}
    return grid_row(grid, theta) | errors | {"spread": float(found.std(ddof=1))}


def run(angles: list[float], grids: list[str], orientations: int, seed: int) -> Findings:
    """Plot each grid's error at `angles`, in radians, over `orientations` random hemispheres."""
    cases = list(itertools.product(study_grids(grids, angles), angles))
    poles = random_poles(orientations, seed)
    rows = [_row(grid, theta, poles) for grid, theta in track(cases, "Turning hemispheres")]

    figure, (signed, size, spread) = panels(3, 1, (7.5, 9), sharex=True)
    kinds = list(grouped(rows, "kind"))
    lines = []
    for kind, same_kind in grouped(rows, "kind").items():
        for index, (name, points) in enumerate(grouped(same_kind, "grid").items()):
            style = series(kinds.index(kind))
            style["linestyle"] = _DASHES[index % len(_DASHES)]
            x = column(points, "theta_over_pi")
            errors = np.array(column(points, "mean_error"))
            signed.plot(x, errors, label=f"{literal(name)} ({points[0]['sites']:,})", **style)
            size.plot(x, np.abs(errors), **style)
            spread.plot(x, column(points, "spread"), **style)
            lines.append(
                f"{name}: error under 0.001 at {(np.abs(errors) < 1e-3).sum()} of {len(points)} "
                f"angles; median spread {np.median(column(points, 'spread')):.1e}"
            )
    size.axhline(1e-3, **THEORY)
    signed.set(ylabel="mean P − (1 − θ/π)")
    size.set(ylabel="its absolute value", yscale="log")
    spread.set(ylabel="standard deviation of P", yscale="log", xlabel=THETA)
    figure.legend(loc="outside upper center", ncols=3)
    return Findings([Plate("hemisphere", figure, rows)], lines)
