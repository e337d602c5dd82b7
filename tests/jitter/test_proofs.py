"""These tests cover bounds with jitter. The eigenvalues are checked by adaptive quadrature."""

import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import eval_legendre
from spreads import BOX, RAMP, SPREADS, gaussian, table

import hopper_mpi as hop
from hopper_mpi.bounds import jitter as proven
from hopper_mpi.bounds.certificate import Certificate, from_json
from hopper_mpi.bounds.certify import certify
from hopper_mpi.bounds.checking import check_certificate, proven_bound
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.bounds.rounding import precision
from hopper_mpi.jobs.values import kernels
from hopper_mpi.model.jitter import mean_legendre
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup


def jitter_of(spread):
    return kernels(spread.kernel)[0]


def spectrum(spread, angle, degree):
    with precision():
        return proven.jittered_spectrum.__wrapped__(jitter_of(spread), angle, degree)


def eigenvalue(spread, ell, theta):
    return spread.mean(lambda r: eval_legendre(ell, math.cos(r)), theta)


@pytest.mark.parametrize("spread", SPREADS.values(), ids=SPREADS)
@pytest.mark.parametrize("angle", [Fraction(1, 50), Fraction(29, 100), Fraction(49, 50)])
def test_eigenvalues_are_those_of_the_distribution(spread, angle):
    ells = [1, 2, 7, 60]
    expected = [eigenvalue(spread, ell, math.pi * angle) for ell in ells]
    values, errors, _ = spectrum(spread, angle, 60)
    assert values[ells] == pytest.approx(expected, abs=1e-10)
    assert errors[ells].max() < 1e-7


@pytest.mark.parametrize("spread", [BOX, RAMP, gaussian(0.002)], ids=["box", "ramp", "narrow"])
def test_degrees_beyond_the_rule_stay_within_their_errors_and_the_tail(spread, monkeypatch):
    monkeypatch.setattr(proven, "_MOST_WORK", 100)
    values, errors, tail = spectrum(spread, Fraction(3, 10), 200)
    true = mean_legendre(jitter_of(spread), 0.3 * math.pi, 1000)
    assert not values[100:].any()
    assert (np.abs(true[1:201] - values[1:]) <= errors[1:]).all()
    assert tail / 10 < np.abs(true[201:]).max() <= tail


@pytest.mark.parametrize("scale", [5e-324, 1e300])
def test_the_scale_of_a_table_changes_no_eigenvalue(scale):
    found = spectrum(table([-0.05, 0.05], [scale, scale]), Fraction(3, 10), 60)
    assert found.values == pytest.approx(spectrum(BOX, Fraction(3, 10), 60).values, abs=1e-14)
    assert found.errors.max() < 1e-7


@pytest.mark.parametrize("spread", [RAMP, gaussian(0.05)], ids=["ramp", "gauss"])
def test_a_rule_with_too_few_nodes_owns_up_to_its_remainder(spread, monkeypatch):
    monkeypatch.setattr(proven, "_NODES_A_RADIAN", 0.25)
    values, errors, _ = spectrum(spread, Fraction(3, 10), 300)
    misses = np.abs(mean_legendre(jitter_of(spread), 0.3 * math.pi, 300) - values)[1:]
    assert misses.max() > 1e-10
    assert (misses <= errors[1:]).all()


@pytest.mark.parametrize(
    ("setup", "area", "angle", "ell", "sign"),
    [
        (Setup.ANTIPODAL, 0.5, 0.29, 1, 1),
        (Setup.TWO_LAWN, 0.5, 0.7, 1, -1),
        (Setup.NON_ANTIPODAL, 0.25, 0.85, 2, 1),
    ],
)
def test_with_no_cuts_the_bound_is_the_best_eigenvalue(setup, area, angle, ell, sign):
    certificate = Certificate(setup, [(angle, 1.0)], 1.0, 2000, [], area, [], jitter_of(RAMP))
    fixed = (2 * area - 1) ** 2
    correlation = fixed + (1 - fixed) * sign * eigenvalue(RAMP, ell, angle * math.pi)
    assert proven_bound(certificate) == pytest.approx(1 - (1 - correlation) / (4 * area), abs=1e-7)


def test_a_certificate_that_stops_early_pays_for_the_jitters_tail():
    best = max(eigenvalue(BOX, ell, 0.95 * math.pi) for ell in range(15, 31, 2))
    early = Certificate(Setup.ANTIPODAL, [(0.95, 1.0)], 1.0, 5, [], jitter=jitter_of(BOX))
    assert proven_bound(early) >= (1 + best) / 2


@pytest.fixture(scope="module")
def certificate():
    problem = Problem(Setup.TWO_LAWN, Jump.at(math.pi / 4, jitter_of(gaussian(0.02))))
    return certify(problem, "quick").certificate


def test_at_chsh_the_bound_is_within_0_004_of_the_hemisphere(certificate):
    hemisphere = gaussian(0.02).mean(lambda r: 1 - r / math.pi, math.pi / 4)
    assert hemisphere <= certificate.bound <= hemisphere + 0.004


def test_a_certificates_text_holds_its_jitter(certificate):
    assert json.loads(certificate.to_json())["jitter"] == {"sigma": 0.02}
    assert check_certificate(from_json(certificate.to_json())) == certificate.bound


@pytest.mark.parametrize("other", [None, jitter_of(gaussian(0.01))])
def test_a_certificate_proves_nothing_of_another_jitter(certificate, other):
    with pytest.raises(FalseClaim):
        check_certificate(replace(certificate, jitter=other))


@pytest.mark.parametrize(
    ("jitter", "message"),
    [
        ({"sigma": 0.6}, "sigma is 0.6"),
        ({"sigma": 0}, "above 0"),
        ("gaussian", "has no 'offsets'"),
        ({"offsets": [0, 0.1], "densities": [1, -1]}, "negative"),
        ({"offsets": [-3, -2], "densities": [1, 1]}, "past 0 or π"),
    ],
)
def test_a_malformed_jitter_is_refused(certificate, jitter, message):
    with pytest.raises(hop.InputError, match=message):
        from_json(json.dumps(json.loads(certificate.to_json()) | {"jitter": jitter}))
