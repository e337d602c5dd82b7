"""The stage that makes outlines for stored results that lack them, as `sharpen` does.

An outline is a lawn (the region on which the grasshopper must land) on the sphere itself, free of
any grid. A search usually makes its own, so this stage serves imported lawns, earlier releases'
results, searches with `sharpen: false`, and requests for a higher effort. `solving/stored.py` does
the work.

The `sharpen` command runs a job with no angles, which this stage treats as an upgrade to the job's
effort. A point is a problem on a grid, and a task's mark is the digest that it leaves in the result
once it is done. `stage.py` explains the methods of a stage.

A stage's `tasks` lists its work from the `plan`, which holds the user's job, its points and the
tasks so far. On the master rank, `inputs` reads what a task needs from `store`, the results
file. A team of MPI ranks then calls `run`, whose `work` holds the problem, those inputs and any
checkpoint. Back on the master, `results` turns the `outcome` of `run` into results to store,
with `notes` (the run's name, effort and seconds) as their provenance. `sent` strips a result's
grid for a message, and `received` puts it back and adds the `notes`.

An `Entry` is the summary of one result in `store.index`. Its `records` name that result's searches
(tries with one seed each) as digest-effort, and its `searches` hold the marks. An effort (quick,
normal or deep) sets how much work is spent. `job.theta` lists the job's angles. A point has one
result, or two if the job has two lawns at both θ and π − θ. `point.keys` names them, `point.read`
fetches the stored one, and `point.spread` converts a new one into each. A problem is a rule for
lawns, a jump angle and an area, and a grid is a set of sites that sample the sphere. A start is a
lawn that the user gave for a search to begin from.
"""

import functools
from dataclasses import replace

from hopper_mpi.results.result import Result, Tree, lawn_only
from hopper_mpi.results.searches import unsharpened
from hopper_mpi.solving.search import Search, outline_shares, outline_work
from hopper_mpi.solving.stored import sharpened
from hopper_mpi.stages.search import OUTLINE_MEGABYTES
from hopper_mpi.stages.stage import Plan, Point, Stage, Task, Work, received, sent, sign
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.store.earlier.outlines import with_carried_outlines
from hopper_mpi.store.earlier.records import earlier_lawn_digest
from hopper_mpi.store.earlier.searches import earlier_settings
from hopper_mpi.store.parts import combined


def _is_lacking(entry: Entry, effort: str, is_upgrade: bool) -> bool:
    """Return whether the result that `entry` summarises, or one of its searches, needs an outline.

    With `is_upgrade`, so does a search whose outline was made at less than `effort`, and any lawn
    that the user imported or built.
    """
    if not entry.has_outline or unsharpened(entry.records, effort if is_upgrade else "quick"):
        return True
    return is_upgrade and (entry.is_imported or not entry.records)


def _earlier_checkpoint(point: Point, effort: str, store: Collection) -> str:
    """Return the name of the checkpoint that an earlier release left for this outline, or "".

    The task takes that name, so that it resumes the old work. `effort` is the job's.
    """
    checkpoints = store.workspace.checkpoints
    if not any(checkpoints):
        return ""
    key = point.keys[0]
    name = sign(sign(effort, earlier_lawn_digest(store.get(key))), key.path)
    return name if checkpoints.path(name).exists() else ""


class OutlineStage(Stage[tuple[Result, Search | None], Result]):
    """Gives an outline to each stored result, and each of its searches, that lacks one."""

    name, title, version = "outline", "Outlines", 5

    def tasks(self, plan: Plan) -> list[Task]:
        """Return a task for each point whose stored result lacks an outline."""
        job, store = plan.job, plan.store
        if not (job.sharpen and store):
            return []
        tasks = []
        for point in plan.points:
            entries = [store.index[key] for key in point.keys if key in store.index]
            if not any(_is_lacking(entry, job.effort, not job.theta) for entry in entries):
                continue
            searches = sorted({name.partition("-")[0] for name in entries[0].records})
            starts = plan.starts.marks(point.problem)
            signature = sign(self.name, job.effort, entries[0].lawn, searches, starts)
            work = outline_work(point.problem, job.effort) * max(len(searches), 1)
            task = Task(self, point, signature, work, plan.at(point), megabytes=OUTLINE_MEGABYTES)
            task.checkpoint_name = _earlier_checkpoint(point, job.effort, store)
            tasks.append(replace(task, shares=outline_shares(point.problem, work)))
        return tasks

    def is_recorded(self, signature: str, entry: Entry) -> bool:
        """Return whether the stored result, which `entry` summarises, has an outline.

        `status` and a resumed sweep ask this to count what is left to do. Other stages look for the
        task's `signature`. Here it is ignored, since a search may have made the outline already.
        """
        return entry.has_outline

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        """Return whether the point has an outline and this task's own mark.

        A task is listed only where something is lacking, so an outline alone is not enough.
        """
        entries = map(store.index.get, task.point.keys)
        return all(e and e.has_outline and task.signature in e.searches for e in entries)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> tuple[Result, Search | None]:
        """Return the stored result, and a `Search` with its job's settings and starts, if known.

        The `Search` is None otherwise. It lets a recorded search be repeated in full, since a
        record does not hold the user's starts.
        """
        problem, job = task.point.problem, plan.job
        settings = job.settings if job.theta else earlier_settings(store.last_run)
        # Neither needs a grid (None), and the seed 0 is unused: each record has its own.
        given = plan.starts.given(problem, None, with_loops=True)
        known = Search(problem, None, settings, 0, job.effort, given) if settings else None
        return sent(task.point.read(store, with_records=True)), known

    def run(self, work: Work[tuple[Result, Search | None]]) -> Result:
        """Make the missing outlines, and return one result with the best and the new records."""
        result, known = replace(work.inputs[0], grid=work.grid), work.inputs[1]
        state = with_carried_outlines(work.checkpoint or {})
        # A job with no angles is an upgrade, which also remakes outlines of a lower effort.
        found = sharpened(result, work.job.effort, not work.job.theta, known, work.team, state)
        return sent(functools.reduce(combined, found, lawn_only(result, {})))

    def results(self, task: Task, outcome: Result, store: Collection, notes: Tree) -> list[Result]:
        """Return the result that `run` made, with its provenance, for each of the point's jumps."""
        return task.point.spread(received(outcome, task.point, store, notes))
