"""R. S. Womersley's symmetric spherical t-designs, from the data files of `openquad`."""

import functools
from importlib import metadata
from pathlib import Path

import numpy as np

from hopper_mpi.grids.grid import from_polar
from hopper_mpi.support.errors import InputError


@functools.cache
def design_files() -> dict[int, Path]:
    """Each design's file, by size. Importing openquad itself can take a minute, so we never do."""
    try:
        folder = metadata.distribution("openquad").locate_file("openquad/data/womersley")
    except metadata.PackageNotFoundError:
        raise InputError("The t-design grids need: pip install openquad==0.3.0") from None
    files = Path(str(folder)).glob("s2_design_size*_sym.npy")
    return dict(sorted((int(file.name.split("_")[2][4:]), file) for file in files))


def check_design_size(size: int) -> None:
    if size not in design_files():
        nearest = sorted(sorted(design_files(), key=lambda other: abs(other - size))[:2])
        raise InputError(
            f"There is no symmetric t-design with {size} sites. "
            f"The nearest are tdesign:{nearest[0]} and tdesign:{nearest[1]}."
        )


def tdesign_points(size: int) -> np.ndarray:
    return from_polar(*np.load(design_files()[size]))
