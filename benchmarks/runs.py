"""Running the product as users do, and measuring it from outside."""

import compileall
import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

import hopper_mpi
from hopper_mpi import Result, load_results
from hopper_mpi.runtime.mpi.launch import mpiexec


def command(*arguments: object, ranks: int = 1) -> list[str]:
    """The product's command line, under this environment's own mpiexec if it has one."""
    own = [sys.executable, "-m", "hopper_mpi", *map(str, arguments)]
    if ranks == 1:
        return own
    return [mpiexec(), "-n", str(ranks), *own]


def write_job(folder: Path, name: str = "job", /, **keys: Any) -> Path:
    """A job file, whose output lies beside it with the suffix .h5."""
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump({"output": str(path.with_suffix(".h5"))} | keys))
    return path


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="hopper-") as folder:
        yield Path(folder)


@dataclass(frozen=True)
class Run:
    seconds: float
    #: The peak resident memory of the largest process.
    megabytes: float
    results: list[Result]


#: Linux starts a child's peak memory at its parent's, so a small process stands between.
_METER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def metered(line: list[str], folder: Path | None = None) -> tuple[float, float]:
    """A command's seconds, and the peak MB of its largest process."""
    output = subprocess.check_output([sys.executable, "-c", _METER, *line], cwd=folder)
    seconds, peak = output.split()
    return float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def sweep(ranks: int = 1, **keys: Any) -> Run:
    """Sweep a job from scratch, start-up and writing included. It only searches, unless told."""
    with scratch() as folder:
        job = write_job(folder, **{"sharpen": False, "bound": False, "measure": False} | keys)
        return Run(
            *metered(command("sweep", job, ranks=ranks)), load_results(job.with_suffix(".h5"))
        )


def warm_up() -> None:
    """Fill the compile cache, and write the bytecode that an installation has."""
    compileall.compile_dir(Path(hopper_mpi.__file__).parent, quiet=2)
    setups = ["antipodal", "two_lawn", "non_antipodal"]
    sweep(theta=["0.45pi", "0.46pi"], setups=setups, grid="healpix:16", effort="quick")


def angles(*multiples: float) -> list[str]:
    return [f"{multiple}pi" for multiple in multiples]
