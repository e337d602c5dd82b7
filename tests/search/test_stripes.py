import numpy as np
import pytest
from launching import searched

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_stripes_tilt_to_suit_the_lattice(monkeypatch):
    tilted = searched("0.95pi", grid="healpix:159", effort="quick")
    monkeypatch.setattr("hopper_mpi.search.grid_plan.tilted", lambda formula, *_: formula)
    upright = searched("0.95pi", grid="healpix:159", effort="quick")
    assert tilted.grid_probability > upright.grid_probability + 2e-5


@pytest.mark.slow
def test_wide_stripes_find_their_long_waves_with_any_seed():
    found = [searched("0.825pi", effort="quick", seed=seed).grid_probability for seed in (1, 2, 3)]
    assert np.ptp(found) < 5e-5  # Short waves score 5e-4 less.
