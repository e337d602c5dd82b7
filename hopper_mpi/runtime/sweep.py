"""The main flow of the command `sweep`, which is one run of a job, on every rank.

Rank 0, the master, runs `lead`, and the others run `follow`. The two must make the same collective
calls in the same order: they share the job, compile, share the grids, do the tasks, and write the
results file. A task is one kind of work at one point, which is a problem on a grid. The `Ledger`
knows which tasks the file already holds. `session.py` calls both functions, and handles errors.

`world` is the group of all MPI ranks, and `everyone` is the same group with memory shared on each
node. `stopper` collects requests to stop, such as signals and deadlines, and `watchdog` notices a
lost rank. `tasks` lists those that are left to do, and `ledger.store` is the open results file,
which `is_behind` while anything waits to be written. `job.theta` holds the jump angles, and is
empty for a job that only adds to stored results.

A problem is the rules, area and jump angle for a lawn, the region on which the grasshopper must
land. A grid is a set of sites on the sphere.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import h5py

from hopper_mpi.grids.catalogue import forget_grids
from hopper_mpi.grids.folding import fold
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.job import Job
from hopper_mpi.results.result import Key
from hopper_mpi.runtime.ledger import Ledger, open_ledger
from hopper_mpi.runtime.master import Master
from hopper_mpi.runtime.mpi.ranks import Ranks, ranks_on_node
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.mpi.watchdog import Stalled, Watchdog
from hopper_mpi.runtime.mpi.world import MPI_LOCK, World
from hopper_mpi.runtime.progress import Display
from hopper_mpi.runtime.queue import working_ranks
from hopper_mpi.runtime.warming import warm_up
from hopper_mpi.runtime.worker import RemoteLink, Worker
from hopper_mpi.stages.stage import Task
from hopper_mpi.store.writers import ParallelWriter, SerialWriter
from hopper_mpi.support.compiled import warming
from hopper_mpi.support.errors import InputError, SharedError
from hopper_mpi.support.polling import polling_with


class Ending(NamedTuple):
    """How a run ended. `output` is its results file."""

    output: Path
    #: The job's own results. The file may hold others.
    keys: frozenset[Key]
    #: Why it stopped early, if it did.
    stop_reason: str | None
    #: The job's limit in seconds on a rank's silence, which also limits the time for MPI to end.
    stall_after: float
    is_master: bool = False


def _with_writer(job: Job, world: World) -> Job:
    """Return the job with `writer: auto` resolved: parallel HDF5 if possible, else serial.

    The writer is how the results file is written at the end: "mpio" by all ranks together, or
    "serial" by rank 0 alone.
    """
    is_able = bool(h5py.get_config().mpi)
    if job.writer == "mpio" and not is_able:
        raise InputError(
            "'writer: mpio' needs an MPI build of h5py, and this one has no MPI. "
            "Use 'writer: auto', or build one as docs/cluster.md shows."
        )
    if job.writer != "auto":
        return job
    return replace(job, writer="mpio" if is_able and world.size > 1 else "serial")


def _share_grids(ledger: Ledger, tasks: list[Task], everyone: Ranks) -> dict[str, Grid]:
    """Send the tasks' grids to all ranks, with one copy on each node, and return them by name.

    `fold` caches an ordering of the sites on each grid first, so that those arrays are shared too.
    `forget_grids` then frees rank 0's private copies.
    """
    known = ledger.store.grids
    if everyone.size == 1:
        return known
    points = {task.point for task in tasks if task.point.grid in known}
    for point in points:
        fold(known[point.grid], point.problem.setup.is_antipodal)
        fold(known[point.grid], antipodal=False)
    grids = everyone.from_first({point.grid: known[point.grid] for point in points})
    known.update(grids)
    forget_grids()
    return grids


def _introduce(ledger: Ledger, tasks: list[Task], display: Display, ranks: int) -> None:
    """Print the run's first line. A point counts as done if its first stage is.

    A stage is one kind of task. `ranks` is the number of MPI ranks.
    """
    keys = ledger.keys
    first = ledger.plan.tasks[0].stage if ledger.plan.tasks else None
    left = {key for task in tasks if task.stage is first for key in task.point.keys}
    display.say(
        f"Points: {len(keys)}, of which {len(keys - left)} are done. Ranks: {ranks}. "
        f"Temperatures: {ledger.job.settings.rungs}. "
        f"Output: {ledger.store.path}"
    )


def _compile_if_cold(job: Job, tasks: list[Task], display: Display, world: World) -> None:
    """Tell the other ranks whether numba's cache is cold (empty), and if so compile together.

    Ranks that divide the compiling finish sooner than if each compiled everything. This is skipped
    for a job with no angles, or with no task that takes work.
    """
    if not (job.theta and any(task.work for task in tasks)):
        world.broadcast(False)
        return
    with warming() as is_cold:
        if world.broadcast(is_cold):
            display.say("Compiling for this CPU. This is needed only once.")
            warm_up(job, world)


def lead(
    load: Callable[[], Job],
    show: Callable[[], Display],
    world: World,
    stopper: Stopper,
    watchdog: Watchdog,
) -> Ending:
    """Run the master's part of a job, and return how it ended.

    `load()` returns the job, and `show()` opens the display of progress. Only this rank reads or
    writes the campaign's files, except that all ranks help in a parallel write at the end.
    """
    with contextlib.ExitStack() as stack:
        try:
            job = _with_writer(load(), world)
            watchdog.limit = job.stall_after
            ledger = open_ledger(job, stack)
            tasks = ledger.begin(world.size)
        except InputError as error:
            world.broadcast(str(error))
            raise SharedError(str(error)) from None
        stopper.set_deadline(job.walltime)
        display = stack.enter_context(contextlib.closing(show()))
        _introduce(ledger, tasks, display, world.size)
        try:
            world.broadcast(job)
            _compile_if_cold(job, tasks, display, world)
            node_ranks = ranks_on_node(world)
            grids = _share_grids(ledger, tasks, Ranks(world, node_ranks))
            master = Master(world, ledger, tasks, stopper, display)
            if 0 in working_ranks(world.size):
                with polling_with(master.serve_if_due):
                    Worker(job, grids, world, node_ranks, master, stopper).work()
            world.wait_for(master.is_over)
        except Stalled as stall:
            ledger.end(str(stall))
            ledger.store.publish()
            raise

        stop_reason = master.stop_reason if master.queue.unfinished else None
        ledger.end(stop_reason)
        ending = Ending(job.output, frozenset(ledger.keys), stop_reason, job.stall_after)
        is_parallel = ledger.store.is_behind and job.writer == "mpio"
        world.broadcast((ending, is_parallel))
        if is_parallel:
            with MPI_LOCK:
                ledger.store.rewrite(ParallelWriter(world.comm))
        elif ledger.store.is_behind:
            ledger.store.rewrite(SerialWriter())
        if not stop_reason:
            ledger.tidy()
    return ending._replace(is_master=True)


def follow(world: World, stopper: Stopper, watchdog: Watchdog) -> Ending:
    """Run the part of any rank but 0, matching each of `lead`'s broadcasts in turn."""
    job = world.broadcast(None)
    if isinstance(job, str):  # the master's message on why the job was refused
        raise SharedError(job, is_echo=True)
    watchdog.limit = job.stall_after  # the master may freeze before a heartbeat has told us
    if world.broadcast(None):
        warm_up(job, world)
    node_ranks = ranks_on_node(world)
    grids = Ranks(world, node_ranks).from_first(None)
    Worker(job, grids, world, node_ranks, RemoteLink(world), stopper).work()
    world.finish_sending()
    ending, is_parallel = world.broadcast(None)
    if is_parallel:
        with MPI_LOCK:
            ParallelWriter(world.comm).assist()
    return ending
