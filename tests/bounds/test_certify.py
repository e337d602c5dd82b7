"""What certificates prove is checked by a plain sum and by theorems."""

import itertools
import json
import math
from fractions import Fraction
from unittest.mock import Mock

import highspy
import numpy as np
import pytest
from launching import SETUPS
from scipy.special import eval_legendre

from hopper_mpi import score_outline
from hopper_mpi.bounds import program
from hopper_mpi.bounds.certificate import from_json
from hopper_mpi.bounds.certify import certify
from hopper_mpi.bounds.checking import check_certificate
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.shapes import cog_corners
from hopper_mpi.model.theory import upper_bound


def certificate(setup, theta, effort="quick"):
    found, failure = certify(Problem(Setup(setup), parse_jump(theta)), effort, boxes=0)
    assert failure is None
    return found


def plain_bound(data, degrees=1500):
    """Return what the cuts prove if no higher degree matters, from the points alone."""
    two, ells = (
        data["setup"] == "two_lawn",
        np.arange(1, degrees, 1 if data["setup"] == "non_antipodal" else 2),
    )
    terms, constant = [(math.cos(math.pi * t), -w if two else w, two) for t, w in data["jump"]], 0
    for cut in data["cuts"]:
        points, colourings = (
            np.array(cut["points"]),
            itertools.product((1, -1), repeat=len(cut["points"])),
        )
        constant -= min(sum(w * s[i] * s[j] for i, j, w in cut["pairs"]) for s in colourings)
        terms += [
            (points[i] @ points[j], w, cut["lawns"][i] != cut["lawns"][j])
            for i, j, w in cut["pairs"]
        ]
    x, w, across = np.array(terms).T
    table = eval_legendre(ells[:, None], np.clip(x, -1, 1))
    return (
        sum(w for _, w in data["jump"])
        + constant
        + max((table @ (w * t**across)).max() for t in (1, -1))
    ) / 2


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize("theta", ["0.29pi", "1.3rad", "0.7@0.2pi - 0.3@0.55pi + 0.1@0"])
def test_a_bound_is_what_a_plain_sum_gives_and_lies_between_a_lawn_and_the_spectral_bound(
    setup, theta
):
    found = certificate(setup, theta)
    assert check_certificate(from_json(found.to_json())) == found.bound
    assert -1e-6 < plain_bound(json.loads(found.to_json())) - found.bound < 1e-9
    assert score_outline([cog_corners(7, 0.4)], theta) < found.bound
    assert found.bound < upper_bound(Problem(Setup(setup), parse_jump(theta))) - 1e-3


@pytest.mark.parametrize("q", [2, 3, 4, 7, 14, 22, 37, 50])
def test_the_bracket_closes_where_the_hemisphere_is_optimal(q):
    for setup in ["antipodal", "two_lawn"][: 2 - q % 2]:
        assert 0 <= Fraction(certificate(setup, f"pi/{q}").bound) - (1 - Fraction(1, q)) < 1e-7


@pytest.mark.parametrize("theta", ["pi/3", "0.6pi", "2rad", "0.999pi"])
def test_an_antipodal_lawn_never_passes_two_thirds(theta):
    assert certificate("antipodal", theta).bound < 2 / 3 + 1e-9


@pytest.mark.slow
def test_larger_cuts_tighten_a_bound():
    deep = certificate("antipodal", "0.7pi", "deep")
    assert deep.bound < certificate("antipodal", "0.7pi").bound - 5e-4
    assert max(len(cut.points) for cut in deep.cuts) >= 5
    assert plain_bound(json.loads(deep.to_json()), 300) < deep.bound + 1e-9


def test_a_failed_solver_leaves_the_spectral_bound(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(program._OPTIONS, "simplex_iteration_limit", 0)
    status, _, err = cli("bound", "--theta", "0.29pi", "-o", tmp_path / "c.json")
    assert status == 0
    assert "The solver failed" in err
    bound = check_certificate(from_json((tmp_path / "c.json").read_text()))
    assert bound == pytest.approx(math.cos(0.145 * math.pi) ** 2, abs=1e-12)


@pytest.mark.parametrize("bug", [TypeError, IndexError, ZeroDivisionError, FalseClaim])
def test_a_bug_is_not_taken_for_a_failure_of_the_solver(bug, monkeypatch):
    monkeypatch.setattr(program.Program, "add_triangles", Mock(side_effect=bug))
    with pytest.raises(bug):
        certify(Problem(Setup.ANTIPODAL, parse_jump("0.29pi")))


@pytest.mark.parametrize(("variable", "threads"), [("", 1), ("3", 3)])
def test_the_solver_has_one_thread_unless_told_and_leaves_a_users_own_alone(
    variable, threads, monkeypatch
):
    def solve_as_a_user():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVariable(0, 1, 1)
        return highs.run()

    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    solve, seen = program.Program.solve, set()
    monkeypatch.setattr(
        program.Program, "solve", lambda p: (seen.add(p.highs.getOptions().threads), solve(p))
    )
    solve_as_a_user()
    certificate("antipodal", "pi/3")
    assert seen == {threads}
    assert solve_as_a_user() == highspy.HighsStatus.kOk
