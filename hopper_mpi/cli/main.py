"""The entry point of `hopper-mpi`: it sets up the process, parses arguments, and runs a command.

The other files of this folder each add some commands. Those import what they need only when they
run, so that each starts quickly.
"""

import argparse
import atexit
import contextlib
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NoReturn

from hopper_mpi.cli import analysis, brackets, campaign, studies
from hopper_mpi.support.errors import explain, warn
from hopper_mpi.support.threads import THREAD_VARIABLES, wanted_threads
from hopper_mpi.support.version import __version__


@contextlib.contextmanager
def _environment() -> Iterator[None]:
    """Set the libraries' thread counts and matplotlib's backend, for the length of the block.

    Libraries read these variables once, as they load. So under IPython none is set, since the
    effect would outlast the command.
    """
    wanted = {name: os.environ.get(name) or str(wanted_threads()) for name in THREAD_VARIABLES}
    wanted["MPLBACKEND"] = "agg"  # figures go to files, whatever the shell has set
    before = {} if "IPython" in sys.modules else {name: os.environ.get(name) for name in wanted}
    os.environ.update({name: wanted[name] for name in before})
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})


@contextlib.contextmanager
def _escaping(stream: object) -> Iterator[None]:
    """Make `stream` flush each line, and escape characters such as θ that it cannot encode.

    A stream that cannot be reconfigured, such as a notebook's, is left alone.
    """
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    errors, line_buffering = stream.errors, stream.line_buffering
    stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        yield
    finally:
        with contextlib.suppress(OSError, ValueError):
            stream.reconfigure(errors=errors, line_buffering=line_buffering)


@contextlib.contextmanager
def as_a_command() -> Iterator[None]:
    """Set up garbage collection, threads, output and one-line warnings for a command."""
    # Otherwise the garbage collection at exit takes a quarter of a second over numba's objects.
    atexit.register(gc.freeze)
    with _environment(), _escaping(sys.stdout), _escaping(sys.stderr), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


class _Once(argparse.Action):
    """Stores a flag's one value, and refuses a different second. argparse would keep the last."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        found: argparse.Namespace,
        value: Any,
        flag: Any = None,
    ) -> None:
        """Store `value` in `found`, the options so far, unless `flag` already gave another."""
        before = vars(found).setdefault("given", {}).setdefault(self.dest, value)
        if before != value:
            parser.error(f"Only one {flag} can be used here, not {before} and {value}. Give one.")
        setattr(found, self.dest, value)


class _Parser(argparse.ArgumentParser):
    """A parser whose flags use `_Once` by default, and whose errors leave out the long usage."""

    def __init__(self, **options: Any) -> None:
        """Make an ordinary parser from `options`, with `_Once` in place of the action "store"."""
        super().__init__(**options)
        for name in (None, "store"):
            self.register("action", name, _Once)

    def error(self, message: str) -> NoReturn:
        """Print `message` with a pointer to --help, and exit with 2, the status for bad input."""
        self.exit(2, f"error: {message}\nSee '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    """Return the parser of all commands. Each sets the option `run` to its own function."""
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


def _with_mixes_attached(words: list[str]) -> list[str]:
    """Join a flag to a following mix with a negative weight, as in "--theta=-0.5@pi/4".

    A mix is a weighted sum of jump angles. argparse would take its minus sign for a flag's.
    """
    joined: list[str] = []
    for word in words:
        if re.match(r"-[\d.].*@", word) and joined and re.fullmatch(r"--[a-z]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(arguments: list[str] | None = None) -> int:
    """Run the command in `arguments`, by default `sys.argv[1:]`, and return its exit status."""
    with as_a_command():
        words = _with_mixes_attached(sys.argv[1:] if arguments is None else arguments)
        options = _parser().parse_args(words)
        try:
            status = options.run(options) or 0
            print(end="", flush=True)
            return status
        except (Exception, KeyboardInterrupt) as error:
            return explain(error)
