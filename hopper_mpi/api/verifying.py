"""Checking everything that a file claims. Each stage knows its own claims.

docs/format.md lists the claims. One that has no evidence is false.
"""

import math

import numpy as np

from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.stages import STAGES
from hopper_mpi.store.reader import ResultsFile
from hopper_mpi.store.result import Result
from hopper_mpi.support.errors import InputError


def false_claims(result: Result) -> list[str]:
    """A sentence for each."""
    faults: list[str] = []
    for stage in STAGES:
        try:
            for fault in stage.false_claims(result):
                faults.append(fault)
        except InputError as error:
            faults.append(str(error))
    return faults


def false_grid_claims(file: ResultsFile) -> list[str]:
    faults = []
    for name, grid in file.grids.items():
        nside = math.isqrt(grid.size // 12)
        if np.abs(np.linalg.norm(grid.points, axis=1) - 1).max() > 1e-6:
            faults.append(f"The points of grid {name} are not unit vectors.")
        if file.attribute(f"grids/{name}", "ordering") == "RING" and (
            grid.size != 12 * nside**2 or np.abs(healpix_points(nside) - grid.points).max() > 1e-6
        ):
            faults.append(f"Grid {name} claims RING order, but its points are not HEALPix's.")
    return faults
