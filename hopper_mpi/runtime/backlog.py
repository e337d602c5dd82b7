"""The tasks that a results file lists in its group `plan`, and those of them that are not done.

`plan` holds the latest job's tasks. Its subgroup `unfinished` holds what other jobs left undone:
earlier ones in this file, and those of files that were merged into it.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hopper_mpi.results.result import Tree, stored_array, subgroup
from hopper_mpi.stages import STAGES
from hopper_mpi.store.collection import Entry
from hopper_mpi.store.earlier.results import unnamed_stages
from hopper_mpi.support.spelling import counted

#: The `outcome` of a run that did all its tasks.
FINISHED = "finished"
#: A message names this many of the points that a stage has left.
_NAMED = 3
_STAGES = {stage.name: stage for stage in STAGES}


class PlannedTask(NamedTuple):
    stage: str
    #: The path of its result's group.
    result: str
    signature: str

    def is_done(self, entries: Mapping[str, Entry]) -> bool:
        """`entries` holds the file's results by path. A stage that no longer exists has no work."""
        if self.stage not in _STAGES:
            return True
        entry = entries.get(self.result)
        return bool(entry and _STAGES[self.stage].is_recorded(self.signature, entry))


def tasks_tree(tasks: Sequence[PlannedTask]) -> Tree:
    """The datasets that list these tasks."""
    return {
        "stage": np.array([task.stage.encode() for task in tasks], bytes),
        "result": np.array([task.result.encode() for task in tasks], bytes),
        "search": np.array([task.signature.encode() for task in tasks], bytes),
    }


def tasks_in(tree: Tree) -> list[PlannedTask]:
    """The inverse of `tasks_tree`."""
    stages, paths, signatures = (
        [text.decode(errors="replace") for text in stored_array(tree, name, "S", 1)]
        for name in ("stage", "result", "search")
    )
    return list(map(PlannedTask, stages or unnamed_stages(tree), paths, signatures))


def not_done(tasks: Iterable[PlannedTask], entries: Mapping[str, Entry]) -> list[PlannedTask]:
    """Those of the tasks whose outcomes a user would miss."""
    undone = (task for task in dict.fromkeys(tasks) if not task.is_done(entries))
    return [task for task in undone if not _STAGES[task.stage].only_saves_time]


def backlog(plan: Tree, run: Tree, entries: Mapping[str, Entry]) -> list[PlannedTask]:
    """All that is left undone, by any job. `run` is the record of the latest."""
    latest = [] if run.get("outcome") == FINISHED else tasks_in(plan)
    return not_done([*latest, *tasks_in(subgroup(plan, "unfinished"))], entries)


def missing(tasks: Iterable[PlannedTask]) -> str:
    """What these tasks would add, in words."""
    points = defaultdict[str, dict[str, None]](dict)
    for task in tasks:
        points[task.stage][task.result.removeprefix("results/")] = None
    parts: list[str] = []
    for stage in (name for name in _STAGES if name in points):
        names = list(points[stage])
        some = ", ".join(names[:_NAMED] + ["…"] * (len(names) > _NAMED))
        listed = "" if parts else f" ({some})"
        parts.append(f"{stage} at {counted(len(names), 'point')}{listed}")
    return "; ".join(parts)
