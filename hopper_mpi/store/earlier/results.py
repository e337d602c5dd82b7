"""Bringing what earlier releases stored up to date, as it is read."""

import math
from dataclasses import asdict, replace

from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.probability import probability
from hopper_mpi.results.lawn import rescored
from hopper_mpi.results.result import Result, Tree, stage_record, with_stage_record
from hopper_mpi.search.settings import PRESETS, Settings
from hopper_mpi.transitions.rows import named_record


def _with_jitter_normalised(result: Result) -> Result:
    """Releases up to 0.3 divided a Gaussian's sum by sin θ, in place of ∫ sin r G(r) dr.

    Only a P that is right by that formula is corrected, so that a false one stays false.
    """
    jump = result.jump
    then = now = 0.0
    for theta, weight in jump.terms:
        part = probability(result.grid, result.lawns, replace(jump, terms=((theta, weight),)))
        factor = 1 if is_endpoint(theta) else jump.kernel.circumference(theta) / math.sin(theta)
        now += part
        then += part * factor
    is_old = abs(then - result.grid_probability) <= 2e-9 * max(jump.scale, 1)
    return rescored(result, now) if is_old else result


def brought_up_to_date(result: Result, tree: Tree) -> Result:
    """`tree` is the group that it was read from."""
    if result.jump.has_jitter and not result.jump.is_trivial and "jitter_normalised" not in tree:
        result = _with_jitter_normalised(result)
    # Release 0.3 had room for the record of one gap, in `stages/transitions` itself.
    if "curve" in (record := stage_record(result, "transitions")):
        result = with_stage_record(result, "transitions", named_record(record))
    return result


def planned_stages(plan: Tree) -> list[str]:
    """The stage of each task in a file's plan. Releases up to 0.2 listed searches alone."""
    if "stage" in plan:
        return [name.decode() for name in plan["stage"]]
    return ["second_pass" if is_second else "search" for is_second in plan.get("second_pass", [])]


#: What signed each effort's searches up to release 0.3. It signs them still, so that no finished
#: search is repeated unasked.
_SIGNED = {
    "quick": {"usual_sweeps": 6, "start_sweeps": 40, "finalists": 2, "random_work": 0.025e9},
    "normal": {"usual_sweeps": 40, "start_sweeps": 300, "finalists": 16, "random_work": 1e9},
    "deep": {"usual_sweeps": 300, "start_sweeps": 900, "finalists": 48, "random_work": 1e10},
}


def signed_settings(settings: Settings) -> list[tuple[str, object]]:
    """The effort's frozen values, and over them whatever the job has changed."""
    own = asdict(settings)
    preset = asdict(PRESETS[settings.effort])
    signed = {name: own[name] for name in ("temperatures", "structured_starts", "levels", "method")}
    changed = {name: value for name, value in own.items() if value != preset[name]}
    return sorted((signed | {"exchanges": True} | _SIGNED[settings.effort] | changed).items())
