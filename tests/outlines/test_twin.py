"""The compiled potential of an outline agrees with its plain twin.

The potential knows no setup, area or symmetry, except through the lawn's shape.
"""

import numpy as np
import pytest
from twins import outline_potential

from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.relaxing.potential import potential
from hopper_mpi.outlines.sides import sides_of


def wavy_loop(polar, waves, height, corners):
    """Return a loop about the z axis, with the north on its left."""
    azimuth = np.arange(corners) * 2 * np.pi / corners
    polar = polar + height * np.sin(waves * azimuth + 0.3)
    return np.c_[np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]


COGWHEEL = [wavy_loop(np.pi / 2, 7, 0.3, 70)]
CAP = wavy_loop(0.8, 3, 0.1, 23)
STRIPES = [CAP, wavy_loop(np.pi / 2, 0, 0, 6)[::-1], -CAP]
ISLANDS = [wavy_loop(0.5, 4, 0.1, 16), wavy_loop(2.8, 2, 0.05, 9)[::-1]]
#: Each has the loops of the lawn that is landed on, and of the one whose corners jumps leave.
LAWNS = {
    "antipodal, 7-fold": (COGWHEEL, COGWHEEL),
    "two_lawn": (STRIPES, COGWHEEL),
    "non_antipodal, a small area": (ISLANDS, ISLANDS),
}


@pytest.mark.parametrize("terms", [{0.9: 1.0}, {0.3: 0.7, 2.2: -0.4}], ids=["one angle", "a mix"])
@pytest.mark.parametrize("lawn", LAWNS)
def test_an_outlines_potential_is_that_of_the_twin(lawn, terms):
    loops, starting_loops = LAWNS[lawn]
    anywhere = np.random.default_rng(0).normal(size=(30, 3))
    points = np.vstack([*starting_loops, anywhere / np.linalg.norm(anywhere, axis=1)[:, None]])
    expected = [
        sum(weight * outline_potential(loops, point, theta) for theta, weight in terms.items())
        for point in points
    ]
    found = potential(sides_of(loops), points, Jump.mixing(terms.items()))
    assert found == pytest.approx(expected, abs=1e-10)
