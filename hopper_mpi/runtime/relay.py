"""Running a campaign on MPI ranks that this process starts, for `sweep(ranks=...)` in Python.

A notebook cannot be started by mpiexec, so it starts mpiexec as a child. The job goes to the ranks
in a pickled file. Rank 0 prints its progress as lines of JSON, which the parent shows. The ranks
save and stop when their standard input closes, which also happens if the parent dies.

A campaign is all the work for one results file, and the job says what to compute. `display` shows
progress, and `stopper` collects requests to stop, such as signals and deadlines.
"""

import contextlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, TYPE_CHECKING

from hopper_mpi.runtime.mpi.launch import limit_exit, mpiexec
from hopper_mpi.runtime.mpi.launcher import for_local_ranks
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.progress import Display, forgiving_lost_output
from hopper_mpi.runtime.session import run_campaign
from hopper_mpi.support.errors import InputError, explain, warn
from hopper_mpi.support.threads import THREAD_VARIABLES, wanted_threads

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job
    from hopper_mpi.runtime.sweep import Ending

#: Marks the lines of the ranks' output that are calls to the parent's display.
_PREFIX = "hopper-mpi: "


class _Relay(Display):
    """Rank 0's display, which prints each call for the parent to repeat on its own display."""

    def _send(self, *call: object) -> None:
        """Print `call`, a method's name and then its arguments, as one line of JSON."""
        print(_PREFIX + json.dumps(call), flush=True)

    def say(self, line: str) -> None:
        """Have the parent print a message on a line of its own."""
        self._send("say", line)

    def update(self, done: int, count: int, fraction: float) -> None:
        """Pass on that `done` of `count` tasks, and `fraction` (0 to 1) of the work, are done."""
        # This keeps `seconds_left` current on rank 0, for the command `status`.
        super().update(done, count, fraction)
        self._send("update", done, count, fraction)

    def _show(self) -> None:
        """Draw nothing here, since the parent's display does the drawing."""
        pass

    def finished(self, task: str, verdict: str, seconds: float) -> None:
        """Pass on that `task` took `seconds`. `verdict` summarises its result."""
        self._send("finished", task, verdict, seconds)


def _stop_when_asked(stopper: Stopper, pipe: IO[str], is_over: threading.Event) -> None:
    """Close `pipe`, the ranks' input, once `stopper` has a reason to stop or `is_over` is set.

    This runs in a thread, since the main one is busy reading the ranks' output.
    """
    while not (stopper.reason or is_over.wait(0.05)):
        pass
    with contextlib.suppress(OSError):
        pipe.close()


def _follow(process: subprocess.Popen, display: Display, stopper: Stopper) -> str:
    """Show the ranks' progress and warnings until they end, and return the rest of their output."""
    assert process.stdin and process.stdout
    is_over = threading.Event()
    rest = []
    asker = threading.Thread(target=_stop_when_asked, args=(stopper, process.stdin, is_over))
    asker.start()
    try:
        for line in process.stdout:
            if line.startswith(_PREFIX):
                name, *arguments = json.loads(line.removeprefix(_PREFIX))
                getattr(display, name)(*arguments)
            elif line.startswith("warning: "):
                warn(line.removeprefix("warning: ").strip())
            else:
                rest.append(line)
    except BaseException:
        process.terminate()
        raise
    finally:
        is_over.set()
        asker.join()
    return "".join(rest).strip()


def run_on_new_ranks(job: "Job", ranks: int, display: Display, stopper: Stopper) -> "Ending":
    """Run the job on `ranks` new local ranks, and return how the run ended.

    Raise InputError if they refuse the job, and RuntimeError if they fail in another way. Python's
    -P keeps the current folder off the ranks' import path.
    """
    home = str(Path(__file__).parents[2])  # this very copy, however it came to be imported
    code = f"import sys; sys.path.append({home!r}); from {__name__} import serve; sys.exit(serve())"
    threads = dict.fromkeys(THREAD_VARIABLES, str(wanted_threads()))
    with tempfile.TemporaryDirectory(prefix="hopper-mpi-") as folder:
        (Path(folder) / "job").write_bytes(pickle.dumps(job))
        with subprocess.Popen(
            [mpiexec(), "-n", str(ranks), sys.executable, "-P", "-c", code, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=threads | for_local_ranks(os.environ) | {"PYTHONIOENCODING": "utf-8"},
            start_new_session=True,  # so that Ctrl-C reaches this process, and not the ranks
        ) as process:
            printed = _follow(process, display, stopper)
        if (path := Path(folder) / "ending").exists():
            ending = pickle.loads(path.read_bytes())
            if ending.stop_reason and stopper.reason:  # the ranks know only that they were asked
                return ending._replace(stop_reason=stopper.reason)
            return ending
    # The exit status 2 means bad input.
    if process.returncode == 2 and "error: " in printed:
        raise InputError(printed.partition("error: ")[2].splitlines()[0])
    raise RuntimeError(f"The ranks failed. Finished points are kept in {job.output}.\n{printed}")


def serve() -> int:
    """Run the campaign as one of the new ranks, and return the exit status.

    `sys.argv[1]` is a folder that holds the file `job`. Rank 0 writes the file `ending` there.
    """
    folder = Path(sys.argv[1])

    def listen() -> None:
        """Ask for a stop once the parent has closed this rank's standard input."""
        while os.read(0, 1024):
            time.sleep(0.1)
        stopper.ask("an interrupt")

    def load() -> "Job":
        """Start listening for a stop, and return the parent's job. Only rank 0 calls this."""
        threading.Thread(target=listen, daemon=True).start()
        return pickle.loads((folder / "job").read_bytes())

    with forgiving_lost_output(), Stopper() as stopper:
        try:
            ending = run_campaign(load, _Relay, stopper)
        except Exception as error:
            return explain(error)
    if ending.is_master:
        with contextlib.suppress(OSError):
            (folder / "ending").write_bytes(pickle.dumps(ending))
    limit_exit(ending.stall_after)
    return 0
