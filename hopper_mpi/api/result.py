"""The public `Result`: the plain one of `results/`, with methods that draw and export it.

A lawn is the region on which the grasshopper must land, and the `two_lawn` setup has two, L1 and
L2. A result holds it on a grid's sites, as an outline (a polygon on the sphere), or both. Its
bracket runs from the lawn's probability of success up to a proven bound, whose proof is the
certificate.

A problem is a setup (the rules for the lawn), a jump of angle θ and the lawn's area. A grid is a
set of N sites on the sphere.
"""

import os
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hopper_mpi.api.certificates import check_certificate_file
from hopper_mpi.api.frames import rungs_frame, searches_frame
from hopper_mpi.formats.export import export
from hopper_mpi.grids.grid import unit_vectors
from hopper_mpi.results import result as plain
from hopper_mpi.results.bound import with_proven_bound
from hopper_mpi.support.files import user_path

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


class Result(plain.Result):
    """A lawn and its probability, with a bracket on the true optimum if there is one.

    `theta` is in radians. `lawns` is uint8 with 1 on the lawn, of shape (1, N), or (2, N) for L1
    and L2. With no grid it is None, as are `grid` and `grid_probability`. `details` holds whatever
    provenance and diagnostics there are: see docs/format.md.
    In a notebook, it shows as a globe that turns.

    >>> import hopper_mpi as hop
    >>> hop.optimise("0.29pi", "two_lawn", "healpix:12", effort="quick").lawns.shape
    (2, 1728)
    """

    def _repr_html_(self) -> str:
        """Return the lawn as a globe that turns, with a caption, for a notebook to show."""
        from hopper_mpi.api.drawing import result_html

        return result_html(self)

    def _repr_png_(self) -> bytes:
        """Return a still image, for a notebook that is exported to LaTeX or PDF."""
        from hopper_mpi.api.drawing import still

        return still(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the lawn on a globe, its own axis up, on `ax` or a new figure. Return the axes.

        >>> result.plot().figure.savefig("lawn.pdf")  # doctest: +SKIP
        """
        from hopper_mpi.api.drawing import plot_result

        return plot_result(self, ax)

    def sample(self, points: ArrayLike) -> np.ndarray:
        """Return which of `points`, unit vectors of shape (n, 3), lie on the lawn.

        The lawn is the one whose `probability` is quoted, in the frame of `lawns`. The answer is
        uint8 of shape (1, n), or (2, n) for L1 and L2, with 1 on the lawn.

        >>> import hopper_mpi as hop
        >>> result = hop.optimise("pi/4", grid="none", effort="quick")
        >>> result.sample([(0, 0, 1), (0, 0, -1)]).tolist()
        [[1, 0]]
        """
        from hopper_mpi.analysis.picture import sampled

        return sampled(self, unit_vectors(points, "The points"))

    def searches(self) -> "pandas.DataFrame":
        """Return a row for each search here, in order of seed, with what it reached alone.

        A search is one try at this result's problem, with one random seed and one set of settings.

        >>> result.searches().probability.std()  # doctest: +SKIP
        """
        return searches_frame(self)

    def thermodynamics(self) -> "pandas.DataFrame":
        """Return a row for each temperature of every replica exchange that was given a list.

        The list is the job key `temperatures`. The column `ladder` numbers those runs from 1, and
        each has its hottest temperature first.

        >>> result.thermodynamics().plot("temperature", "specific_heat")  # doctest: +SKIP
        """
        return rungs_frame(self)

    def export(self, path: str | os.PathLike[str], *, nside: int | None = None) -> None:
        """Write the lawn or its certificate, in the format that the suffix of `path` names.

        That is .csv, .tsv, .txt, .fits (a HEALPix map of this `nside`), .png, .pdf, .geojson or
        .svg, or .json for the certificate. A map has 12·nside² pixels, and `nside=None` chooses
        that to suit the grid.

        >>> result.export("lawn.geojson")  # doctest: +SKIP
        """
        proven = with_proven_bound(self)
        target = user_path(path)
        if target.suffix.lower() == ".json":
            check_certificate_file(target, self.problem, proven.certified_bound)
        export(proven, target, nside)


def public(result: plain.Result) -> Result:
    """Return a plain result as a public one, which shares its arrays.

    The public functions pass each result through this, so that users get the methods above.
    """
    return Result(**vars(result))
