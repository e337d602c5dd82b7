"""Keeping a stored bound to what its certificate proves, before anything shows it.

A proof takes 20 ms, so a bound that we have proven carries a digest of itself and its certificate.
That guards against edits and against other programs' rounding. `verify` ignores it.
"""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hopper_mpi.store.result import Result, digest, jump_of, key_of, subgroup
from hopper_mpi.support.errors import InputError

if TYPE_CHECKING:
    from hopper_mpi.bounds.certificate import Certificate


def _seal(result: Result) -> str:
    claim = (str(result.setup), jump_of(result).terms, result.certified_bound, result.certificate)
    return digest(repr(claim).encode())


def is_sealed(result: Result) -> bool:
    return str(subgroup(result.details, "bounding").get("proven")) == _seal(result)


def sealed(result: Result) -> Result:
    """For a result whose bound has just been proven."""
    notes = subgroup(result.details, "bounding") | {"proven": _seal(result)}
    return replace(result, details=result.details | {"bounding": notes})


def proven_at(result: Result) -> tuple[float, "Certificate"]:
    """What its certificate proves at its point, and that. Raises InputError if it is nothing."""
    from hopper_mpi.bounds.certificate import from_json
    from hopper_mpi.bounds.proof import FalseClaim, proven_bound

    if result.certificate is None:
        raise InputError("Its bound has no certificate.")
    certificate = from_json(result.certificate)
    if certificate.setup != result.setup or not jump_of(result).is_same(certificate.as_jump()):
        raise InputError(f"Its certificate is for another point: {certificate.point}.")
    try:
        return proven_bound(certificate), certificate
    except FalseClaim as error:
        raise InputError(f"Its certificate is false: {error}.") from None


def with_proven_bound(result: Result) -> Result:
    """With its bound raised to the proven figure, or left out if there is no proof."""
    if (result.certificate is None and result.certified_bound is None) or is_sealed(result):
        return result
    try:
        proven, certificate = proven_at(result)
    except InputError as error:
        warnings.warn(f"{key_of(result)}: {error} The bound is left out.", stacklevel=2)
        return replace(result, certificate=None, certified_bound=None)
    claim = result.certified_bound
    if certificate.bound < proven:
        result = replace(result, certificate=replace(certificate, bound=proven).to_json())
    if claim is None or not proven <= claim < np.inf:
        result = replace(result, certified_bound=proven)
    return sealed(result)
