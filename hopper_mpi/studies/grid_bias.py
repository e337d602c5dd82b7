"""Lawns annealed near π on several grids, to show how much of a grid is printed on its lawn."""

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

_NEIGHBOURS = 18


def _edges() -> np.ndarray:
    """The ends of the icosahedron's edges, in both directions; shape (60, 2, 3)."""
    vertices = icosahedron()
    return vertices[np.argwhere(np.abs(vertices @ vertices.T - 5**-0.5) < 1e-6)]


def _on_edges(points: np.ndarray) -> np.ndarray:
    marked = np.zeros(points.shape[:-1], bool)
    for a, b in _edges():
        between = points @ (a + b) > 1 + a @ b
        marked |= between & (np.abs(points @ np.cross(a, b)) < 0.004)
    return marked


def _icosahedral_turns() -> list[np.ndarray]:
    """The 59 rotations, other than none, that carry a Goldberg grid onto itself."""
    edges = _edges()
    return [Rotation.align_vectors(edge, edges[0])[0].as_matrix() for edge in edges[1:]]


def icosahedral_order(grid: Grid, lawn: np.ndarray) -> float:
    """How well the stripes' directions agree with their images under the icosahedron's rotations.

    It is the mean of cos 12α, where α is the angle between the two, because stripes on a
    triangular lattice lock onto directions 30° apart. It is near 0 if they ignore the symmetry.
    """
    near = KDTree(grid.points).query(grid.points, _NEIGHBOURS + 1)[1][:, 1:]
    steps = grid.points[near] - grid.points[:, None]
    slopes = np.einsum("nk,nka->na", lawn[near] - lawn[:, None].astype(float), steps)
    slopes -= grid.points * (slopes * grid.points).sum(axis=1, keepdims=True)
    sample = slice(None, None, grid.size // 5000 + 1)
    tensors = np.einsum("nka,nkb->nab", slopes[near], slopes[near])
    across = np.linalg.eigh(tensors)[1][:, :, -1]
    cosines = [
        (across[sample] @ turn.T * across[cells(grid, grid.points[sample] @ turn.T)]).sum(axis=1)
        for turn in _icosahedral_turns()
    ]
    return float(np.cos(12 * np.arccos(np.clip(cosines, -1, 1))).mean())


def run(angle: float, grids: list[str], sweeps: int, seed: int) -> Findings:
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
