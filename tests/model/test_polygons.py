import math

import pytest

from benchmarks.polygons import exact_probability, wheel
from hopper_mpi.analysis.jumps import sampled_probability
from hopper_mpi.model.shapes import on_cogged_lawn


@pytest.mark.parametrize("theta", [0.3, 1.0, 2.5])
def test_flat_cogs_are_a_hemisphere(theta):
    assert exact_probability([[wheel(5, 0)]], {theta: 1}) == pytest.approx(
        1 - theta / math.pi, abs=1e-9
    )


#: In the last three, a jump reaches well past a tooth's nearest neighbours.
@pytest.mark.parametrize(
    ("theta", "cogs", "height"), [(0.91, 7, 0.5), (0.52, 13, 1.2), (1.05, 21, 0.4), (2.2, 5, 0.9)]
)
def test_the_cog_integral_agrees_with_sampled_jumps(theta, cogs, height):
    def lawn(points):
        return on_cogged_lawn(points, cogs, height)

    exact = exact_probability([[wheel(cogs, -height)]], {theta: 1})
    sampled, error = sampled_probability(lawn, lawn, theta)
    assert abs(exact - sampled) < 4 * error < 3e-3
    assert exact == pytest.approx(
        exact_probability([[wheel(cogs, height)]], {theta: 1}, 40), abs=1e-9
    )
