import pytest
from launching import searched

import hopper_mpi as hop
from hopper_mpi.model.jump import to_jump
from hopper_mpi.results.mirroring import as_two_lawns, at_jump


def test_two_lawns_and_their_mirror_image_score_as_the_one_lawn_does():
    one = searched("0.29pi", grid="healpix:12", effort="quick")
    for result in (as_two_lawns(one), at_jump(as_two_lawns(one), to_jump("0.71pi"))):
        assert hop.score(one.grid, result.lawns, result.theta) == pytest.approx(
            one.grid_probability
        )
