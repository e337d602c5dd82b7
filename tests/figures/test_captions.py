from dataclasses import replace

import hopper_mpi as hop
from hopper_mpi.figures.captions import doubt, origin, reading


def test_only_a_rare_find_that_is_not_proven_is_doubted():
    one = hop.analyze(hop.optimise("0.22pi", grid="healpix:16", effort="quick"))
    assert doubt(one) is None
    lucky = replace(one, anneals=900, hits=2)
    assert "A better shape may exist: only 2 of 900" in " ".join(reading(lucky))
    assert "none of 900" in doubt(replace(lucky, hits=0))
    assert doubt(replace(lucky, hits=3)) is doubt(replace(lucky, proven_optimal=True)) is None


def test_a_shape_with_no_anneals_names_its_starts():
    result = hop.optimise("0.22pi", grid="healpix:16", effort="quick", bound=False)
    details = result.details | {"sharpening": {"start": "9 cogs"}, "winning_start": "random 4"}
    unchecked = replace(hop.analyze(result), anneals=None, hits=None)
    assert reading(unchecked, origin(replace(result, details=details)))[2] == (
        "No anneals checked this shape. The outline came from “9 cogs”. "
        "The grid's lawn came from “random 4”."
    )
