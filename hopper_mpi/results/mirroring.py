"""Results that follow from others: at π − θ, at a twin angle, and with one lawn taken as two."""

from dataclasses import replace

import numpy as np

from hopper_mpi.bounds.certificate import from_json
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.lawns import mirrored
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Setup
from hopper_mpi.outlines.outline import Outline, with_l2_flipped
from hopper_mpi.results.bound import is_sealed, sealed
from hopper_mpi.results.lawn import rescored, runners_up
from hopper_mpi.results.result import Result


def at_jump(result: Result, jump: Jump) -> Result:
    """The result at its own jump, or for two lawns at π minus that, where L2 is complemented."""
    if over_pi(result.theta) == over_pi(jump.theta):
        return result
    image = replace(
        result, lawns=mirrored(result.lawns), problem=replace(result.problem, jump=jump)
    )
    if len(rivals := runners_up(result)):
        packed = np.packbits(list(map(mirrored, rivals)), axis=2)
        image = replace(image, details=image.details | {"runners_up": packed})
    if result.outline:
        image = replace(image, outline=Outline.of(with_l2_flipped(result.outline.lawns)))
    if result.certificate:
        image = replace(image, certificate=from_json(result.certificate).mirrored(jump).to_json())
        image = sealed(image) if is_sealed(result) else image
    return image


def as_two_lawns(result: Result) -> Result:
    """An antipodal result with its complement for L2, which scores the same."""
    lawns = mirrored(result.lawns[[0, 0]])
    outline = result.outline and Outline.of(with_l2_flipped(2 * result.outline.lawns))
    problem = replace(result.problem, setup=Setup.TWO_LAWN)
    pair = Result(problem, result.grid, result.grid_probability, lawns)
    return replace(pair, outline=outline, sharp_probability=result.sharp_probability)


def moved_to(result: Result, jump: Jump) -> Result:
    """The result at a jump that agrees with its own to nine decimals, without its bound."""
    if result.jump.is_same(jump):
        return result
    details = {name: value for name, value in result.details.items() if name != "bounding"}
    problem = replace(result.problem, jump=jump)
    moved = replace(
        result, problem=problem, details=details, certificate=None, certified_bound=None
    )
    if result.analytic:
        return moved
    return rescored(moved, probability(result.grid, result.lawns, jump))
