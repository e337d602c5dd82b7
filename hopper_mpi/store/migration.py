"""Bringing what earlier releases stored up to date, as it is read."""

import math
from dataclasses import replace

from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.probability import probability
from hopper_mpi.store.result import Result, Tree, jump_of, named_record, rescored, subgroup


def with_jitter_normalised(result: Result) -> Result:
    """Releases up to 0.3 divided a Gaussian's sum by sin θ, in place of ∫ sin r G(r) dr.

    Only a P that is right by that formula is corrected, so that a false one stays false.
    """
    jump, then, now = jump_of(result), 0.0, 0.0
    if jump.is_trivial:
        return result
    for theta, weight in jump.terms:
        part = probability(result.grid, result.lawns, replace(jump, terms=((theta, weight),)))
        now += part
        then += part * (
            1 if is_endpoint(theta) else jump.kernel.circumference(theta) / math.sin(theta)
        )
    is_old = abs(then - result.grid_probability) <= 2e-9 * max(jump.scale, 1)
    return rescored(result, now) if is_old else result


def with_named_transitions(details: Tree) -> Tree:
    """Release 0.3 had room for the record of one gap, in `stages/transitions` itself."""
    stages = subgroup(details, "stages")
    if "curve" not in (record := subgroup(stages, "transitions")):
        return details
    return details | {"stages": stages | {"transitions": named_record(record)}}
