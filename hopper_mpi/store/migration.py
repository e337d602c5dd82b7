"""Bringing what earlier releases stored up to date, as it is read."""

import contextlib
import math
import shutil
from dataclasses import asdict, replace

from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.probability import probability
from hopper_mpi.search.settings import PRESETS, Settings
from hopper_mpi.store.archive import DamagedError
from hopper_mpi.store.result import Result, Tree, jump_of, named_record, rescored, subgroup
from hopper_mpi.store.workspace import Workspace, read_archive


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


#: What signed each effort's searches up to release 0.3. It signs them still, so that no finished
#: search is repeated unasked.
_SIGNED = {
    "quick": {"usual_sweeps": 6, "start_sweeps": 40, "finalists": 2, "random_work": 0.025e9},
    "normal": {"usual_sweeps": 40, "start_sweeps": 300, "finalists": 16, "random_work": 1e9},
    "deep": {"usual_sweeps": 300, "start_sweeps": 900, "finalists": 48, "random_work": 1e10},
}


def signed_settings(settings: Settings) -> list[tuple[str, object]]:
    """The effort's frozen values, and over them whatever the job has changed."""
    own, preset = asdict(settings), asdict(PRESETS[settings.effort])
    signed = {name: own[name] for name in ("temperatures", "structured_starts", "levels", "method")}
    changed = {name: value for name, value in own.items() if value != preset[name]}
    return sorted((signed | {"exchanges": True} | _SIGNED[settings.effort] | changed).items())


def remove_second_pass(workspace: Workspace) -> None:
    """Up to release 0.3, a second pass kept copies of stored lawns, which nothing resumes from."""
    shutil.rmtree(workspace.folder / "first-pass", ignore_errors=True)
    for path in workspace.checkpoints:
        with contextlib.suppress(DamagedError):
            if (read_archive(path) or {}).get("point", "").endswith("(second pass)"):
                path.unlink()
