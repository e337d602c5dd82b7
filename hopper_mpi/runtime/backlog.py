"""The tasks that a results file lists in its group `plan`, and those of them that are not done.

A task is one kind of work (a stage) at one point (a problem on a grid). Its signature is a digest
of all that decides its outcome, and is stored in the point's result once the task is done. The
commands `sweep`, `status` and `merge` use this file to say what a results file still lacks.

`plan` holds the latest job's tasks. Its subgroup `unfinished` holds what other jobs left undone:
earlier ones in this file, and those of files that were merged into it.

A `Tree` is an HDF5 group as a nested dict. `entries` maps the path of each stored result to its
summary, which lists the signatures of the tasks that are done there. A problem is the rules, area
and jump angle for a lawn, the region on which the grasshopper must land. A grid is a set of sites
on the sphere, and a job says what to compute.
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
#: A message names at most this many points, to stay short.
_NAMED = 3
#: The stages by their stored names, in the order in which they are planned.
_STAGES = {stage.name: stage for stage in STAGES}


class PlannedTask(NamedTuple):
    """A task as a results file lists it."""

    stage: str
    #: The path of its result's group.
    result: str
    signature: str

    def is_done(self, entries: Mapping[str, Entry]) -> bool:
        """Return whether `entries`, the file's results by path, hold this task's outcome.

        A task of a stage that no longer exists counts as done.
        """
        if self.stage not in _STAGES:
            return True
        entry = entries.get(self.result)
        return bool(entry and _STAGES[self.stage].is_recorded(self.signature, entry))


def tasks_tree(tasks: Sequence[PlannedTask]) -> Tree:
    """Return three datasets of byte strings, with a row for each task, for the file to store.

    The signatures are stored under the name "search". That name is part of the file's format.
    """
    return {
        "stage": np.array([task.stage.encode() for task in tasks], bytes),
        "result": np.array([task.result.encode() for task in tasks], bytes),
        "search": np.array([task.signature.encode() for task in tasks], bytes),
    }


def tasks_in(tree: Tree) -> list[PlannedTask]:
    """Return the tasks that `tasks_tree` stored. Early releases stored no stage names."""
    stages, paths, signatures = (
        [text.decode(errors="replace") for text in stored_array(tree, name, "S", 1)]
        for name in ("stage", "result", "search")
    )
    return list(map(PlannedTask, stages or unnamed_stages(tree), paths, signatures))


def not_done(tasks: Iterable[PlannedTask], entries: Mapping[str, Entry]) -> list[PlannedTask]:
    """Return the distinct undone tasks, except those that only store what is computed on demand."""
    undone = (task for task in dict.fromkeys(tasks) if not task.is_done(entries))
    return [task for task in undone if not _STAGES[task.stage].only_saves_time]


def backlog(plan: Tree, run: Tree, entries: Mapping[str, Entry]) -> list[PlannedTask]:
    """Return the tasks that any job has left undone in a file.

    `plan` is the file's group of that name, `run` is the record of its latest run, and `entries`
    holds its results by path.
    """
    latest = [] if run.get("outcome") == FINISHED else tasks_in(plan)
    return not_done([*latest, *tasks_in(subgroup(plan, "unfinished"))], entries)


def missing(tasks: Iterable[PlannedTask]) -> str:
    """Return a phrase that counts each stage's points, and names a few of the first stage's."""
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
