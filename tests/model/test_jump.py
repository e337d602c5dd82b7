import math

import pytest
from launching import searched

from hopper_mpi import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


@pytest.mark.parametrize(
    ("theta", "options", "message"),
    [
        ("1@pi/3 - 1@60deg", {}, "no weight"),
        ({n / 10: 1 for n in range(5, 22)}, {}, "limit of 16"),
        ("1@pi/3 + 0.1@0.01pi", {}, "θ = 0.01π .* cannot resolve it.*grid: auto"),
        ("0.5@pi/3 + 0.5", {}, "not a mix"),
        ({1.0: math.nan}, {}, "weight is nan"),
        (1.0, {"kernel": "gaussian"}, "needs one"),
        (1.0, {"kernel": "gaussian:0.001rad"}, "too coarse for the jitter"),
        (1.0, {"kernel": "cosin"}, "Did you mean 'cosine'"),
    ],
)
def test_a_jump_that_cannot_be_searched_is_refused(theta, options, message):
    with pytest.raises(InputError, match=message):
        searched(theta, grid="healpix:12", **options)
