"""Refusing a grid that cannot fit in the memory that there is."""

import contextlib
import math
import os
import re
import subprocess
from collections.abc import Sequence

from hopper_mpi.model.problem import Problem
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.settings import Settings
from hopper_mpi.support.errors import InputError

#: Python, numba and HDF5, with the compiled code loaded; and each site of each grid.
BASE_BYTES, SITE_BYTES = 185e6, 40


def _asked_of_slurm() -> dict[str, str]:
    """As the variables that a batch job has. A job of plain `srun` has none, so Slurm is asked."""
    job = os.environ.get("SLURM_JOB_ID")
    if job and not any(name.startswith("SLURM_MEM_PER_") for name in os.environ):
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            text = subprocess.check_output(["scontrol", "show", "job", job], text=True, timeout=10)
            if found := re.search(r"MinMemory(CPU|Node)=([0-9.]+)([MGT])", text):
                megabytes = float(found[2]) * 1024 ** "MGT".index(found[3])
                return {f"SLURM_MEM_PER_{found[1].upper()}": str(round(megabytes))}
    return {}


def _granted() -> float:
    """Bytes, on this node."""
    variables = {**os.environ, **_asked_of_slurm()}

    def number(name: str) -> int:
        return int(text) if (text := variables.get(f"SLURM_{name}", "")).isdecimal() else 0

    cpus = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    megabytes = number("MEM_PER_NODE") or number("MEM_PER_CPU") * cpus or math.inf
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), megabytes * 2**20)


def check_memory(problems: Sequence[Problem], name: str, size: int, settings: Settings) -> None:
    """Refuse a grid that is sure to get the job killed for its memory at one of these problems."""
    jumps = (problem.jump for problem in problems)
    jump = max(jumps, key=lambda jump: sum(math.sin(theta) for theta, _ in jump.terms))
    if jump.is_trivial:
        return
    landscapes = (
        Landscape(problem, size, settings) for problem in problems if problem.jump == jump
    )
    needed = BASE_BYTES + SITE_BYTES * size + max(one.memory(settings.rungs) for one in landscapes)
    if needed > 1.2 * (limit := _granted()):
        raise InputError(
            f"{name} at θ = {jump} needs about {needed / 1e9:.1f} GB on each node, and there is "
            f"{limit / 1e9:.1f} GB here. Use a smaller grid, or get more memory."
        )
