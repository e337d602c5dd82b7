"""The commands `sweep`, `plan`, `status` and `merge`."""

import argparse
import time
from pathlib import Path
from typing import Any

from hopper_mpi.cli.failure import explain
from hopper_mpi.errors import InputError
from hopper_mpi.tables import format_table


def _sweep(options: argparse.Namespace) -> int:
    from hopper_mpi.campaign.stopping import Stopper
    from hopper_mpi.campaign.world import join

    stopper = Stopper()
    world = join()
    stopper.listen()  # again, because an MPI library may have taken the signals
    from hopper_mpi.campaign.sweep import SharedError, sweep

    try:
        return sweep(options.job, options.output, options.progress, world, stopper)
    except Exception as error:
        if world.size == 1 or isinstance(error, SharedError):
            raise
        status = explain(error, f" on rank {world.rank}")
        time.sleep(0.3)  # lets the launcher pass the message on before it kills everything
        world.comm.Abort(status)
        return status


def _plan(options: argparse.Namespace) -> None:
    from hopper_mpi.campaign.job import load_job

    if not 1 <= options.ranks <= 10**6:
        raise InputError("--ranks must be from 1 to 1,000,000.")
    job = load_job(options.job)
    from hopper_mpi.campaign.plan import describe_plan

    print(describe_plan(job, options.ranks))


def _status(options: argparse.Namespace) -> None:
    from hopper_mpi.store.status import describe, result_rows

    if options.points:
        print(format_table(result_rows(options.file)), end="\n\n")
    print("\n".join(describe(options.file)))


def _merge(options: argparse.Namespace) -> None:
    from hopper_mpi.store.merge import merge

    taken, held = merge(options.files, options.output)
    print(f"Took {taken} new or better lawns. {options.output} holds {held} results.")


def add_commands(commands: Any) -> None:
    sweep = commands.add_parser("sweep", help="run or resume a campaign, alone or under MPI")
    sweep.add_argument("job", type=Path, help="a YAML job file")
    sweep.add_argument("-o", "--output", type=Path, help="the results file, in place of the job's")
    sweep.add_argument(
        "--progress",
        choices=("auto", "bar", "plain"),
        default="auto",
        help="by default, a bar on a terminal and plain lines elsewhere",
    )
    sweep.set_defaults(run=_sweep)

    plan = commands.add_parser("plan", help="check a job, and estimate its time and memory")
    plan.add_argument("job", type=Path, help="a YAML job file")
    plan.add_argument("-n", "--ranks", type=int, default=1, help="MPI ranks (default: 1)")
    plan.set_defaults(run=_plan)

    status = commands.add_parser("status", help="the progress of a campaign, running or not")
    status.add_argument("file", type=Path, help="a results file")
    status.add_argument("--points", action="store_true", help="also list every result")
    status.set_defaults(run=_status)

    merge = commands.add_parser("merge", help="combine results files, keeping the better lawns")
    merge.add_argument("files", type=Path, nargs="+", help="results files, left unchanged")
    merge.add_argument("-o", "--output", type=Path, required=True, help="to create or add to")
    merge.set_defaults(run=_merge)
