"""Checking a whole certificate: the bound that it implies, and the proofs of its inequalities.

A certificate claims an upper bound on P, the chance that a jump from a lawn lands on the lawn.
`proof` derives the bound, assuming the certificate's *spectral inequalities*, which limit a lawn's
power spectrum. Their branch-and-bound proofs have too many *boxes* to store, so they are searched
for again here. The command `verify` and the readers of stored bounds use this module.

An inequality says that Σ weight × power ≤ `most`, over *bands* of harmonics up to the degree `top`,
and its proof may take `boxes` boxes. A certificate's *cuts* are inequalities on the colours of a
few points, whose `sides` are their exact distances. `setup.layers` is its number of lawns. A `team`
is the MPI ranks that share a proof.

A *lawn* is a region of the sphere, and a *jump* moves by a given angle in a random direction. The
`setup` is the rule that lawns obey, and `area` is a lawn's share of the sphere.
"""

from hopper_mpi.bounds.certificate import USUAL_TOP, Certificate, Inequality
from hopper_mpi.bounds.proof import FalseClaim, implied_bound
from hopper_mpi.bounds.spectral.proving import prove
from hopper_mpi.support.team import ALONE, Team

#: How far in P the claim of a certificate without exact sides may be below what it proves. Such a
#: claim was worked out in floats.
_ROUNDED_CLAIM = 1e-9
#: The inequalities that this process has seen proven. A team proves them again, to stay in step.
_checked: set[tuple] = set()


def _name(inequality: Inequality, certificate: Certificate) -> tuple:
    """Return the key under which `_checked` remembers that an inequality is proven.

    Complementing the second of two lawns swaps the bands' signs, so both forms have one key.
    """
    forms = (inequality, inequality.mirrored()) if certificate.setup.layers == 2 else (inequality,)
    weights = min(tuple(sorted(form.weights.items())) for form in forms)
    return certificate.setup, certificate.area, weights, inequality.most, inequality.boxes


def unchecked_boxes(certificate: Certificate) -> float:
    """Return the most work that `prove_inequalities` would do, in boxes of the degree USUAL_TOP.

    A box's cost grows as the cube of the inequality's highest degree. Readers of stored bounds use
    this to refuse a proof that would take too long.
    """
    unchecked = (one for one in certificate.inequalities if _name(one, certificate) not in _checked)
    return sum(one.boxes * max(one.top / USUAL_TOP, 1) ** 3 for one in unchecked)


def prove_inequalities(certificate: Certificate, team: Team = ALONE) -> None:
    """Prove each of the certificate's inequalities, or raise FalseClaim on every rank of `team`."""
    for inequality in certificate.inequalities:
        if (name := _name(inequality, certificate)) not in _checked or team.size > 1:
            prove(inequality, certificate.setup, certificate.area, team)
            _checked.add(name)


def proven_bound(certificate: Certificate) -> float:
    """Return a float that no lawn's P exceeds. The certificate's own claim plays no part.

    Readers of stored bounds use it. Raise FalseClaim if a cut or an inequality fails.
    """
    bound = implied_bound(certificate)
    prove_inequalities(certificate)
    return bound


def check_certificate(certificate: Certificate, team: Team = ALONE) -> float:
    """Return the bound that is proven. Raise FalseClaim if it is above the one that is claimed.

    A program that gives its cuts no exact sides worked in floats, so its claim may be rounded down,
    by up to `_ROUNDED_CLAIM`. The ranks of `team` share the inequalities' proofs.
    """
    is_rounded = certificate.cuts and not any(cut.sides for cut in certificate.cuts)
    proven = implied_bound(certificate)
    if not proven <= certificate.bound + (_ROUNDED_CLAIM if is_rounded else 0):
        raise FalseClaim(f"it claims P ≤ {certificate.bound!r}, but proves only P ≤ {proven!r}")
    prove_inequalities(certificate, team)
    return proven
