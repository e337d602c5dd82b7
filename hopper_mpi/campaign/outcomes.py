"""A task's outcome as a result, to be combined with the stored one."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from hopper_mpi.campaign.messages import Failure
from hopper_mpi.campaign.tasks import Stage, Task
from hopper_mpi.search.pipeline import Outcome
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.proven import sealed
from hopper_mpi.store.result import Key, Result, Tree, result_at, runners_up
from hopper_mpi.store.twins import at_jump

if TYPE_CHECKING:
    from hopper_mpi.bounds.certify import Certified
    from hopper_mpi.outlines.sharpen import Sharp


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def searched(collection: Collection, task: Task, outcome: Outcome, notes: Tree) -> Result:
    details: Tree = notes | {"analytic": False, "seed": task.seed, "finished": now()}
    details |= {"winning_start": outcome.origin, "diagnostics": outcome.diagnostics}
    details |= {"runners_up": outcome.runners_up}
    details["seeds"] = {
        "seed": np.array([task.seed]),
        "probability": np.array([outcome.probability]),
    }
    if task.stage is Stage.POLISH:
        stored, first = collection.get(task.keys[0]), task.needs[0].signature
        gain, before = outcome.probability - stored.probability, at_jump(stored, task.jump)
        if gain > 0 and not collection.workspace.first_pass.path(first).exists():
            collection.workspace.first_pass.save(first, {"lawns": stored.lawns})
        details = before.details | {"second_pass": notes | {"donor": outcome.origin, "gain": gain}}
        if gain > 3e-5:  # so it is another shape, and the old one is now a runner-up
            details["runners_up"] = np.packbits([before.lawns, *runners_up(before)[:1]], axis=2)
    grid, details["searches"] = collection.grids[task.grid], task.signature
    return result_at(task.setup, task.jump, grid, outcome.probability, outcome.lawns, details)


def bracketed(
    collection: Collection,
    task: Task,
    key: Key,
    outcome: "Sharp | Certified | Failure",
    notes: Tree,
    signature: str,
) -> Result:
    """The stored lawn with only this outcome. A failure has no mark, so it is retried."""
    stored = at_jump(collection.get(key), task.jump)
    details, mark = Tree(), {"searches": signature}
    bare = result_at(task.setup, task.jump, stored.grid, stored.probability, stored.lawns, details)
    if isinstance(outcome, Failure):
        return replace(bare, details=details | {"sharpening": notes | {"failure": outcome.cause}})
    if not isinstance(outcome, tuple):
        details |= mark | {"sharpening": notes | {"start": outcome.origin}}
        return replace(
            bare,
            details=details,
            outline=outcome.outline,
            sharp_probability=outcome.probability,
        )
    certificate, failure = outcome
    details |= {"bounding": notes | {"failure": failure}} if failure else mark | {"bounding": notes}
    proof = {"certificate": certificate.to_json(), "certified_bound": certificate.bound}
    return sealed(replace(bare, details=details, **proof))
