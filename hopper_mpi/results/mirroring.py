"""Results that follow from others: at π − θ, at a twin angle, and with one lawn taken as two."""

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
    details = {name: value for name, value in result.details.items() if name != "bounding"}
    return replace(result, details=details, certificate=None, certified_bound=None)


def at_jump(result: Result, jump: Jump) -> Result:
    """The result at its own jump, or for two lawns at π minus that, where L2 is complemented."""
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
    """An antipodal result with its complement for L2, which scores the same.

    Its outline is in its own frame.
    """
    lawns = None if result.lawns is None else mirrored(result.lawns[[0, 0]])
    own = own_outline(result)
    outline = own and mirror_image(Outline.of(2 * own.lawns))
    problem = replace(result.problem, setup=Setup.TWO_LAWN)
    pair = replace(result, problem=problem, lawns=lawns, outline=outline, details={})
    return _without_bound(pair)


def moved_to(result: Result, jump: Jump) -> Result:
    """The result at a jump that agrees with its own to nine decimals, without its bound."""
    if result.jump.is_same(jump):
        return result
    moved = _without_bound(replace(result, problem=replace(result.problem, jump=jump)))
    if result.analytic or result.grid is None or result.lawns is None:
        return moved
    return replace(moved, grid_probability=probability(result.grid, result.lawns, jump))
