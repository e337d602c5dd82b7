"""`Results`, the list that `sweep` and `load_results` return, which can filter, plot and save.

Each result holds the best lawn found for one problem: the region on which the grasshopper must
land. Its measures are the numbers and words that describe it, such as its count of cogs. A problem
is a setup (the rules for the lawn), a jump of angle θ and the lawn's area. A grid is a set of sites
on the sphere, and a mix is a jump with several weighted angles.
"""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, SupportsIndex, overload

from hopper_mpi.api.choosing import Filter
from hopper_mpi.api.frames import data_frame, dataset
from hopper_mpi.api.result import Result
from hopper_mpi.api.showing import results_html, results_latex, results_text
from hopper_mpi.support.files import user_path
from hopper_mpi.support.tables import Row
from hopper_mpi.transitions.rows import transitions_in

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes


class Results(list[Result]):
    """A list of `Result`, whose slices are `Results` too.

    >>> import hopper_mpi as hop
    >>> found = [hop.optimise(theta, grid="healpix:12", effort="quick") for theta in (0.9, 1.2)]
    >>> results = hop.Results(found)
    >>> len(results[1:].select(setup="antipodal"))
    1
    """

    @overload
    def __getitem__(self, index: SupportsIndex) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> "Results": ...

    def __getitem__(self, index: Any) -> Any:
        """Return one `Result` for an index, or `Results` for a slice."""
        found = super().__getitem__(index)
        return Results(found) if isinstance(index, slice) else found

    def __add__(self, other: Iterable[Result]) -> "Results":  # type: ignore[override]
        """Return both lists joined as `Results`, where `list` would give a plain list."""
        return Results([*self, *other])

    def copy(self) -> "Results":
        """Return a shallow copy that is `Results` too, and not a plain list."""
        return Results(self)

    def __repr__(self) -> str:
        """Return one line with the count of results, their setups and their range of angles."""
        return results_text(self)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """Print the one-line summary in IPython, which would otherwise list every result."""
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        """Return a table of the first and last results, for a notebook to show."""
        return results_html(self)

    def _repr_latex_(self) -> str:
        """Return a plain table, for a notebook that is exported to LaTeX or PDF."""
        return results_latex(self)

    def select(self, **filters: object) -> "Results":
        """Keep the results with this `setup`, `theta`, `area`, `grid`, `kernel` or `symmetry`.

        These are the rules for the lawn, the jump's angle, the lawn's share of the sphere, the set
        of sites, the spread or smoothing of the angle, and the k of a k-fold symmetry. Each filter
        is one value or a list, spelled as in a job.

        >>> results.select(theta=["0.29pi", "pi/3"], setup="two_lawn")  # doctest: +SKIP
        """
        return Results(Filter(**filters).choose(self))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each result, with the columns of `analyze --csv`.

        Lengths are in radians.

        >>> results.to_pandas().query("cogs == 7").probability  # doctest: +SKIP
        """
        return data_frame(self)

    def to_xarray(self) -> "xarray.Dataset":
        """Return the measures on the dimensions `setup` and `theta_over_pi`.

        `area`, `grid`, `kernel` and `symmetry` (1 for none) are dimensions too, where there are
        several. Mixes of angles are left out.

        >>> results.to_xarray().cogs.sel(setup="antipodal", theta_over_pi=0.29)  # doctest: +SKIP
        """
        return dataset(self)

    def transitions(self) -> list[Row]:
        """Return a dict for each change of shape that the job key `transitions` found, by angle.

        The keys are setup, kind, low and high (θ/π), before, after and area.

        >>> pandas.DataFrame(results.transitions())  # doctest: +SKIP
        """
        return [row._asdict() for row in transitions_in(self)]

    def plot(self, kind: str = "probability", *, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the report's curves against θ/π on `ax` or a new figure. Return the axes.

        `kind` is the name of the figure's file in the report: probability, bracket, cogs,
        cog-height, stripes, degree, bell-gap, transitions or convergence. `temperatures` and
        `stripe-ladders` are against the temperatures of replica exchange, and `jitter` is against
        σ, the spread of the jump's angle.

        >>> results.plot("cogs").set_xlim(0.1, 0.4)  # doctest: +SKIP
        """
        from hopper_mpi.api.drawing import plot_results

        return plot_results(self, kind, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a results file, or merge into one. Claims are verified, and the better is kept.

        A claim is a stored number that can be worked out again, such as a chance of success.

        >>> results.save("mine.h5")  # doctest: +SKIP
        """
        from hopper_mpi.api.merging import save

        save(self, user_path(path))
