"""The command `init`: example jobs, batch scripts and analysis scripts, for use without a clone."""

import os
from importlib import resources
from pathlib import Path

from hopper_mpi.support.writing import make_folder, write_text

#: The folders of `hopper_mpi/examples`. In a checkout these are links to the top-level folders, and
#: a wheel holds copies.
_FOLDERS = ("jobs", "slurm", "analysis")


def init(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the examples into `folder`, and return (files written, existing files left alone)."""
    written, kept = [], []
    for name in _FOLDERS:
        make_folder(folder / name)
        sources = resources.files("hopper_mpi").joinpath("examples", name).iterdir()
        for source in sorted(sources, key=lambda source: source.name):
            if not source.name.endswith((".yaml", ".sbatch", ".sh", ".py")):
                continue
            path = folder / name / source.name
            if os.path.lexists(path):
                kept.append(path)
            else:
                write_text(path, source.read_text(encoding="utf-8"))
                written.append(path)
    return written, kept
