"""The command line. Commands import what they need when they run, so that each starts quickly."""

import argparse
import os
import sys
import warnings
from typing import NoReturn

from hopper_mpi import __version__
from hopper_mpi.cli import analysis, brackets, campaign, studies
from hopper_mpi.support.errors import warn
from hopper_mpi.support.failure import explain

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}\nSee '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hopper-mpi",
        description="Find and analyse optimal lawns for the spherical grasshopper problem.",
        epilog="Exit status: 0 finished, 2 bad input or launch, 75 stopped early and resumable, "
        "1 anything else. Relative paths start from the current folder.",
    )
    parser.add_argument("--version", action="version", version=f"hopper-mpi {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for group in (campaign, brackets, analysis, studies):
        group.add_commands(commands)
    return parser


def main(arguments: list[str] | None = None) -> int:
    threads = os.environ.get("OMP_NUM_THREADS", "1").partition(",")[0] or "1"
    for name in _THREAD_VARIABLES:  # one thread for each rank, unless the user says otherwise
        os.environ.setdefault(name, threads)
    os.environ["MPLBACKEND"] = "agg"  # figures go to files, whatever a notebook has set
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            status = options.run(options) or 0
        print(end="", flush=True)
        return status
    except (Exception, KeyboardInterrupt) as error:
        return explain(error)
