"""One writer for each results file, without file locks, which shared file systems may lack.

A writer puts a claim in the folder, and then looks for others. If it sees one, it withdraws and
tries again; so of two that overlap, at least one withdraws. No number is used twice, so only a
claim that is known to be dead is ever removed. The holder rewrites its claim every few seconds,
so that other hosts can tell that it is alive without comparing clocks.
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

HEARTBEAT = 2.0
#: A claim from another host is dead once it has not changed for this many seconds.
SILENCE = 30.0
#: The ranks of a killed job take a moment to go.
_GRACE = 2.0


def _machine() -> str:
    """Names the set of processes whose ids mean something here."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _birth(pid: int) -> str | None:
    """A mark that tells a live process from a later one with its id. None if it is dead."""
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
    try:
        names = [path.name.removeprefix("claim.") for path in folder.iterdir()]
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return []
    return sorted(int(name) for name in names if name.isdecimal())


def _read(folder: Path, number: int) -> dict[str, Any] | None:
    """A claim's contents: None if it is gone, and empty if it cannot be read."""
    try:
        return dict(json.loads((folder / f"claim.{number}").read_text()))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError):
        return {}


def _is_local(claim: dict[str, Any]) -> bool:
    return claim.get("machine") == _machine()


def _seems_alive(claim: dict[str, Any], silence: float) -> bool:
    if _is_local(claim):
        return _birth(claim["pid"]) == claim["birth"]
    return time.time() - claim.get("time", time.time()) < silence


def live_claim(folder: Path) -> dict[str, Any] | None:
    """The claim of a writer that seems to be running. Does not wait."""
    claims = filter(None, (_read(folder, number) for number in _numbers(folder)))
    return next((claim for claim in claims if _seems_alive(claim, SILENCE)), None)


def _wait_for_end(folder: Path, number: int) -> None:
    """Wait until the claim is gone or dead. A live sweep could take days, so it is refused."""
    seen = _read(folder, number)
    heard = time.monotonic()
    is_beating = False
    start = heard
    # Ten minutes is far more than the clocks of a cluster disagree.
    while (claim := _read(folder, number)) is not None and _seems_alive(claim, 600):
        now = time.monotonic()
        if _is_local(claim) or claim != seen:
            seen = claim
            heard = now
            is_beating = True
        if is_beating and now - start > _GRACE and not claim.get("is_brief"):
            raise InputError(
                f"Another sweep (process {claim.get('pid')} on {claim.get('host')}) is writing "
                f"{folder.with_suffix('')}. Wait for it, stop it, or choose another --output."
            )
        if now - heard > SILENCE:
            return
        time.sleep(0.05)


class Claim:
    """Held from construction until `release`. `news` is passed on to whoever asks for status."""

    def __init__(self, folder: Path, is_brief: bool = False) -> None:
        self.folder = folder
        self.news: dict[str, Any] = {}
        self._owner = {"host": socket.gethostname(), "machine": _machine(), "pid": os.getpid()}
        self._owner |= {"birth": _birth(os.getpid()), "is_brief": is_brief}
        while not self._take():
            time.sleep(secrets.randbelow(50) / 1000)  # so that rivals do not meet again
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def _text(self) -> str:
        return json.dumps(self._owner | {"time": time.time(), "news": self.news})

    def _take(self) -> bool:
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
        if _numbers(self.folder) != [self.number]:
            self.path.unlink(missing_ok=True)
            return False
        return True

    def _beat(self) -> None:
        draft = self.folder / f".claim{self.number}.draft"
        while not self._released.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                self.check()
                draft.write_text(self._text())
                draft.replace(self.path)

    def check(self) -> None:
        """Refuse to go on if this process stalled for so long that another took over."""
        if self.number not in _numbers(self.folder):
            raise StorageError(
                f"This sweep has lost its claim in {self.folder}: another took over, or the folder "
                "was removed. If no other is running, run the same command again."
            )

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        self.path.unlink(missing_ok=True)
