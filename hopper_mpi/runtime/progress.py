"""Showing progress: a live bar on a terminal or in a notebook, and plain lines in a log.

Rank 0 opens one display with `open_display`, for a campaign's tasks or for one long proof.

`Display` prints the plain lines, and its subclasses override `say`, `_show` and `close`. A terminal
whose width is unknown is taken to have 80 columns.
"""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO, cast

import psutil

from hopper_mpi.runtime.mpi.launcher import launched
from hopper_mpi.support.errors import silence
from hopper_mpi.support.spelling import format_duration
from hopper_mpi.support.tables import printable

#: How the process names of MPI's launchers begin.
_LAUNCHERS = ("mpiexec", "mpirun", "prterun", "orterun")
#: Seconds before a log's first line of progress. The interval then doubles with each line.
_FIRST_INTERVAL = 5
#: Seconds at which that interval stops growing. More gives a shorter log, with older news.
_LONGEST_INTERVAL = 60
#: The least seconds between redrawings of a notebook's bar. Less sends the browser more messages.
_NOTEBOOK_INTERVAL = 0.2


def _terminal_width() -> int | None:
    """Return the width in columns of the terminal that output goes to, or None if there is none.

    Under mpiexec a rank writes to a pipe, so this looks at mpiexec's own output.
    """
    if launched() != 1:
        with contextlib.suppress(OSError, ValueError, psutil.Error):
            # The launcher may be a few levels up, behind its own proxy or a shell.
            for parent in psutil.Process().parents()[:3]:
                if parent.name().startswith(_LAUNCHERS):
                    return _width_of(Path(f"/proc/{parent.pid}/fd/1").readlink())
    return (os.get_terminal_size().columns or 80) if sys.stdout.isatty() else None


def _width_of(target: Path) -> int | None:
    """Return the width in columns of the device `target`, or None if it is no terminal."""
    if not str(target).startswith(("/dev/pts/", "/dev/tty")):
        return None
    with open(os.open(target, os.O_WRONLY | os.O_NOCTTY)) as terminal:  # noqa: PTH123
        return os.get_terminal_size(terminal.fileno()).columns or 80


class Display:
    """Shows progress as plain lines. With `verbose`, each finished task gets a line too."""

    def __init__(self, verbose: bool = False) -> None:
        """Start with no progress seen, and so with no estimate of the time left."""
        self.verbose = verbose
        self._interval = _FIRST_INTERVAL
        self.seconds_left: float | None = None
        self._counts = ""
        self._fraction = 0.0
        #: The clock time and the fraction done when progress was first seen.
        self._origin: tuple[float, float] | None = None
        self._last_shown = time.monotonic()

    def say(self, line: str) -> None:
        """Print a message on a line of its own."""
        self._last_shown = time.monotonic()
        print(printable(line), flush=True)

    def update(self, done: int, count: int, fraction: float) -> None:
        """Show that `done` of `count` tasks, and `fraction` (0 to 1) of the work, are done.

        The time left is extrapolated from the pace since the first progress, which leaves out the
        time for compiling.
        """
        self._counts = f"{done}/{count}"
        self._fraction = fraction
        if self._origin is None and fraction > 0:
            self._origin = (time.monotonic(), fraction)
        elif self._origin and fraction > self._origin[1]:
            pace = (time.monotonic() - self._origin[0]) / (fraction - self._origin[1])
            self.seconds_left = max(0.0, pace * (1 - fraction))
        self._show()

    @property
    def _remaining(self) -> str:
        """Return the estimated time left, in words."""
        left = self.seconds_left
        return "estimating time" if left is None else f"{format_duration(left)} left"

    def _show(self) -> None:
        """Print a line of progress, if nothing has been printed for the current interval."""
        if time.monotonic() - self._last_shown > self._interval:
            self._interval = min(2 * self._interval, _LONGEST_INTERVAL)
            self.say(f"[{self._counts}] {self._fraction:.0%} done, {self._remaining}")

    def finished(self, task: str, verdict: str, seconds: float) -> None:
        """Report, if verbose, that `task` took `seconds`. `verdict` summarises its result."""
        if self.verbose:
            timing = f"{format_duration(seconds)}; {self._remaining}"
            self.say(f"[{self._counts}] {task}: {verdict} ({timing})")

    def close(self) -> None:
        """End the display. Plain lines leave nothing to clear up."""
        pass


