import math
from pathlib import Path

import numpy as np
import pytest
from launching import bare_search

from hopper_mpi import build_grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.lawns import to_lawns
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.solving.solve import solve
from hopper_mpi.store.earlier.searches import resumable
from hopper_mpi.store.workspace import unpack

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1"


@pytest.mark.parametrize(
    "path", sorted((FORMAT_1 / "levels").iterdir()), ids=lambda path: path.stem
)
def test_the_lawns_of_format_1_checkpoints_are_carried_from_any_level(path):
    """Release 0.1.0 wrote these at 0.29π on healpix:26, each named for its setup and symmetry."""
    setup, symmetry = path.stem.split("-")
    grid, state, jump = build_grid("healpix:26"), unpack(path.read_bytes()), Jump.at(0.29 * math.pi)
    idle = {"structured_starts": False, "levels": False, "random_starts": 1, "sweeps": 1}
    folds = int(symmetry) or None
    search = bare_search(Problem(Setup(setup), jump, folds), grid, symmetry=folds, **idle)
    old, state = state, resumable(state, search)
    colours = [
        np.unpackbits(one, axis=1, count=grid.size) for one in state["grid"]["carried"].values()
    ]
    best = max(probability(grid, to_lawns(own), jump) for own in colours)
    assert best == pytest.approx(max(entry[1] for entry in old["cooled"] or old["pool"]), abs=4e-3)
    assert best > 0.715
    assert solve(search, state=state).probability > 0.72
