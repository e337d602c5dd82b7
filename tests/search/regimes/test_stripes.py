import numpy as np
import pytest

from hopper_mpi import optimise

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


def test_stripes_tilt_to_suit_the_lattice(monkeypatch):
    tilted = optimise("0.95pi", grid="healpix:159", effort="quick")
    monkeypatch.setattr("hopper_mpi.search.regimes.stripes._AXES", [])
    upright = optimise("0.95pi", grid="healpix:159", effort="quick")
    assert tilted.probability > upright.probability + 2e-5


@pytest.mark.slow
def test_wide_stripes_find_their_long_waves_with_any_seed():
    found = [optimise("0.825pi", effort="quick", seed=seed).probability for seed in (1, 2, 3)]
    assert np.ptp(found) < 5e-5  # short waves score 5e-4 less
