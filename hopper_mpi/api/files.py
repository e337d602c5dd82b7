"""Reading results and lawns from files."""

import os

from hopper_mpi.api.choosing import Filter, listed, single
from hopper_mpi.jobs import values
from hopper_mpi.store.reader import read_results
from hopper_mpi.store.result import Result
from hopper_mpi.support.files import user_path


def load_results(
    path: str | os.PathLike[str],
    *,
    setup: object = None,
    theta: object = None,
    grid: object = None,
    kernel: object = None,
) -> list[Result]:
    return read_results(user_path(path), Filter(setup, theta, grid, kernel))


def read_lawn(
    path: str | os.PathLike[str],
    *,
    theta: object = None,
    setup: object = None,
    grid: object = None,
    kernel: object = None,
    ordering: str | None = None,
    column: object = None,
) -> Result:
    from hopper_mpi.formats.importing import imported
    from hopper_mpi.formats.lawnfile import Given
    from hopper_mpi.formats.maps import parse_ordering

    given = Given(
        single("theta", values.jumps, theta),
        single("setup", values.setups, setup),
        single("grid", values.grids, grid),
        single("kernel", values.kernels, kernel),
        ordering and parse_ordering(ordering),
        listed("column", lambda node: values.several(str, node), column),
    )
    return imported(user_path(path), given)
