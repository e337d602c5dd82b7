"""One writer for each results file, without file locks, which shared file systems may lack.

Claims are numbered files, and the highest number holds. Taking over from a dead writer means
creating the next number, which only one contender can do. The holder rewrites its claim every
few seconds, so that other hosts can tell that it is alive without comparing clocks.
"""

import contextlib
import json
import os
import socket
import subprocess
import threading
import time
from pathlib import Path
from typing import Any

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


def _start_time(pid: int) -> str:
    """Where there is no /proc, as on macOS. The same in every locale and time zone."""
    line, plain = ["ps", "-o", "lstart=", "-p", str(pid)], {"LC_ALL": "C", "TZ": "UTC"}
    try:
        return subprocess.check_output(line, env=os.environ | plain, text=True, timeout=10).strip()
    except (OSError, subprocess.SubprocessError):
        return ""


def _birth(pid: int) -> str | None:
    """A mark that tells a live process from a later one with its id. None if it is dead."""
    try:
        if not Path("/proc/self/stat").exists():
            os.kill(pid, 0)
            return _start_time(pid)
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return None if fields[0] in "ZX" else fields[19]
    except PermissionError:
        return ""
    except OSError:
        return None


def _numbers(folder: Path) -> list[int]:
    names = (path.suffix[1:] for path in folder.glob("claim.*"))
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
    numbers = _numbers(folder)
    claim = _read(folder, numbers[-1]) if numbers else None
    return claim if claim and _seems_alive(claim, SILENCE) else None


def _wait_for_death(folder: Path, number: int) -> None:
    first, start = _read(folder, number), time.monotonic()
    # Ten minutes is far more than the clocks of a cluster disagree.
    while (claim := _read(folder, number)) is not None and _seems_alive(claim, 600):
        waited = time.monotonic() - start
        if waited > _GRACE and (_is_local(claim) or claim != first):
            raise InputError(
                f"Another sweep (process {claim.get('pid')} on {claim.get('host')}) is writing "
                f"{folder.with_suffix('')}. Wait for it, stop it, or choose another --output."
            )
        if waited > SILENCE:
            return
        time.sleep(0.05)


class Claim:
    """Held from construction until `release`. `news` is passed on to whoever asks for status."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.news: dict[str, Any] = {}
        self._owner = {"host": socket.gethostname(), "machine": _machine(), "pid": os.getpid()}
        self._owner["birth"] = _birth(os.getpid())
        while not self._take():
            pass
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def _text(self) -> str:
        return json.dumps(self._owner | {"time": time.time(), "news": self.news})

    def _take(self) -> bool:
        self.folder.mkdir(parents=True, exist_ok=True)
        earlier = _numbers(self.folder)
        if earlier:
            _wait_for_death(self.folder, earlier[-1])
        self.number = earlier[-1] + 1 if earlier else 1
        self.path, text = self.folder / f"claim.{self.number}", self._text()
        try:
            with self.path.open("x") as file:
                file.write(text)
        except (FileExistsError, FileNotFoundError):
            return False
        except OSError:
            self.path.unlink(missing_ok=True)
            raise
        if _numbers(self.folder)[-1] != self.number:
            self.path.unlink(missing_ok=True)
            return False
        for number in earlier:
            (self.folder / f"claim.{number}").unlink(missing_ok=True)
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
        if _numbers(self.folder)[-1:] != [self.number]:
            raise StorageError(
                f"This sweep has lost its claim in {self.folder}: another took over, or the folder "
                "was removed. If no other is running, run the same command again."
            )

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        self.path.unlink(missing_ok=True)
