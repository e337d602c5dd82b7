"""Certificates: what they prove, by a plain sum and by theorems, and forgeries."""

import copy
import itertools
import json
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from launching import SETUPS
from scipy.special import eval_legendre

from hopper_mpi import score_outline
from hopper_mpi.bounds import program
from hopper_mpi.bounds.certificate import from_json
from hopper_mpi.bounds.certify import certify
from hopper_mpi.bounds.proof import check_certificate, legendre_sums
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.polygons import cog_corners
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import upper_bound


def certificate(setup, theta, effort="normal"):
    found, failure = certify(Setup(setup), parse_jump(theta), effort)
    assert failure is None
    return found


def plain_bound(data, degrees=1500):
    """What the cuts prove if no higher degree matters, from the points alone."""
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
    assert found.bound < upper_bound(Setup(setup), parse_jump(theta)) - 1e-3


@pytest.mark.parametrize("q", [2, 3, 4, 7, 14, 22, 37, 50])
def test_the_bracket_closes_where_the_hemisphere_is_optimal(q):
    for setup in ["antipodal", "two_lawn"][: 2 - q % 2]:
        assert 0 <= Fraction(certificate(setup, f"pi/{q}").bound) - (1 - Fraction(1, q)) < 1e-7


@pytest.mark.parametrize("theta", ["pi/3", "0.6pi", "2rad", "0.999pi"])
def test_an_antipodal_lawn_never_passes_two_thirds(theta):
    assert certificate("antipodal", theta).bound < 2 / 3 + 1e-9


def test_larger_cuts_tighten_a_bound():
    deep = certificate("antipodal", "0.7pi", "deep")
    assert deep.bound < certificate("antipodal", "0.7pi").bound - 5e-4
    assert max(len(cut.points) for cut in deep.cuts) >= 5
    assert plain_bound(json.loads(deep.to_json()), 300) < deep.bound + 1e-9


def test_two_lawns_mirror_their_certificate():
    mirrored = certificate("two_lawn", "0.29pi").mirrored(parse_jump("0.71pi"))
    assert check_certificate(mirrored) == pytest.approx(
        certificate("two_lawn", "0.71pi").bound, abs=1e-6
    )


@pytest.mark.parametrize("angle", [1e-4, 0.02, 1.0, 3.1])
def test_the_recurrence_keeps_within_its_proven_error(angle):
    x = math.cos(angle)
    sums = legendre_sums(np.array([x]), np.ones(1), 20_000)
    with ctx.workprec(200):
        for ell in (1, 2, 50, 1999, 20_000):
            assert abs(arb(x).legendre_p(ell) - sums[ell]) < ell * 2.0**-47 / math.sin(angle)


@pytest.fixture(scope="module")
def honest():
    return json.loads(certificate("antipodal", "0.29pi").to_json())


@pytest.fixture
def verdict(cli, tmp_path, honest):
    def verify(change):
        data = copy.deepcopy(honest)
        text = change(data)
        (tmp_path / "c.json").write_text(text if isinstance(text, str) else json.dumps(data))
        status, out, err = cli("verify", tmp_path / "c.json")
        return status, out + err

    return verify


def heaviest(data):
    return max(data["cuts"], key=lambda cut: abs(cut["pairs"][0][2]))


FORGERIES = {
    "a lowered claim": lambda data: data.update(bound=data["bound"] - 1e-12),
    "a dropped cut": lambda data: data["cuts"].remove(heaviest(data)),
    "a changed weight": lambda data: heaviest(data)["pairs"][0].__setitem__(2, 0.9),
    "an impossible triangle": lambda data: heaviest(data).update(sides=["1/10", "1/10", "1/2"]),
    "moved points": lambda data: heaviest(data)["points"].__setitem__(1, [0.6, 0, 0.8]),
    "too low a degree": lambda data: data.update(degree=3),
    "another angle": lambda data: data.update(jump=[[0.28, 1]]),
    "another setup": lambda data: data.update(setup="two_lawn"),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_forgeries_are_rejected(verdict, forgery):
    status, text = verdict(FORGERIES[forgery])
    assert (status, "NOT PROVEN" in text) == (1, True)


def test_honest_certificates_pass_with_or_without_exact_sides(verdict):
    assert verdict(lambda data: None)[0] == 0
    assert verdict(lambda data: [cut.pop("sides") for cut in data["cuts"]])[0] == 0


MALFORMED = {
    "not valid JSON": lambda data: "{",
    "JSON: maximum recursion": lambda data: "[" * 100_000,
    "has no 'cuts'": lambda data: data.pop("cuts"),
    "The bound is nan": lambda data: data.update(bound=math.nan),
    "The degree is 1000000000": lambda data: data.update(degree=10**9),
    "over the limit of 16": lambda data: data["cuts"][0].update(points=[[0, 0, 1]] * 40),
    "a pair's point is 7": lambda data: data["cuts"][0]["pairs"].append([0, 7, 1]),
    "not a unit vector": lambda data: data["cuts"][0]["points"].__setitem__(0, [0, 0, 0]),
    "Write a fraction": lambda data: data["cuts"][0].update(sides=["1/0"] * 3),
    "over the limit of 16 MB": lambda data: " " * (17 << 20),
}


@pytest.mark.parametrize("message", MALFORMED)
def test_malformed_certificates_exit_2(verdict, message):
    status, text = verdict(MALFORMED[message])
    assert (status, message in text) == (2, True), text


def test_the_verifier_imports_no_solver(cli, tmp_path):
    assert (
        cli(
            "bound",
            "--theta",
            "0.5@pi/4 - 0.5@3pi/4",
            "--setup",
            "two lawn",
            "-o",
            tmp_path / "c.json",
        )[0]
        == 0
    )
    code = "import sys; sys.modules['highspy'] = sys.modules['scipy.optimize'] = None\n"
    code += "from hopper_mpi.cli.main import main; sys.exit(main())"
    text = subprocess.check_output(
        [sys.executable, "-c", code, "verify", tmp_path / "c.json"], text=True
    )
    assert "P ≤ 0.25000000" in text


def test_a_failed_solver_leaves_the_spectral_bound(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(program._OPTIONS, "simplex_iteration_limit", 0)
    status, _, err = cli("bound", "--theta", "0.29pi", "-o", tmp_path / "c.json")
    assert (status, "The solver failed" in err) == (0, True)
    bound = check_certificate(from_json((tmp_path / "c.json").read_text()))
    assert bound == pytest.approx(math.cos(0.145 * math.pi) ** 2, abs=1e-12)
