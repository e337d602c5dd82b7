"""Running a campaign on every rank of the world."""

import contextlib
import time
from dataclasses import dataclass, replace
from pathlib import Path

import h5py

from hopper_mpi.campaign.estimate import trial
from hopper_mpi.campaign.job import Job, load_job
from hopper_mpi.campaign.layout import ladders
from hopper_mpi.campaign.ledger import Ledger
from hopper_mpi.campaign.master import Master
from hopper_mpi.campaign.progress import open_display
from hopper_mpi.campaign.stopping import EXIT_STOPPED, Stopper
from hopper_mpi.campaign.tasks import Task, check_job, make_tasks
from hopper_mpi.campaign.worker import RemoteLink, Worker
from hopper_mpi.campaign.world import World
from hopper_mpi.compiled import warming
from hopper_mpi.errors import InputError, warn
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.setups import Setup
from hopper_mpi.spelling import format_duration
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.status import result_rows
from hopper_mpi.store.writers import ParallelWriter, SerialWriter, Writer
from hopper_mpi.tables import format_table


class SharedError(InputError):
    """Bad input that every rank knows of, so that they can all exit without an abort."""


@dataclass(frozen=True)
class Briefing:
    """What the master tells every rank. Only the master reads or writes the campaign's files."""

    job: Job
    grids: dict[str, Grid]
    layout: list[range]
    parallel: bool


def _writes_in_parallel(job: Job, world: World) -> bool:
    able = bool(h5py.get_config().mpi)
    if job.writer == "mpio" and not able:
        raise InputError(
            "'writer: mpio' needs an MPI build of h5py, and this one has no MPI. "
            "Use 'writer: auto', or build one as docs/cluster.md shows."
        )
    return job.writer == "mpio" or (job.writer == "auto" and able and world.size > 1)


def _prepare(
    path: Path, output: Path | None, world: World, stack: contextlib.ExitStack
) -> tuple[Briefing, Ledger, list[Task]]:
    """Everything that can be wrong with the input shows here, before anything is written."""
    job = load_job(path)
    job = replace(job, output=output or job.output)
    parallel = _writes_in_parallel(job, world)
    grids, warnings = check_job(job)
    for warning in warnings:
        warn(warning)
    collection = stack.enter_context(Collection(job.output))
    grids = {name: collection.add_grid(grid) for name, grid in grids.items()}
    ledger = Ledger(job, make_tasks(job, grids), collection)
    tasks = ledger.begin(world.size)
    searches = sum(not task.first for task in tasks) or len(tasks)
    layout = ladders(world.size, job.settings.rungs, searches, job.ranks_per_ladder)
    briefing = Briefing(job, {grid.name: grid for grid in grids.values()}, layout, parallel)
    return briefing, ledger, tasks


def _writer(briefing: Briefing, world: World) -> Writer:
    if not briefing.parallel:
        return SerialWriter()
    from mpi4py import MPI

    return ParallelWriter(world.comm or MPI.COMM_SELF)


def _worker(briefing: Briefing, world: World, stopper: Stopper) -> Worker | None:
    own = next((ranks for ranks in briefing.layout if world.rank in ranks), None)
    ladder = world.split(own.start if own else 0)
    return Worker(briefing.job, briefing.grids, ladder, own.start, stopper) if own else None


def _lead(path: Path, output: Path | None, style: str, world: World, stopper: Stopper) -> int:
    with contextlib.ExitStack() as stack:
        try:
            briefing, ledger, tasks = _prepare(path, output, world, stack)
        except InputError as error:
            world.broadcast(None)
            raise SharedError(str(error)) from None
        job, layout = briefing.job, briefing.layout
        stopper.set_deadline(job.walltime)
        display = stack.enter_context(contextlib.closing(open_display(style)))
        points = {key for task in ledger.tasks for key in task.keys}
        left = {key for task in tasks if not task.first for key in task.keys}
        display.say(
            f"Points: {len(points)}, of which {len(points - left)} are done. Ranks: {world.size}. "
            f"Ladders: {len(layout)}, of {job.settings.rungs} rungs. "
            f"Output: {ledger.collection.path}"
        )
        with warming() as cold:
            if cold:
                display.say("Compiling for this CPU. This is needed only once.")
                for setup in (Setup.ANTIPODAL, Setup.NON_ANTIPODAL):
                    trial(setup, "tdesign:8130")
        world.broadcast(briefing)
        worker = _worker(briefing, world, stopper)
        master = Master(world, [ranks.start for ranks in layout], ledger, tasks, stopper, display)
        if worker:
            worker.link, worker.ladder.idle = master, master.serve
            worker.work()
        world.wait_for(master.is_over)

        stop_reason = master.stop_reason if master.queue.unfinished else None
        ledger.end(stop_reason)
        status = EXIT_STOPPED if stop_reason else 0
        if world.broadcast((status, ledger.collection.is_behind))[1]:
            ledger.collection.rewrite(_writer(briefing, world))
        if not stop_reason:
            ledger.tidy()
    elapsed = format_duration(time.monotonic() - stopper.started)
    if stop_reason:
        print(
            f"Stopped after {elapsed}, with all work saved. Run the same command again to resume."
        )
    else:
        print(f"\n{format_table(result_rows(job.output, points))}\n")
        print(f"Finished in {elapsed}. Next: python -m hopper_mpi report {job.output} -o report")
    return status


def _follow(world: World, stopper: Stopper) -> int:
    briefing = world.broadcast(None)
    if briefing is None:
        raise SharedError
    if worker := _worker(briefing, world, stopper):
        worker.link = RemoteLink(world) if worker.rank == 0 else None
        worker.work()
    world.finish_sending()
    status, writes = world.broadcast(None)
    if writes and isinstance(writer := _writer(briefing, world), ParallelWriter):
        writer.assist()
    return status


def sweep(path: Path, output: Path | None, style: str, world: World, stopper: Stopper) -> int:
    """Run or resume the job at `path`. Return the exit status."""
    return _follow(world, stopper) if world.rank else _lead(path, output, style, world, stopper)
