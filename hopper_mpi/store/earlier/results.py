"""Bring a result that an earlier release stored up to date, as `parts.from_tree` reads it.

A result holds the best lawn (the region on which the grasshopper must land) for one problem, its
success probability P, and any certified upper bound on P. Jitter is a random spread of the jump's
angle θ, which earlier releases handled in two ways that are corrected here. Reading never changes
the file.

A result's `details` hold its provenance, including a record of each search (one try, with one
seed). An outline is a lawn on the sphere itself, and a certificate is the proof of a bound. A
jump's `terms` are its (angle, weight) pairs, and a trivial jump is 0 or π. A jump is the
grasshopper's hop, and a problem is a rule for lawns, a jump and an area. A grid is a set of sites
that sample the sphere.
"""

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
    """Return the result with its P on the grid corrected for the old normalisation of jitter.

    Releases up to 0.3 divided the sum for a Gaussian jitter G by sin θ, in place of ∫ sin r G(r)
    dr. So each angle's term of P was multiplied by ∫ sin r G(r) dr / sin θ. Only a stored P that
    matches the old formula is corrected, so that a false one stays false.

    That integral is `jitter.circumference`. A match is to 2e-9, times any larger `jump.scale`,
    which is Σ |weight|.
    """
    jump = result.jump
    grid, lawns, claim = grid_lawn(result)
    old_value = new_value = 0.0
    for theta, weight in jump.terms:
        part = probability(grid, lawns, replace(jump, terms=((theta, weight),)))
        jitter = jump.jitter_at(theta)
        factor = 1 if not jitter else jitter.circumference(theta) / math.sin(theta)
        new_value += part
        old_value += part * factor
    is_old = abs(old_value - claim) <= 2e-9 * max(jump.scale, 1)
    return replace(result, grid_probability=new_value) if is_old else result


def _with_bound_set_aside(result: Result) -> Result:
    """Return the result with its bound moved to a group that is never shown or checked.

    Releases up to 0.4 could give a jittered result a bound that was proven only for no jitter.
    """
    details = dict(result.details)
    aside = BoundPart().stored(result) | {"bounding": details.pop("bounding", {})}
    bare = replace(result, details=details, certificate=None, certified_bound=None)
    return with_details(bare, **{WITHOUT_JITTER: aside})


def brought_up_to_date(result: Result, tree: Tree) -> Result:
    """Return the result in today's form. A result of this release comes back unchanged.

    `tree` holds the HDF5 group that the result was read from, whose missing entries show its age.
    """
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
    # Releases up to 0.4 named the start of an outline, but not the origin of that start.
    notes = subgroup(result.details, "sharpening")
    if "origin" not in notes and is_borrowed(notes.get("start")):
        result = with_details(result, sharpening=notes | {"origin": str(Origin.NEIGHBOUR)})
    # Release 0.3 stored one survey of transitions, directly in `stages/transitions`.
    if "curve" in (record := stage_record(result, "transitions")):
        result = with_stage_record(result, "transitions", named_record(record))
    if RECORDS not in tree:
        result = with_details(result, **{RECORDS: earlier_records(result, shift)})
    return result


def unnamed_stages(plan: Tree) -> list[str]:
    """Return the name of the stage (the kind of work) of each task in a stored plan.

    This is for plans of releases up to 0.2, which listed only searches, with a flag for a second
    pass. A plan is the list of a run's tasks, from which `runtime/backlog.py` tells what is left
    undone.
    """
    flags = stored_array(plan, "second_pass", "bu", 1)
    return ["second_pass" if is_second else "search" for is_second in flags]
