from dataclasses import replace

import hopper_mpi as hop
from hopper_mpi.figures.captions import doubt, reading


def test_only_a_rare_find_that_is_not_proven_is_doubted():
    one = hop.analyze(hop.optimise("0.22pi", grid="healpix:16", effort="quick"))
    assert doubt(one) is None
    lucky = replace(one, anneals=900, hits=2)
    assert "A better shape may exist: only 2 of 900" in " ".join(reading(lucky))
    assert "none of 900" in doubt(replace(lucky, hits=0))
    assert doubt(replace(lucky, hits=3)) is doubt(replace(lucky, proven_optimal=True)) is None
