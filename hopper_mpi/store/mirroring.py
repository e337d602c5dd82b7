"""Results that follow from others: two lawns at π − θ, and one lawn taken as two."""

from dataclasses import replace

import numpy as np

from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.setups import Setup, mirrored
from hopper_mpi.outlines.outline import Outline, facing
from hopper_mpi.store.proven import is_sealed, sealed
from hopper_mpi.store.result import Result, jump_fields, runners_up


def at_jump(result: Result, jump: Jump) -> Result:
    """The result at its own jump, or for two lawns at π minus that, where L2 is complemented."""
    if over_pi(result.theta) == over_pi(jump.theta):
        return result
    image = replace(result, lawns=mirrored(result.lawns), **jump_fields(jump))
    if len(rivals := runners_up(result)):
        packed = np.packbits(list(map(mirrored, rivals)), axis=2)
        image = replace(image, details=image.details | {"runners_up": packed})
    if result.outline:
        image = replace(image, outline=Outline.of(facing(result.outline.lawns)))
    if result.certificate:
        from hopper_mpi.bounds.certificate import from_json

        image = replace(image, certificate=from_json(result.certificate).mirrored(jump).to_json())
        image = sealed(image) if is_sealed(result) else image
    return image


def as_two_lawns(result: Result) -> Result:
    """An antipodal result with its complement for L2, which scores the same."""
    lawns = mirrored(result.lawns[[0, 0]])
    outline = result.outline and Outline.of(facing(2 * result.outline.lawns))
    unbounded = replace(result, certificate=None, certified_bound=None)
    return replace(unbounded, setup=Setup.TWO_LAWN, lawns=lawns, outline=outline, details={})
