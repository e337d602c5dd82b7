"""Running a campaign on every rank of the world."""

import contextlib
import shlex
import time
from collections.abc import Callable
from dataclasses import dataclass

import h5py

from hopper_mpi.campaign.estimate import compile_kernels
from hopper_mpi.campaign.job import Job
from hopper_mpi.campaign.layout import layout_for
from hopper_mpi.campaign.ledger import Ledger
from hopper_mpi.campaign.master import Master
from hopper_mpi.campaign.node import Node
from hopper_mpi.campaign.preparing import open_ledger
from hopper_mpi.campaign.progress import Display, open_display
from hopper_mpi.campaign.stopping import EXIT_STOPPED, Stopper
from hopper_mpi.campaign.tasks import Stage, Task
from hopper_mpi.campaign.watchdog import Stalled, Watchdog
from hopper_mpi.campaign.worker import RemoteLink, Worker
from hopper_mpi.campaign.world import World
from hopper_mpi.compiled import warming
from hopper_mpi.errors import InputError, SharedError
from hopper_mpi.grids.catalogue import forget_grids
from hopper_mpi.grids.folding import fold
from hopper_mpi.grids.grid import Grid
from hopper_mpi.spelling import format_duration
from hopper_mpi.store.status import result_rows
from hopper_mpi.store.writers import ParallelWriter, SerialWriter, Writer
from hopper_mpi.tables import format_table, printable


@dataclass(frozen=True)
class Briefing:
    """What the master tells every rank. Only the master reads or writes the campaign's files."""

    job: Job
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


def _writer(briefing: Briefing, world: World) -> Writer:
    if not briefing.parallel:
        return SerialWriter()
    from mpi4py import MPI

    return ParallelWriter(world.comm or MPI.COMM_SELF)


def _worker(
    briefing: Briefing, grids: dict[str, Grid], world: World, stopper: Stopper
) -> Worker | None:
    own = next((ranks for ranks in briefing.layout if world.rank in ranks), None)
    ladder = world.split(own.start if own else 0)
    return Worker(briefing.job, grids, ladder, own.start, stopper) if own else None


def _share_grids(ledger: Ledger, tasks: list[Task], world: World) -> dict[str, Grid]:
    """With their orders of sites, so that each node holds one copy of all that."""
    known, uses = ledger.collection.grids, dict[tuple[str, bool], None]()
    for task in tasks:
        uses |= {(one.grid, task.setup.is_antipodal): None for one in (task, *task.donors)}
    for name, antipodal in uses if world.size > 1 else ():
        fold(known[name], antipodal)
        fold(known[name], antipodal=False)
    grids = Node(world).from_master({name: known[name] for name, _ in uses}, world)
    known.update(grids)
    forget_grids()
    return grids


def _introduce(
    ledger: Ledger, tasks: list[Task], briefing: Briefing, display: Display, ranks: int
) -> None:
    points = {key for task in ledger.tasks for key in task.keys}
    first = min((task.stage for task in ledger.tasks), key=list(Stage).index, default=None)
    left = {key for task in tasks if task.stage is first for key in task.keys}
    display.say(
        f"Points: {len(points)}, of which {len(points - left)} are done. Ranks: {ranks}. "
        f"Ladders: {len(briefing.layout)}, of {ledger.job.settings.rungs} rungs. "
        f"Output: {ledger.collection.path}"
    )
    if any(task.stage is Stage.SEARCH for task in tasks):
        with warming() as cold:
            if cold:
                display.say("Compiling for this CPU. This is needed only once.")
                compile_kernels()


def _conclude(ledger: Ledger, stop_reason: str | None, seconds: float) -> None:
    elapsed, output = format_duration(seconds), ledger.job.output
    if stop_reason:
        print(
            f"Stopped after {elapsed}, with all work saved. Run the same command again to resume."
        )
        return
    points = {key for task in ledger.tasks for key in task.keys}
    print(f"\n{format_table(result_rows(output, points))}\n")
    name = printable(shlex.quote(str(output)))
    print(f"Finished in {elapsed}. Next: python -m hopper_mpi report {name} -o report")


def _lead(
    load: Callable[[], Job], style: str, world: World, stopper: Stopper, watchdog: Watchdog
) -> int:
    with contextlib.ExitStack() as stack:
        try:
            job = load()
            watchdog.limit, parallel = job.stall_after, _writes_in_parallel(job, world)
            ledger = open_ledger(job, stack)
            tasks = ledger.begin(world.size)
        except InputError as error:
            world.broadcast(None)
            raise SharedError(str(error)) from None
        stopper.set_deadline(job.walltime)
        layout = layout_for(job, tasks, world.size)
        briefing = Briefing(job, layout, parallel)
        display = stack.enter_context(contextlib.closing(open_display(style)))
        _introduce(ledger, tasks, briefing, display, world.size)
        try:
            world.broadcast(briefing)
            worker = _worker(briefing, _share_grids(ledger, tasks, world), world, stopper)
            master = Master(world, [own.start for own in layout], ledger, tasks, stopper, display)
            if worker:
                worker.serve_as(master)
                worker.work()
            world.wait_for(master.is_over)
        except Stalled as stall:
            ledger.end(str(stall))
            ledger.collection.publish()
            raise

        stop_reason = master.stop_reason if master.queue.unfinished else None
        ledger.end(stop_reason)
        status = EXIT_STOPPED if stop_reason else 0
        if world.broadcast((status, ledger.collection.is_behind))[1]:
            ledger.collection.rewrite(_writer(briefing, world))
        if not stop_reason:
            ledger.tidy()
    _conclude(ledger, stop_reason, time.monotonic() - stopper.started)
    return status


def _follow(world: World, stopper: Stopper) -> int:
    briefing = world.broadcast(None)
    if briefing is None:
        raise SharedError
    if worker := _worker(briefing, Node(world).from_master(None, world), world, stopper):
        worker.link = RemoteLink(world) if worker.rank == 0 else None
        worker.work()
    world.finish_sending()
    status, writes = world.broadcast(None)
    if writes and isinstance(writer := _writer(briefing, world), ParallelWriter):
        writer.assist()
    return status


def sweep(
    load: Callable[[], Job], style: str, world: World, stopper: Stopper, watchdog: Watchdog
) -> int:
    """Run or resume the job that the master loads. Return the exit status."""
    return _follow(world, stopper) if world.rank else _lead(load, style, world, stopper, watchdog)
