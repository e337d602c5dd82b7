"""Allow one writer for each results file, without file locks, which shared disks may lack.

A claim is a small JSON file, `claim.N`, in the work folder beside the results file, where N is a
random number. It names the writer's host and process. `Collection` holds one while it is open, and
`status` reads it.

A writer creates its claim, and then looks for others. If it sees one, it withdraws and tries again;
so of two that overlap, at least one withdraws. No number is used twice, so removing a dead claim
can never remove a newer, live one. The holder rewrites its claim every few seconds (the heartbeat),
so that other hosts can tell that it is alive without comparing clocks.

A claim's dict has the writer's `host`, `pid` and `machine` (see `_machine`), its process's start
time as `birth`, and the `time` of its last heartbeat. `folder` is always the work folder.
"""

import contextlib
import errno
import json
import os
import secrets
import socket
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from hopper_mpi.support.errors import InputError, StorageError

#: The seconds between rewrites of a claim. It must be far below `SILENCE`.
HEARTBEAT = 2.0
#: A claim from another host is dead once it has not changed for this many seconds. Lowering it
#: speeds a restart after a crash, but risks displacing a writer that has only stalled.
SILENCE = 30.0
#: The seconds to wait for a live claim before refusing. A killed job's ranks take a moment to end.
_GRACE = 2.0
#: A claim from another host whose timestamp is this many seconds old is dead without any waiting.
#: Ten minutes is far more than the clocks of a cluster disagree.
_CLOCK_SKEW = 600


def _machine() -> str:
    """Return a name that two processes share only if they can look up each other's process ids.

    On Linux it is the boot id with the PID namespace, which tells containers apart. Elsewhere it is
    the host's name.
    """
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _start_time(pid: int) -> str | None:
    """Return when a process started, as text, to tell it from a later one with the same id.

    Return None if the process is dead, and "" if we may not inspect it.
    """
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        # Hundredths of a second since the boot, which setting the clock does not change.
        return f"{100 * (process.create_time() - psutil.boot_time()):.0f}"
    except psutil.AccessDenied:
        return ""
    except psutil.NoSuchProcess:
        return None


def _numbers(folder: Path) -> list[int]:
    """Return the sorted N of the files `claim.N` in the folder, or none if it cannot be listed."""
    try:
        names = [path.name.removeprefix("claim.") for path in folder.iterdir()]
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return []
    return sorted(int(name) for name in names if name.isdecimal())


def _read(folder: Path, number: int) -> dict[str, Any] | None:
    """Return the contents of `claim.<number>`: None if it is gone, and {} if it is unreadable."""
    try:
        return dict(json.loads((folder / f"claim.{number}").read_text()))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError):
        return {}


def _is_local(claim: dict[str, Any]) -> bool:
    """Return whether the claim's process id can be looked up from this process."""
    return claim.get("machine") == _machine()


def _seems_alive(claim: dict[str, Any], silence: float) -> bool:
    """Return whether a claim's writer seems to be running.

    A local process is looked up. Any other counts as alive if its timestamp is under `silence`
    seconds old, or is missing.
    """
    if _is_local(claim):
        return _start_time(claim["pid"]) == claim["birth"]
    return time.time() - claim.get("time", time.time()) < silence


def live_claim(folder: Path) -> dict[str, Any] | None:
    """Return the claim of a writer that seems to be running, or None. This does not wait.

    `status` uses this to tell whether a run is in progress.
    """
    claims = filter(None, (_read(folder, number) for number in _numbers(folder)))
    return next((claim for claim in claims if _seems_alive(claim, SILENCE)), None)


def _wait_for_end(folder: Path, number: int) -> None:
    """Wait until `claim.<number>` is gone or dead.

    A claim from another host is seen to be alive when its contents change, and is dead after
    `SILENCE` seconds with no change. Raises InputError if the writer is alive after `_GRACE`
    seconds and is not marked `is_brief`, since the `sweep` command could run for days. The caller
    can then remove it, and make its own.
    """
    seen = _read(folder, number)
    last_alive = time.monotonic()
    is_seen_alive = False
    start = last_alive
    while (claim := _read(folder, number)) is not None and _seems_alive(claim, _CLOCK_SKEW):
        now = time.monotonic()
        if _is_local(claim) or claim != seen:
            seen = claim
            last_alive = now
            is_seen_alive = True
        if is_seen_alive and now - start > _GRACE and not claim.get("is_brief"):
            raise InputError(
                f"Another sweep (process {claim.get('pid')} on {claim.get('host')}) is writing "
                f"{folder.with_suffix('')}. Wait for it, stop it, or choose another --output."
            )
        if now - last_alive > SILENCE:
            return
        time.sleep(0.05)


class Claim:
    """The sole right to write a results file, held from construction until `release`."""

    def __init__(self, folder: Path, is_brief: bool = False) -> None:
        """Take the claim in the work folder `folder`, and start the heartbeat's thread.

        `is_brief` tells other writers to wait for this one instead of giving up. Raises InputError
        if a writer that is not brief is running.
        """
        self.folder = folder
        #: The holder's progress, which each heartbeat writes into the claim for `status` to show.
        self.news: dict[str, Any] = {}
        self._owner = {"host": socket.gethostname(), "machine": _machine(), "pid": os.getpid()}
        self._owner |= {"birth": _start_time(os.getpid()), "is_brief": is_brief}
        while not self._take():
            time.sleep(secrets.randbelow(50) / 1000)  # so that two writers do not collide again
        self._released = threading.Event()
        self._heartbeat_thread = threading.Thread(target=self._beat, daemon=True)
        self._heartbeat_thread.start()

    def _text(self) -> str:
        """Return the claim's JSON, with the present time and progress."""
        return json.dumps(self._owner | {"time": time.time(), "news": self.news})

    def _take(self) -> bool:
        """Try once to become the only claimant, and return whether that succeeded.

        Each existing claim is waited out and removed first.
        """
        for number in _numbers(self.folder):
            _wait_for_end(self.folder, number)
            (self.folder / f"claim.{number}").unlink(missing_ok=True)
        self.number = secrets.randbits(62)
        self.path = self.folder / f"claim.{self.number}"
        if self.folder.is_file():
            raise NotADirectoryError(errno.ENOTDIR, f"{self.folder} is a file")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self.path.write_text(self._text())
        except (FileExistsError, FileNotFoundError):  # the last holder is removing the folder
            return False
        except OSError:
            self.path.unlink(missing_ok=True)
            raise
        if _numbers(self.folder) != [self.number]:  # another writer is claiming too
            self.path.unlink(missing_ok=True)
            return False
        return True

    def _beat(self) -> None:
        """Rewrite the claim atomically every `HEARTBEAT` seconds until it is released.

        A claim that another writer has removed is not written again.
        """
        draft = self.folder / f".claim{self.number}.draft"
        while not self._released.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                self.check()
                draft.write_text(self._text())
                draft.replace(self.path)

    def check(self) -> None:
        """Raise StorageError if the claim is gone, as when a stall let another writer take over."""
        if self.number not in _numbers(self.folder):
            raise StorageError(
                f"This sweep has lost its claim in {self.folder}: another took over, or the folder "
                "was removed. If no other is running, run the same command again."
            )

    def release(self) -> None:
        """Stop the heartbeat and remove the claim."""
        self._released.set()
        self._heartbeat_thread.join()
        self.path.unlink(missing_ok=True)
