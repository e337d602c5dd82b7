"""The commands `init`, `sweep`, `plan`, `status` and `merge`.

A campaign is all the work for one results file. A job says what to do, in a YAML file or by flags,
and the command `sweep` runs or resumes it. See docs/jobs.md.

`options` is always the parsed command line, in which `switches` lists the flags of `_SWITCHES` that
were given.
"""

import argparse
import shlex
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from hopper_mpi.api.starting import init
from hopper_mpi.api.sweeping import STYLES, run
from hopper_mpi.runtime.mpi.launch import limit_exit
from hopper_mpi.runtime.mpi.stopping import EXIT_STOPPED, Stopper
from hopper_mpi.runtime.progress import forgiving_lost_output
from hopper_mpi.support.errors import InputError, check_platform
from hopper_mpi.support.files import user_folder, user_path
from hopper_mpi.support.spelling import counted, format_duration
from hopper_mpi.support.tables import printable

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job


class _Switch(NamedTuple):
    """A flag that takes no value, and sets the job key `key` to `value`."""

    key: str
    value: bool
    help: str


#: The job keys that have a flag of the same name, with its help.
_FLAGS = {
    "theta": "angles or mixes, such as 0.29pi or '0.7@0.2pi + 0.3@0.4pi'",
    "setups": "antipodal, two_lawn or non_antipodal",
    "area": "the lawn's share of the sphere, for non_antipodal (default: 0.5)",
    "grid": "paper, auto, none, or a grid such as healpix:64",
    "effort": "quick, normal or deep",
    "seed": "one or several",
    "boxes": "the most boxes for the proof of a point's bound",
    "kernel": "a jitter, such as gaussian:0.02rad or table:jitter.csv, or the grid's smoothing",
    "symmetry": "k, to hold lawns to k-fold symmetry about z",
}
#: The flags that take no value, by their spelling.
_SWITCHES = {
    "--no-sharpen": _Switch("sharpen", False, "make no outlines, so that P is only the grid's"),
    "--no-bound": _Switch("bound", False, "make no certificates"),
    "--transitions": _Switch(
        "transitions", True, "also locate each change of shape between angles"
    ),
    "--search-again": _Switch("search_again", True, "repeat the tasks that an older algorithm did"),
}


def run_and_report(load: Callable[[], "Job"], options: argparse.Namespace) -> int:
    """Run the job that `load()` returns, print its table of results, and return the exit status.

    Under MPI every rank calls this, and only rank 0 loads and prints. `options` must be the same on
    all of them. `sweep`, `sharpen` and `bound` all end here. The option `run` is left out of the
    ranks' comparison, since a function prints differently in each process.
    """
    check_platform()

    with forgiving_lost_output(), Stopper() as stopper:
        try:
            request = {name: value for name, value in vars(options).items() if name != "run"}
            ending = run(load, request, stopper, options.progress, options.verbose)
        except KeyboardInterrupt:
            return EXIT_STOPPED
        limit_exit(ending.stall_after)
        elapsed = format_duration(time.monotonic() - stopper.started)
        if ending.is_master and ending.stop_reason:
            print(f"Stopped after {elapsed}, with all work saved.", end=" ")
            print("Run the same command again to resume.")
        elif ending.is_master:
            from hopper_mpi.api.campaigns import answers_table

            print(f"\n{answers_table(ending.output, ending.keys)}")
            name = printable(shlex.quote(str(ending.output)))
            print(f"Finished in {elapsed}. Next: python -m hopper_mpi report {name} -o report")
    return EXIT_STOPPED if ending.stop_reason else 0


def _job(options: argparse.Namespace) -> "Job":
    """Load the job from its file, if one is given, with the flags overriding its keys."""
    from hopper_mpi.jobs.job import load_job

    flags = {name: words for name in (*_FLAGS, "output") if (words := getattr(options, name))}
    flags |= {_SWITCHES[flag].key: _SWITCHES[flag].value for flag in options.switches}
    if not options.job and "theta" not in flags:
        raise InputError("Give a job file, or angles as in: sweep --theta 0.29pi -o lawn.h5")
    return load_job(user_path(options.job) if options.job else None, flags, as_flags=True)


