"""Certificates with inequalities are tight, and nothing can beat them."""

import functools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from harmonics import climbed, left_side
from launching import Recorder
from scipy.special import eval_legendre

import hopper_mpi as hop
from hopper_mpi.bounds import checking
from hopper_mpi.bounds.certificate import from_json
from hopper_mpi.bounds.certify import certify
from hopper_mpi.bounds.proof import FalseClaim, implied_bound
from hopper_mpi.bounds.spectral import attempts, proving
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.store.workspace import unpack

CASES = [
    ("antipodal", "0.7pi", 0.5),
    ("two_lawn", "0.34pi", 0.5),
    ("non_antipodal", "0.81pi", 0.5),
    ("non_antipodal", "0.8pi", 0.35),
    ("antipodal", "30@0.62pi + 20@0.68pi", 0.5),
]


def problem_of(setup, theta, area=0.5):
    return Problem(Setup(setup), parse_jump(theta), area=area)


@functools.cache
def certificate(setup, theta, area=0.5, boxes=3000):
    return certify(problem_of(setup, theta, area), boxes=boxes).certificate


@pytest.mark.parametrize(("setup", "theta", "area"), CASES)
def test_an_inequality_takes_a_tenth_or_more_from_the_bracket(setup, theta, area):
    keys = {"area": area, "effort": "quick", "measure": False}
    lawn = hop.optimise(theta, setup, "none", **keys)
    width = certificate(setup, theta, area).bound - lawn.probability
    assert 0 < width < 0.9 * (lawn.certified_bound - lawn.probability)


@pytest.mark.parametrize(("setup", "theta", "area"), CASES)
def test_soft_lawns_come_near_a_proven_inequality_and_never_break_it(setup, theta, area):
    (inequality,) = certificate(setup, theta, area).inequalities
    rng = np.random.default_rng(7)
    lawns = climbed(inequality.weights, Setup(setup).layers, area, rng)
    best = left_side(lawns, inequality.weights)
    assert 0.9 * inequality.most < best < inequality.most


@pytest.mark.parametrize(("setup", "theta", "area"), CASES)
def test_the_bound_is_what_a_plain_sum_makes_of_the_json(setup, theta, area):
    data = json.loads(certificate(setup, theta, area).to_json())
    (inequality,) = data["inequalities"]
    two, fixed = setup == "two_lawn", (2 * area - 1) ** 2
    terms = [(math.cos(math.pi * t), -w if two else w, two) for t, w in data["jump"]]
    constant = inequality["most"]
    for cut in data["cuts"]:
        constant += abs(cut["pairs"][0][2])  # A triangle's least value is minus its weight.
        for i, j, w in cut["pairs"]:
            cosine = np.dot(cut["points"][i], cut["points"][j])
            terms.append((cosine, w, cut["lawns"][i] != cut["lawns"][j]))
    x, w, across = np.array(terms).T
    degrees = np.arange(1, 1000, 1 if setup == "non_antipodal" else 2)
    table = eval_legendre(degrees[:, None], x.clip(-1, 1))
    sums = {sign: table @ (w * sign**across) for sign in ((1, -1) if two else (1,))}
    for degree, sign, weight in inequality["weights"]:
        sums[sign][degrees == degree] -= weight
    correlation = constant + fixed * w.sum() + (1 - fixed) * np.max(list(sums.values()))
    total = sum(weight for _, weight in data["jump"])
    assert data["bound"] == pytest.approx(total - (total - correlation) / (4 * area), rel=2e-5)


def test_the_mirror_image_of_two_lawns_has_a_proof_of_the_same_bound(monkeypatch):
    monkeypatch.setattr(checking, "_checked", set())
    found = certificate("two_lawn", "0.34pi", 0.5)
    image = from_json(found.mirrored(parse_jump("0.66pi")).to_json())
    assert checking.proven_bound(image) == pytest.approx(found.bound, abs=1e-12)


def test_a_proven_inequality_does_not_vouch_for_a_tighter_one():
    found = certificate("antipodal", "0.7pi", 0.5)
    checking.check_certificate(found)
    (inequality,) = found.inequalities
    forged = replace(found, inequalities=[replace(inequality, most=inequality.most - 0.002)])
    with pytest.raises(FalseClaim, match="inequality"):
        checking.check_certificate(replace(forged, bound=implied_bound(forged)))


def test_more_boxes_never_give_a_looser_bound():
    bounds = [certificate("antipodal", "0.37pi", boxes=n).bound for n in (0, 1, 30, 6000, 20_000)]
    assert bounds == sorted(bounds, reverse=True)
    assert len(set(bounds)) >= 3


def test_with_no_boxes_a_certificate_is_the_quick_one():
    quick = certify(problem_of("antipodal", "0.37pi"), "quick").certificate
    assert certificate("antipodal", "0.37pi", boxes=0) == quick
    assert "inequalities" not in quick.to_json()


@pytest.mark.parametrize("theta", ["pi/5", "0.49pi", "0.97pi"])
def test_no_box_is_spent_on_a_closed_bracket_a_labyrinth_or_fine_stripes(theta, monkeypatch):
    monkeypatch.setattr(attempts, "estimated_boxes", None)
    assert not certify(problem_of("antipodal", theta)).certificate.inequalities


def test_a_proof_that_outruns_its_estimate_gives_way_to_the_next(monkeypatch):
    monkeypatch.setattr(attempts, "estimated_boxes", lambda *_, enough: 1.0)
    found = certify(problem_of("antipodal", "0.7pi"), boxes=45).certificate
    plain = certificate("antipodal", "0.7pi", boxes=0)
    assert certificate("antipodal", "0.7pi", 0.5).bound < found.bound < plain.bound
    assert checking.check_certificate(found) == found.bound


def test_a_proof_resumes_from_any_checkpoint_to_the_same_certificate(monkeypatch):
    monkeypatch.setattr(proving, "_WORK", 100)
    monkeypatch.setattr(proving, "_ROUND", 200)
    problem, team = problem_of("two_lawn", "0.34pi"), Recorder()
    expected = certify(problem, team=team)
    assert len(team.saved) >= 3
    for state in (team.saved[0], team.saved[-2], team.saved[-1]):
        assert certify(problem, checkpoint=unpack(state)) == expected
