import math

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.search.soft import populations


def test_seedlings_that_lead_while_warm_end_better(monkeypatch):
    problem = Problem(Setup.ANTIPODAL, Jump.at(0.483 * math.pi))
    annealer = recipe_for(problem, 52978, make_settings("normal")).soft.annealer
    (mirrored,) = populations.symmetries_of("1M")

    def gain():
        sown = (annealer.sow(mirrored, 4, key).values() for key in range(10))
        return np.mean([lawn["gain"] for lawns in sown for lawn in lawns])

    sifted = gain()
    monkeypatch.setattr(populations, "_SIFTING", 1)
    assert sifted > gain() + 5e-4