def _init(options: argparse.Namespace) -> None:
    """Run `init`, which copies the example jobs and scripts into a folder."""
    folder = user_folder(options.folder)
    written, kept = init(folder)
    for path in kept:
        print(printable(f"Kept {path}, which exists."))
    print(
        printable(
            f"Wrote {counted(len(written), 'file')} in jobs/, slurm/ and analysis/ of {folder}"
        )
    )
    print("From there, try: hopper-mpi sweep jobs/quick.yaml")


def _sweep(options: argparse.Namespace) -> int:
    """Run the command `sweep`, and return its exit status."""
    return run_and_report(partial(_job, options), options)


def _plan(options: argparse.Namespace) -> None:
    """Run `plan`, which prints a job's estimated cost, and an sbatch line with the same flags."""
    if options.ranks is not None and not 1 <= options.ranks <= 10**6:
        raise InputError("--ranks must be from 1 to 1,000,000.")
    job = _job(options)
    from hopper_mpi.runtime.plan import describe_plan

    words = [str(user_path(options.job).absolute())] if options.job else []
    for name in (*_FLAGS, "output"):
        words += [f"--{name}={word}" for word in getattr(options, name) or ()]
    words += options.switches
    print(describe_plan(job, words, options.ranks))


def _status(options: argparse.Namespace) -> None:
    """Run `status`, which prints a campaign's progress and, with --points, every result."""
    from hopper_mpi.api.campaigns import points_table, status

    path = user_path(options.file)
    if options.points:
        print(points_table(path), end="\n\n")
    print("\n".join(status(path)))


def _merge(options: argparse.Namespace) -> None:
    """Run `merge`, which adds the best of several results files to the output."""
    from hopper_mpi.api.merging import merge

    output = user_path(options.output)
    taken, held = merge(list(map(user_path, options.files)), output)
    print(printable(f"Took {taken} new or better results. {output} holds {held}."))


def add_progress(parser: argparse.ArgumentParser) -> None:
    """Add the flags --progress and --verbose.

    Every command that shows its progress takes them.
    """
    parser.add_argument(
        "--progress",
        choices=STYLES,
        default="auto",
        help="by default, a bar on a terminal and plain lines elsewhere",
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="print a line for each task")


def _add_job(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that give a job: its file, --output, and the flags for its keys."""
    parser.add_argument("job", nargs="?", help="a YAML job file, whose keys the flags override")
    parser.add_argument("-o", "--output", action="append", help="the results file")
    for name, meaning in _FLAGS.items():
        spellings = dict.fromkeys(["--setup" if name == "setups" else f"--{name}", f"--{name}"])
        parser.add_argument(*spellings, dest=name, action="append", help=meaning)
    for flag, switch in _SWITCHES.items():
        parser.add_argument(
            flag, dest="switches", action="append_const", const=flag, help=switch.help
        )
    parser.set_defaults(switches=[])
    parser.epilog = "For several values, repeat a flag or put commas between them."


def add_commands(commands: Any) -> None:
    """Add this file's five commands to argparse's subparsers `commands`."""
    start = commands.add_parser("init", help="write example jobs, batch and analysis scripts")
    start.add_argument("folder", nargs="?", default=".", help="(default: this one)")
    start.set_defaults(run=_init)

    summary = "run or resume a campaign, alone or under MPI"
    sweep = commands.add_parser("sweep", aliases=["optimize", "optimise"], help=summary)
    _add_job(sweep)
    add_progress(sweep)
    sweep.set_defaults(run=_sweep)

    plan = commands.add_parser("plan", help="check a job, and estimate its time and memory")
    _add_job(plan)
    plan.add_argument("-n", "--ranks", type=int, help="MPI ranks (default: 1)")
    plan.set_defaults(run=_plan)

    status = commands.add_parser("status", help="the progress of a campaign, running or not")
    status.add_argument("file", help="a results file")
    status.add_argument("--points", action="store_true", help="also list every result")
    status.set_defaults(run=_status)

    merge = commands.add_parser("merge", help="combine results files, keeping the best of each")
    merge.add_argument("files", nargs="+", help="results files, left unchanged")
    merge.add_argument("-o", "--output", required=True, help="to create or add to")
    merge.set_defaults(run=_merge)
