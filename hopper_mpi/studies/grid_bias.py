"""The study `grid-bias`: how much of a grid's own symmetry shows in a lawn annealed on it.

A lawn is the region on which the grasshopper must land, given here as 0 or 1 at each site. For a
jump angle near π it has narrow stripes, which can lock onto the grid's lattice. A Goldberg grid is
a subdivided icosahedron, so the study measures the icosahedral symmetry of the stripes.

`seed` seeds the random numbers. A result's `grid_probability` is the chance that a jump succeeds,
summed on the grid. `run` returns `Findings`: lines to print, and `Plate`s, which are figures with
their tables. A `Row` is a dict of one table row. A jump moves the grasshopper by an angle θ, in a
random direction. A grid is a finite set of sites that stands in for the sphere.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from hopper_mpi.analysis.picture import cells
from hopper_mpi.figures.captions import literal
from hopper_mpi.figures.globes import View, gallery
from hopper_mpi.figures.plate import Plate
from hopper_mpi.grids.goldberg import icosahedron
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import over_pi
from hopper_mpi.results.result import grid_lawn
from hopper_mpi.studies.common import Findings, kind_of, on_the_grid, study_grids
from hopper_mpi.support.tables import Row, format_table
from hopper_mpi.support.tracking import track

#: The number of nearest sites over which the stripes' direction is estimated. On a triangular
#: lattice these are two hexagonal rings, of 6 and 12.
_NEIGHBOURS = 18
#: The most sites in the mean that gives the order. Raising it trades time for less noise.
_SAMPLED_SITES = 5000
#: Half the width of the icosahedron's edges as they are drawn, roughly in radians.
_LINE_HALF_WIDTH = 0.004


def _edges() -> np.ndarray:
    """Return the ends of the icosahedron's edges, in both directions; shape (60, 2, 3)."""
    vertices = icosahedron()
    # The cosine between neighbouring vertices is 1/√5.
    return vertices[np.argwhere(np.abs(vertices @ vertices.T - 5**-0.5) < 1e-6)]


def _on_edges(points: np.ndarray) -> np.ndarray:
    """Return a mask of the unit vectors `points`, shape (..., 3), on the icosahedron's edges.

    The figure draws these points in black over a lawn, to show where the lattice's seams lie.
    """
    marked = np.zeros(points.shape[:-1], bool)
    for a, b in _edges():
        # Keep the points in the cap that has this edge as its diameter, and near its great circle.
        between = points @ (a + b) > 1 + a @ b
        marked |= between & (np.abs(points @ np.cross(a, b)) < _LINE_HALF_WIDTH)
    return marked


def _icosahedral_turns() -> list[np.ndarray]:
    """Return the 59 rotation matrices, besides the identity, that map a Goldberg grid to itself.

    Each takes the first directed edge to one of the others.
    """
    edges = _edges()
    return [Rotation.align_vectors(edge, edges[0])[0].as_matrix() for edge in edges[1:]]


def icosahedral_order(grid: Grid, lawn: np.ndarray) -> float:
    """Return how well the stripes' directions agree with their images under icosahedral rotations.

    The order is the mean of cos 12α, where α is the angle between the two, because stripes on a
    triangular lattice lock onto directions 30° apart. It is near 0 if the stripes ignore the
    symmetry. `lawn` has shape (sites,).
    """
    near = KDTree(grid.points).query(grid.points, _NEIGHBOURS + 1)[1][:, 1:]
    steps = grid.points[near] - grid.points[:, None]
    # Estimate the colour's gradient at each site, and then keep its tangential part.
    slopes = np.einsum("nk,nka->na", lawn[near] - lawn[:, None].astype(float), steps)
    slopes -= grid.points * (slopes * grid.points).sum(axis=1, keepdims=True)
    sample = slice(None, None, grid.size // _SAMPLED_SITES + 1)
    # The structure tensor's leading eigenvector points across the stripes.
    tensors = np.einsum("nka,nkb->nab", slopes[near], slopes[near])
    across = np.linalg.eigh(tensors)[1][:, :, -1]
    cosines = [
        (across[sample] @ turn.T * across[cells(grid, grid.points[sample] @ turn.T)]).sum(axis=1)
        for turn in _icosahedral_turns()
    ]
    return float(np.cos(12 * np.arccos(np.clip(cosines, -1, 1))).mean())


def run(angle: float, grids: list[str], sweeps: int, seed: int) -> Findings:
    """Anneal a lawn on each of `grids`, and draw it with its icosahedral order.

    `angle` is the jump in radians, and `sweeps` counts the Monte Carlo sweeps of each anneal.
    """
    rows: list[Row] = []
    views = []
    for grid in track(study_grids(grids, [angle]), "Annealing"):
        result = on_the_grid(angle, grid, method="anneal", sweeps=sweeps, seed=seed)
        order = icosahedral_order(grid, grid_lawn(result).lawns[0])
        rows.append(
            {"grid": grid.name, "sites": grid.size, "theta_over_pi": over_pi(angle)}
            | {"grid_probability": result.grid_probability, "icosahedral_order": order}
        )
        title = f"{literal(grid.name)}: icosahedral order {order:.2f}"
        view = View.of(grid, grid_lawn(result).lawns, np.array([0.0, 0.0, 1.0]))
        if kind_of(grid) == "goldberg":
            title = f"{title}; its icosahedron in black"
            view = replace(view, inked=_on_edges)
        views.append((title, view))
    plate = Plate("grid-bias", gallery(views, across=1, pixels=560), rows)
    return Findings([plate], format_table(rows).splitlines())
