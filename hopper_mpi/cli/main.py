"""The command line. Commands import what they need when they run, so that each starts quickly."""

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

#: Python's own 700 makes it search the libraries' objects for cycles many times as they load.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000


@contextlib.contextmanager
def _environment() -> Iterator[None]:
    """Libraries read these once, as they load. So a notebook, which goes on, gets none of them."""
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
    """A terminal that cannot show θ gets an escape. A log gets each line as it comes."""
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
    atexit.register(gc.freeze)  # or the last search for cycles in numba takes a quarter of a second
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    with _environment(), _escaping(sys.stdout), _escaping(sys.stderr), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


class _Once(argparse.Action):
    """A flag that takes one value. argparse would keep the last of several, in silence."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        found: argparse.Namespace,
        value: Any,
        flag: Any = None,
    ) -> None:
        before = vars(found).setdefault("given", {}).setdefault(self.dest, value)
        if before != value:
            parser.error(f"Only one {flag} can be used here, not {before} and {value}. Give one.")
        setattr(found, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name in (None, "store"):
            self.register("action", name, _Once)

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


def _with_mixes_attached(words: list[str]) -> list[str]:
    """argparse would take a mix that starts with a minus sign for a flag."""
    joined: list[str] = []
    for word in words:
        if re.match(r"-[\d.].*@", word) and joined and re.fullmatch(r"--[a-z]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(arguments: list[str] | None = None) -> int:
    with as_a_command():
        words = _with_mixes_attached(sys.argv[1:] if arguments is None else arguments)
        options = _parser().parse_args(words)
        try:
            status = options.run(options) or 0
            print(end="", flush=True)
            return status
        except (Exception, KeyboardInterrupt) as error:
            return explain(error)
