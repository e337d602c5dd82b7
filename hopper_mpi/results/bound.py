"""A result's upper bound on the success probability P: storing, merging and checking it.

A certificate is a proof, stored as JSON, that no lawn (the region on which the grasshopper must
land) has a P above the certified bound. It may rest on inequalities that are proven by dividing a
space into many boxes, so checking it takes from 20 ms to hours.

No command shows a bound below the one that is proven. To save repeating the proof, a bound that we
have proven is "sealed": a digest of the problem, the bound and the certificate is stored in
`details["bounding"]["proven"]`. The seal guards against edits and against other programs' rounding.
The `verify` command ignores it.

A `result` is all that is known at one point, which is a problem on a grid, and its `details` are
a nested dict (a `Tree`) of provenance and diagnostics. A problem is a setup (the rule that lawns
obey), a jump and an area. `jump.terms` lists the jump's (angle, weight) pairs. An outline is a
lawn on the sphere itself, and `sharp_slack` is the error allowed in its P.

`store/parts.py` calls the methods of the `Part` below, to store, read, merge and verify a
result. In `merged`, `old` and `new` are two results at one point, and `so_far` is their
combination, with the parts that have been merged already.

A jump is the grasshopper's hop through an angle θ, and a jitter is a random spread of θ. A grid is
a set of sites that sample the sphere.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hopper_mpi.bounds.certificate import NORMAL_BOXES, Certificate, from_json
from hopper_mpi.bounds.certify import Certified
from hopper_mpi.bounds.checking import proven_bound, unchecked_boxes
from hopper_mpi.bounds.proof import FalseClaim, implied_bound
from hopper_mpi.model.areas import HALF
from hopper_mpi.outlines.outline import sharp_slack
from hopper_mpi.results.result import Part, Result, Tree, digest, lawn_only, subgroup, with_details
from hopper_mpi.support.errors import InputError

#: The most boxes that are proven merely to read a file. It is enough for any certificate that the
#: effort `normal` makes. A longer, unsealed certificate is left out with a warning.
_BOXES_WHILE_READING = 2 * NORMAL_BOXES
#: The group that keeps a bound which an earlier release gave to a result with jitter (a spread of
#: the jump's angle), though it was proven for no jitter. It is never shown.
WITHOUT_JITTER = "bound_without_jitter"


def _seal(result: Result) -> str:
    """Return the digest of the result's problem, bound and certificate.

    The area and the jitter are left out at their defaults, which keeps older seals valid.
    """
    claim = (str(result.setup), result.jump.terms, result.certified_bound, result.certificate)
    area = () if result.area == HALF else (result.area,)
    jitter = (str(result.jump.jitter),) if result.jump.jitter else ()
    return digest(repr((*claim, *area, *jitter)).encode())


def is_sealed(result: Result) -> bool:
    """Return whether the stored seal shows that we have proven this bound and certificate."""
    return str(subgroup(result.details, "bounding").get("proven")) == _seal(result)


def sealed(result: Result) -> Result:
    """Return the result with a seal. Call this only when its bound has just been proven."""
    notes = subgroup(result.details, "bounding") | {"proven": _seal(result)}
    return replace(result, details=result.details | {"bounding": notes})


def unsealed(result: Result) -> Result:
    """Return the result without its seal, so that its certificate will be proven again.

    The `verify` command uses this, so as to trust no seal.
    """
    return with_details(result, bounding=subgroup(result.details, "bounding") | {"proven": ""})


def proven_at(result: Result, most_boxes: float = np.inf) -> tuple[float, Certificate]:
    """Return the bound that the result's certificate proves, and the parsed certificate.

    The inequalities of a sealed result are not proven again. Raises InputError if the certificate
    is missing, false or for another problem, or if it is unsealed and needs more than `most_boxes`
    boxes.
    """
    if result.certificate is None:
        raise InputError("Its bound has no certificate.")
    certificate = from_json(result.certificate)
    if not certificate.is_for(result.problem):
        raise InputError(f"Its certificate is for another point: {certificate.point}.")
    if unchecked_boxes(certificate) > most_boxes and not is_sealed(result):
        raise InputError(
            "Its certificate is not known to be proven, and is too long to prove while reading. "
            "'merge' proves it once, into a new file."
        )
    try:
        return (implied_bound if is_sealed(result) else proven_bound)(certificate), certificate
    except FalseClaim as error:
        raise InputError(f"Its certificate is false: {error}.") from None


def with_proven_bound(result: Result) -> Result:
    """Return the result sealed, with its bound raised to the proven figure if it was lower.

    A bound that cannot be proven within `_BOXES_WHILE_READING` is dropped with a warning. A result
    goes through this before it is shown or exported.
    """
    if (result.certificate is None and result.certified_bound is None) or is_sealed(result):
        return result
    try:
        proven, certificate = proven_at(result, _BOXES_WHILE_READING)
    except InputError as error:
        warnings.warn(f"{result.key}: {error} The bound is left out.", stacklevel=2)
        return replace(result, certificate=None, certified_bound=None)
    claim = result.certified_bound
    if certificate.bound < proven:
        result = replace(result, certificate=replace(certificate, bound=proven).to_json())
    if claim is None or not proven <= claim < np.inf:
        result = replace(result, certified_bound=proven)
    return sealed(result)


def with_bound(result: Result, certified: Certified, notes: Tree) -> Result:
    """Return the result's grid lawn with a newly proven bound, sealed, and no other parts.

    `notes` holds provenance, and is stored with any failure of the solver. `certified` is the
    certificate with the cause of any failure. The caller merges the returned result with the full
    one.
    """
    certificate, failure = certified
    bare = lawn_only(result, {"bounding": notes | ({"failure": failure} if failure else {})})
    return sealed(
        replace(bare, certificate=certificate.to_json(), certified_bound=certificate.bound)
    )


def _rank(result: Result) -> tuple:
    """Return a sort key by which the lower bound is the greater. Ties go by the certificate."""
    if result.certificate is None:
        return (False,)
    return True, -(result.certified_bound or 0.0), result.certificate


class BoundPart(Part):
    """Stores, merges and verifies the certificate and its bound."""

    names = ("certificate", "certified_bound", "bounding", WITHOUT_JITTER)

    def stored(self, result: Result) -> Tree:
        """Return the certificate, as a dataset of JSON bytes, and its bound, for the file."""
        tree: Tree = {}
        if result.certificate:
            tree["certificate"] = np.array(result.certificate.encode())
        if result.certified_bound is not None:
            tree["certified_bound"] = result.certified_bound
        return tree

    def read(self, result: Result) -> Result:
        """Return the result with the entries that `stored` wrote moved from `details` to fields."""
        details = dict(result.details)
        text = details.pop("certificate", None)
        claim = details.pop("certified_bound", None)
        return replace(
            result,
            details=details,
            certificate=None if text is None else np.asarray(text).item().decode(),
            certified_bound=None if claim is None else float(claim),
        )

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Return `so_far` with the lower of the two bounds, and its certificate and notes."""
        lower = max(new, old, key=_rank)
        notes = (result.details.get("bounding") for result in (lower, new, old))
        so_far = replace(
            so_far, certificate=lower.certificate, certified_bound=lower.certified_bound
        )
        earlier = old.details.get(WITHOUT_JITTER) or new.details.get(WITHOUT_JITTER)
        so_far = with_details(so_far, **{WITHOUT_JITTER: earlier})
        return with_details(so_far, bounding=next(filter(None, notes), None))

    def false_claims(self, result: Result) -> Iterator[str]:
        """Yield a sentence if the bound is missing or too low, or the outline's P exceeds it.

        Raises InputError if the certificate proves nothing for this problem.
        """
        claim, reached = result.certified_bound, result.outline_probability
        if result.certificate is None and claim is None:
            return
        proven, certificate = proven_at(result)
        if claim is None:
            yield "Its certificate has no certified_bound."
        elif not (least := min(claim, certificate.bound)) >= proven:
            yield f"It claims P ≤ {least!r}, but its certificate proves only P ≤ {proven!r}."
        # The grid's P is not compared, since smoothing can lift it above the sphere's optimum.
        if reached is not None and reached > proven + sharp_slack(result.jump):
            yield f"Its outline's P, {reached:.8f}, is above its bound, {proven!r}."

    def failure(self, result: Result) -> str | None:
        """Return a sentence on why the linear programs' solver failed, or None if it did not.

        The result then has only the spectral bound, which comes from the jump's eigenvalues
        alone.
        """
        cause = subgroup(result.details, "bounding").get("failure")
        return cause and f"The solver failed at {result.key}, which has the spectral bound: {cause}"
