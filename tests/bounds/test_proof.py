import math
import subprocess
from fractions import Fraction
from functools import partial

import pytest
from launching import calling
from programs import patches, scripts

from hopper_mpi.bounds.certificate import Certificate, Cut
from hopper_mpi.bounds.certify import certify
from hopper_mpi.bounds.checking import proven_bound
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.problem import Problem, Setup


def certificate(setup, theta, effort="quick"):
    found, failure = certify(Problem(Setup(setup), parse_jump(theta)), effort)
    assert failure is None
    return found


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
    assert status == 1
    assert "NOT PROVEN" in text


def test_honest_certificates_pass_with_or_without_exact_sides(verdict):
    assert verdict(lambda data: None)[0] == 0
    assert verdict(lambda data: [cut.pop("sides") for cut in data["cuts"]])[0] == 0


def test_simple_fractions_are_recovered_from_points_without_sides():
    """Only exact angles cancel. At degree 2, any that did not would leave a long tail."""
    points = [[math.cos(math.pi * t), math.sin(math.pi * t), 0] for t in (0, 0.2999)]
    cut = Cut(points, [0, 0], [(0, 1, -1.0)])
    bound = proven_bound(Certificate(Setup.ANTIPODAL, [(0.2999, 1.0)], 1.0, 2, [cut]))
    assert bound == pytest.approx(1, abs=1e-12)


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
    no_solver = partial(patches.block_imports, "highspy", "scipy.optimize")
    text = subprocess.check_output(
        [*calling(no_solver, scripts.run_command), "verify", tmp_path / "c.json"], text=True
    )
    assert "P ≤ 0.25000000" in text


def test_a_triangle_a_hair_longer_than_a_great_circle_is_impossible():
    points = [[math.cos(k * math.tau / 3), math.sin(k * math.tau / 3), 0] for k in range(3)]

    def proven(side):
        cut = Cut(points, [0] * 3, [(0, 1, 1.0), (0, 2, 1.0), (1, 2, 1.0)], [side] * 3)
        return proven_bound(Certificate(Setup.NON_ANTIPODAL, [(0.5, 1.0)], 1.0, 100, [cut]))

    assert math.isfinite(proven(Fraction(2, 3)))
    with pytest.raises(FalseClaim, match="impossible"):
        proven(Fraction(2, 3) + Fraction(1, 10**12))
