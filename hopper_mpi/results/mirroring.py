"""Derive one result from another with no search: at π − θ, as two lawns, or at a nearby θ.

A lawn is the region on which the grasshopper must land, and P is the probability that a jump of
angle θ succeeds. The `two_lawn` setup has two antipodal lawns, and a jump must go from L1 to
outside L2. A jump of π − θ lands opposite to where one of θ could, so

    P(L1, L2; θ) = P(L1, complement of L2; π − θ).

Such a pair of results are mirror images, and only the one at θ ≤ π/2 is searched. The stages and
`solving/` use this file to get the other.

A `result` is what is known of one problem: its lawns on a grid, its outline (the lawn on the sphere
itself), and an upper bound on P with its proof, the certificate. An antipodal lawn holds one of
each pair of opposite points. A `jump` is an angle or a weighted mix of angles, with a `kernel` that
smooths or spreads it. An analytic result is the known answer at θ = 0 or π. A setup is the rule
that lawns obey, and a problem is a setup, a jump and an area. A grid is a set of sites that sample
the sphere.
"""

from dataclasses import replace

from hopper_mpi.bounds.certificate import from_json
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.lawns import mirrored
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Setup
from hopper_mpi.outlines.outline import Outline, mirror_image
from hopper_mpi.results.bound import is_sealed, sealed
from hopper_mpi.results.outline import own_outline
from hopper_mpi.results.result import Result


def _without_bound(result: Result) -> Result:
    """Return the result without its upper bound, its certificate, or the notes on them."""
    details = {name: value for name, value in result.details.items() if name != "bounding"}
    return replace(result, details=details, certificate=None, certified_bound=None)


def at_jump(result: Result, jump: Jump) -> Result:
    """Return the result at `jump`, which must be its own jump or, for two lawns, its mirror image.

    For the image, L2 is complemented on the grid and in the outline. The upper bound on P is kept
    only if its certificate holds exactly at the mirrored angle, and it stays marked as proven if it
    was.
    """
    if (over_pi(result.theta), result.jump.kernel) == (over_pi(jump.theta), jump.kernel):
        return result
    image = replace(
        result,
        problem=replace(result.problem, jump=jump),
        lawns=None if result.lawns is None else mirrored(result.lawns),
        outline=result.outline and mirror_image(result.outline),
    )
    if not result.certificate:
        return image
    if not (certificate := from_json(result.certificate).mirrored(jump)):
        return _without_bound(image)  # the angles are mirror images only to nine decimals
    image = replace(image, certificate=certificate.to_json())
    return sealed(image) if is_sealed(result) else image


def as_two_lawns(result: Result) -> Result:
    """Return an antipodal result as a `two_lawn` result with the same P: L2 is L1's complement.

    The outline is in the frame in which it was found, not turned onto the grid. The details are
    dropped, and so is the upper bound, which does not hold for two lawns. This lets an antipodal
    result compete in that setup, or be a start for a search there.
    """
    lawns = None if result.lawns is None else mirrored(result.lawns[[0, 0]])
    own = own_outline(result)
    outline = own and mirror_image(Outline.of(2 * own.lawns))
    problem = replace(result.problem, setup=Setup.TWO_LAWN)
    pair = replace(result, problem=problem, lawns=lawns, outline=outline, details={})
    return _without_bound(pair)


def moved_to(result: Result, jump: Jump) -> Result:
    """Return the result at a jump that agrees with its own to nine decimals of θ/π.

    Such jumps share a place in a file. Unless they are the same, the grid's P is computed again,
    and the upper bound is dropped, since it is proven for one exact angle. Merging uses this to
    bring two such results to one jump.
    """
    if result.jump.is_same(jump):
        return result
    moved = _without_bound(replace(result, problem=replace(result.problem, jump=jump)))
    if result.analytic or result.grid is None or result.lawns is None:
        return moved
    return replace(moved, grid_probability=probability(result.grid, result.lawns, jump))
