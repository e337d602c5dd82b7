"""The public readers: `load_results` for our results files, and `read_lawn` for other formats.

A lawn is the region of the sphere on which the grasshopper must land. A mix is a weighted sum of
jump angles.

`setup` names the rules for the lawn, `theta` is the jump's angle, and `grid` is the set of sites.
`kernel` is the spread or smoothing of that angle, `symmetry` is the k of a k-fold symmetry about z,
and `area` is the lawn's share of the sphere.
"""

import os

from hopper_mpi.api.choosing import Filter, listed, single
from hopper_mpi.api.result import Result, public
from hopper_mpi.api.results import Results
from hopper_mpi.formats.importing import imported
from hopper_mpi.formats.lawnfile import Given
from hopper_mpi.formats.maps import parse_ordering
from hopper_mpi.jobs import values
from hopper_mpi.store.reader import read_results
from hopper_mpi.support.files import user_path


def load_results(
    path: str | os.PathLike[str],
    *,
    setup: object = None,
    theta: object = None,
    grid: object = None,
    kernel: object = None,
    symmetry: object = None,
    area: object = None,
) -> Results:
    """Return a file's results, by setup, angle and grid, with mixes last.

    The file may belong to a job that is still running.

    Each filter is one value or a list, spelled as in a job: `theta` is radians, or text such as
    "0.29pi". What is filtered out is never read. A filter that is None keeps everything.

    >>> import hopper_mpi as hop
    >>> hop.load_results("full.h5", setup="antipodal", theta="0.2pi:0.3pi:0.05pi")  # doctest: +SKIP
    """
    wanted = Filter(
        setup=setup, theta=theta, grid=grid, kernel=kernel, symmetry=symmetry, area=area
    )
    return Results(map(public, wanted.choose(read_results(user_path(path), wanted.may_keep))))


def read_lawn(
    path: str | os.PathLike[str],
    *,
    theta: object = None,
    setup: object = None,
    grid: object = None,
    kernel: object = None,
    ordering: str | None = None,
    column: object = None,
    area: object = None,
) -> Result:
    """Score a lawn from a table, a HEALPix map, GeoJSON or a checkpoint, as `import` does.

    The arguments give whatever the file does not say. `theta` is radians, or text such as "0.29pi".
    `ordering` is "ring" or "nested". `column` is the lawn's, by name or number. To score is to
    compute the chance that a jump from the lawn succeeds. An argument that is None is left to the
    file, or to its default.

    >>> import hopper_mpi as hop
    >>> hop.read_lawn("mask.fits", theta="0.29pi").grid_probability  # doctest: +SKIP
    """
    given = Given(
        single("theta", values.jumps, theta),
        single("setup", values.setups, setup),
        single("grid", values.grids, grid),
        single("kernel", values.kernels, kernel),
        ordering and parse_ordering(ordering),
        listed("column", lambda value: values.several(str, value), column),
        single("area", values.areas, area),
    )
    return public(imported(user_path(path), given))
