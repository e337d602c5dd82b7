import math
import re

import numpy as np
import pytest
from known import problem_at
from scipy.stats import binom, entropy

from hopper_mpi import Result, analyze, bound, build_grid
from hopper_mpi.analysis.survey import bell_summary
from hopper_mpi.model.jump import to_jump

GRID = build_grid("healpix:2")
NORTH = GRID.points @ [0.1, 0.2, 1] > 0


def certified(setup, mix):
    jump, lawns = to_jump(mix), [NORTH] * (1 + (setup == "two_lawn"))
    result = Result(problem_at(setup, jump), GRID, 0.5, lawns)
    return analyze(bound(result, boxes=0))


@pytest.mark.parametrize(
    ("mix", "gap"),
    [
        ("pi/4", 0.103553),
        ("3pi/4", 0.103553),
        ("5@pi/4 - 5@3pi/4", 0.103553),
        ("-2@pi/4", 0.103553),
    ],
)
def test_chsh_is_one_test_however_it_is_flipped_or_scaled(mix, gap):
    one = certified("two_lawn", mix)
    assert one.certified_bell_gap == pytest.approx(gap, abs=1e-6)
    assert one.least_visibility == pytest.approx(math.sqrt(0.5), abs=1e-6)


def test_one_lawn_has_a_gap_and_no_visibility():
    one = certified("antipodal", "pi/3")
    assert one.certified_bell_gap == pytest.approx(1 / 12)
    assert one.least_visibility is None
    assert "visibility" not in " ".join(bell_summary([one]))


def test_a_gap_is_for_one_trial():
    both = [certified("antipodal", mix) for mix in ("pi/5", "1@pi/5 + 1@pi/4")]
    assert both[1].certified_bell_gap == pytest.approx(0.208061 / 2, abs=1e-6)
    assert "0.104508 (certified) at θ = 0.2π" in bell_summary(both)[0]


def test_no_mix_needs_less_than_a_local_model_allows():
    rng, found = np.random.default_rng(0), []
    for weights in rng.uniform([-1, 0, -1], [1, 2, 1], (6, 3)):
        angles = ("0", f"pi/{rng.integers(3, 7)}", "pi")
        found.append(
            certified("two_lawn", dict(zip(angles, weights, strict=True))).least_visibility
        )
    assert any(found)
    assert all(one is None or 0.6875 < one <= 1 for one in found)


@pytest.mark.parametrize(
    ("setup", "mix", "q"),
    [("two_lawn", "pi/4", 4), ("antipodal", "pi/5", 5), ("two_lawn", "3@pi/8 - 3@7pi/8", 8)],
)
def test_evidence_is_the_divergence_from_the_hemisphere(setup, mix, q):
    singlet, local = math.cos(math.pi / q / 2) ** 2, 1 - 1 / q
    wanted = entropy([singlet, 1 - singlet], [local, 1 - local])
    assert certified(setup, mix).evidence_per_trial == pytest.approx(wanted, abs=1e-6)


def test_no_gap_is_no_evidence():
    assert certified("antipodal", "pi/2").evidence_per_trial is None


@pytest.mark.parametrize("visibility", [1, 0.9])
def test_the_printed_count_of_trials_reaches_the_p_value(visibility):
    line = " ".join(bell_summary([certified("two_lawn", "pi/4")], 1e-9, visibility))
    trials = int(re.search(r"([\d,]+) trials", line)[1].replace(",", ""))
    rate = 0.5 + visibility * math.sqrt(2) / 4
    assert 1e-11 < binom.sf(math.ceil(rate * trials) - 1, trials, 0.75) <= 1e-9
