import math

import pytest

from hopper_mpi.bounds.certify import certify
from hopper_mpi.bounds.checking import check_certificate
from hopper_mpi.model.jump import parse_jump
from hopper_mpi.model.problem import Problem, Setup


def certificate(setup, theta, effort="quick"):
    found, failure = certify(Problem(Setup(setup), parse_jump(theta)), effort)
    assert failure is None
    return found


def test_two_lawns_mirror_their_certificate():
    mirrored = certificate("two_lawn", "0.29pi").mirrored(parse_jump("0.71pi"))
    assert check_certificate(mirrored) == pytest.approx(
        certificate("two_lawn", "0.71pi").bound, abs=1e-6
    )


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
    "jump must be a list of 1 or more items": lambda data: data.update(jump=[]),
    "a point must be a list of 3 items": lambda data: data["cuts"][0]["points"][0].pop(),
    "times its degree are over the limit of 20,000,000,000": lambda data: data.update(
        degree=10**6, cuts=[{"points": [[0, 0, 1]] * 5, "pairs": [[0, 1, 0]] * 25}] * 801
    ),
    "over the limit of 16 MB": lambda data: " " * (17 << 20),
}


@pytest.mark.parametrize("message", MALFORMED)
def test_malformed_certificates_exit_2(verdict, message):
    status, text = verdict(MALFORMED[message])
    assert status == 2, text
    assert message in text, text