class LiveDisplay(Display):
    """Shows a moving bar on a terminal of `width` columns, with messages above it."""

    def __init__(self, width: int, verbose: bool) -> None:
        """Start the bar, which `rich` redraws four times a second and erases at the end."""
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

        super().__init__(verbose)
        columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "{task.description}")
        console = Console(force_terminal=True, width=width, highlight=False)
        self._bar = Progress(*columns, console=console, transient=True, refresh_per_second=4)
        self._task = self._bar.add_task("starting", total=1)
        self._bar.start()
        console.show_cursor()  # a killed run could not restore it

    def say(self, line: str) -> None:
        """Print a message above the bar, literally, with none of `rich`'s markup."""
        self._bar.console.print(printable(line), markup=False, emoji=False, soft_wrap=True)

    def _show(self) -> None:
        """Move the bar to the share of work done, and label it with the count and time left."""
        description = f"{self._counts} tasks, {self._remaining}"
        self._bar.update(self._task, completed=self._fraction, description=description)

    def close(self) -> None:
        """Stop the bar, and erase it."""
        self._bar.stop()


class NotebookDisplay(Display):
    """Shows a bar in a Jupyter cell, and updates it in place."""

    def __init__(self, verbose: bool) -> None:
        """Put an empty bar in the cell, and keep the handle by which it is redrawn."""
        from IPython.display import display

        super().__init__(verbose)
        self._handle = display(self._bar("starting"), raw=True, display_id=True)

    def _bar(self, words: str) -> dict[str, str]:
        """Return the bar with the label `words`, as HTML and as text, by MIME type."""
        words = f"{self._fraction:.0%}: {words}"
        bar = f'<progress value="{self._fraction:.3f}" style="width: 20em"></progress> {words}'
        return {"text/html": bar, "text/plain": words}

    def _show(self) -> None:
        """Redraw the bar, at most once in `_NOTEBOOK_INTERVAL` seconds."""
        if time.monotonic() - self._last_shown > _NOTEBOOK_INTERVAL:
            self._last_shown = time.monotonic()
            self._handle.update(self._bar(f"{self._counts} tasks, {self._remaining}"), raw=True)

    def close(self) -> None:
        """Draw the bar a last time, without the time left."""
        self._handle.update(self._bar(f"{self._counts} tasks"), raw=True)


def _is_in_notebook() -> bool:
    """Return whether this process is a Jupyter kernel, without importing IPython."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def open_display(style: str, verbose: bool = False) -> Display:
    """Return the display that suits the output. `style` is "auto", "bar" or "plain".

    "auto" gives a bar only on a terminal or in a notebook. With `verbose`, each finished task gets
    a line too.
    """
    if style != "plain" and _is_in_notebook():
        return NotebookDisplay(verbose)
    width = None if style == "plain" or os.environ.get("TERM") == "dumb" else _terminal_width()
    return LiveDisplay(width or 80, verbose) if width or style == "bar" else Display(verbose)


class _Forgiving:
    """Wraps a stream, and discards all further output once a write to it has failed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        """Pass every other attribute through, so that this can stand in for the stream."""
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """Write `text`, and return its length even if the write failed."""
        try:
            self._stream.write(text)
        except OSError:
            silence(self._stream)
        return len(text)

    def flush(self) -> None:
        """Flush the stream, or discard its output from now on if that fails."""
        try:
            self._stream.flush()
        except OSError:
            silence(self._stream)


@contextlib.contextmanager
def forgiving_lost_output() -> Iterator[None]:
    """Ignore failed writes to stdout and stderr, so a closed pipe or full log ends no run."""
    with Path(os.devnull).open("w") as nowhere:
        out, err = (
            cast(TextIO, _Forgiving(stream or nowhere)) for stream in (sys.stdout, sys.stderr)
        )
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            yield
