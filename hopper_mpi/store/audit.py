"""Checking everything that a result claims, from its lawn, its outline and its certificate."""

import numpy as np

from hopper_mpi.errors import InputError
from hopper_mpi.model.probability import probability
from hopper_mpi.model.setups import check_antipodes, check_lawns
from hopper_mpi.outlines.score import ACCURACY, sharp_probability
from hopper_mpi.outlines.validity import check_outline
from hopper_mpi.store.result import Result, jump_of


def _lawn(result: Result) -> str | None:
    jump = jump_of(result)
    check_lawns(result.setup, result.grid, result.lawns)
    check_antipodes(result.setup, result.grid, jump)
    if jump.is_trivial and (result.grid.antipodes is None or result.analytic):
        # The sphere's own answer, which a grid's sites may only approach.
        exact = float(jump.theta < 1 or result.setup != "antipodal")
    else:
        exact = probability(result.grid, result.lawns, jump)
    if abs(exact - result.probability) <= 2e-9 * max(jump.scale, 1):
        return None
    return f"It claims P = {result.probability:.9f}, but scores {exact:.9f}."


def _outline(result: Result) -> str | None:
    if not result.outline or result.sharp_probability is None:
        return None
    jump, lawns = jump_of(result), result.outline.lawns
    check_outline(lawns, result.setup.is_antipodal)
    exact = sharp_probability(lawns, jump, result.setup.is_antipodal)
    if abs(exact - result.sharp_probability) <= ACCURACY * max(jump.scale, 1):
        return None
    claim = f"It claims a sharp P of {result.sharp_probability:.8f}"
    return f"{claim}, but its outline scores {exact:.8f}."


def _bound(result: Result) -> str | None:
    if result.certificate is None:
        return None if result.certified_bound is None else "Its bound has no certificate."
    from hopper_mpi.bounds.certificate import from_json
    from hopper_mpi.bounds.proof import FalseClaim, check_certificate

    certificate, jump = from_json(result.certificate), jump_of(result)
    own, proven = np.array(jump.terms), np.array(certificate.as_jump().terms)
    if (
        certificate.setup != result.setup
        or own.shape != proven.shape
        or np.abs(own - proven).max() > 1e-13
    ):
        return f"Its certificate is for another point: {certificate.setup} {certificate.as_jump()}."
    try:
        bound = check_certificate(certificate)
    except FalseClaim as error:
        return f"Its certificate is false: {error}."
    if not (result.certified_bound or 0.0) >= min(bound, certificate.bound):
        return (
            f"It claims P ≤ {result.certified_bound!r}, but its certificate proves only {bound!r}."
        )
    # The grid's P is no lower value: smoothing can lift it above the sphere's optimum.
    if (result.sharp_probability or -np.inf) > bound + ACCURACY * max(jump.scale, 1):
        return f"Its sharp P, {result.sharp_probability:.8f}, is above its bound, {bound:.8f}."
    return None


def false_claims(result: Result) -> list[str]:
    """A sentence for each."""
    faults = []
    for check in (_lawn, _outline, _bound):
        try:
            faults.append(check(result))
        except InputError as error:
            faults.append(str(error))
    return list(filter(None, faults))
