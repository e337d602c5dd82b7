"""Outlines for stored results that lack them. A search makes its own, and needs no task here."""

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
    """`is_upgrade` asks for this effort everywhere, and for the outlines of users' own lawns."""
    if not entry.has_outline or unsharpened(entry.records, effort if is_upgrade else "quick"):
        return True
    return is_upgrade and (entry.is_imported or not entry.records)


def _earlier_checkpoint(point: Point, effort: str, store: Collection) -> str:
    """The name of any checkpoint that an earlier release left for this outline."""
    checkpoints = store.workspace.checkpoints
    if not any(checkpoints):
        return ""
    key = point.keys[0]
    name = sign(sign(effort, earlier_lawn_digest(store.get(key))), key.path)
    return name if checkpoints.path(name).exists() else ""


class OutlineStage(Stage[tuple[Result, Search | None], Result]):
    name, title, version = "outline", "Outlines", 5

    def tasks(self, plan: Plan) -> list[Task]:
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
        return entry.has_outline

    def is_done(self, task: Task, store: Collection, is_marked: bool) -> bool:
        """A task is only listed where something is lacking, so only its own mark counts."""
        entries = map(store.index.get, task.point.keys)
        return all(e and e.has_outline and task.signature in e.searches for e in entries)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> tuple[Result, Search | None]:
        """The stored result, and what is known of the job that searched it."""
        problem, job = task.point.problem, plan.job
        settings = job.settings if job.theta else earlier_settings(store.last_run)
        given = plan.starts.given(problem, None, with_loops=True)
        known = Search(problem, None, settings, 0, job.effort, given) if settings else None
        return sent(task.point.read(store, with_records=True)), known

    def run(self, work: Work[tuple[Result, Search | None]]) -> Result:
        result, known = replace(work.inputs[0], grid=work.grid), work.inputs[1]
        state = with_carried_outlines(work.checkpoint or {})
        found = sharpened(result, work.job.effort, not work.job.theta, known, work.team, state)
        return sent(functools.reduce(combined, found, lawn_only(result, {})))

    def results(self, task: Task, outcome: Result, store: Collection, notes: Tree) -> list[Result]:
        return task.point.spread(received(outcome, task.point, store, notes))
