"""Bringing what earlier releases stored up to date, as it is read."""

import math
from dataclasses import replace

from hopper_mpi.model.probability import probability
from hopper_mpi.outlines.outline import Origin
from hopper_mpi.results.bound import WITHOUT_JITTER, BoundPart
from hopper_mpi.results.result import (
    Result,
    Tree,
    grid_lawn,
    stage_record,
    stored_array,
    subgroup,
    with_details,
    with_stage_record,
)
from hopper_mpi.results.searches import RECORDS
from hopper_mpi.store.earlier.outlines import is_borrowed
from hopper_mpi.store.earlier.records import earlier_records
from hopper_mpi.transitions.rows import named_record


def _with_jitter_normalised(result: Result) -> Result:
    """Releases up to 0.3 divided a Gaussian's sum by sin θ, in place of ∫ sin r G(r) dr.

    Only a P that is right by that formula is corrected, so that a false one stays false.
    """
    jump = result.jump
    grid, lawns, claim = grid_lawn(result)
    then = now = 0.0
    for theta, weight in jump.terms:
        part = probability(grid, lawns, replace(jump, terms=((theta, weight),)))
        jitter = jump.jitter_at(theta)
        factor = 1 if not jitter else jitter.circumference(theta) / math.sin(theta)
        now += part
        then += part * factor
    is_old = abs(then - claim) <= 2e-9 * max(jump.scale, 1)
    return replace(result, grid_probability=now) if is_old else result


def _with_bound_set_aside(result: Result) -> Result:
    """Releases up to 0.4 could give a jittered result a bound, which was for no jitter."""
    details = dict(result.details)
    aside = BoundPart().stored(result) | {"bounding": details.pop("bounding", {})}
    bare = replace(result, details=details, certificate=None, certified_bound=None)
    return with_details(bare, **{WITHOUT_JITTER: aside})


def brought_up_to_date(result: Result, tree: Tree) -> Result:
    """`tree` is the group that it was read from."""
    shift = 0.0
    if (
        result.jump.jitter
        and result.grid
        and not result.jump.is_trivial
        and "jitter_normalised" not in tree
    ):
        result = _with_jitter_normalised(result)
        shift = grid_lawn(result).probability - float(tree["probability"])
    if result.jump.jitter and result.certificate and '"jitter"' not in result.certificate:
        result = _with_bound_set_aside(result)
    notes = subgroup(result.details, "sharpening")
    if "origin" not in notes and is_borrowed(notes.get("start")):
        result = with_details(result, sharpening=notes | {"origin": str(Origin.NEIGHBOUR)})
    # Release 0.3 had room for the record of one gap, in `stages/transitions` itself.
    if "curve" in (record := stage_record(result, "transitions")):
        result = with_stage_record(result, "transitions", named_record(record))
    if RECORDS not in tree:
        result = with_details(result, **{RECORDS: earlier_records(result, shift)})
    return result


def unnamed_stages(plan: Tree) -> list[str]:
    """The stage of each task in a plan of a release up to 0.2, which listed searches alone."""
    flags = stored_array(plan, "second_pass", "bu", 1)
    return ["second_pass" if is_second else "search" for is_second in flags]
