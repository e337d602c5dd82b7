"""Results as pandas and xarray tables, for the methods of `Result` and `Results`.

The columns are mostly measures: numbers or words that describe a lawn, such as its count of cogs.
Both libraries are optional, and are imported only on use.

A lawn is the region of the sphere on which the grasshopper must land, and a result holds the best
one found for a setup (the rules for the lawn), a jump angle θ, an area and a grid. Its `key`
identifies that case. An outline is the lawn as a polygon, and a search is one try with one seed.

A grid is a set of sites on the sphere, and a mix is a jump with several weighted angles.
"""

import importlib
import typing
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hopper_mpi.analysis.measures import COLUMNS, Analysis
from hopper_mpi.analysis.survey import analyze_all
from hopper_mpi.grids.grid import Grid, known_as
from hopper_mpi.results.result import Result, shown_outline
from hopper_mpi.results.searches import COLUMNS as SEARCH_COLUMNS
from hopper_mpi.results.searches import search_rows
from hopper_mpi.results.temperatures import NO_LADDER, rungs_of
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.tables import Row

if TYPE_CHECKING:
    import pandas
    import xarray

#: The pandas dtype for each Python type. Any value may be missing, so these all allow that.
_DTYPES = {bool: "boolean", int: "Int64", str: "string", float: "float64"}
#: Columns that become dimensions of a Dataset, if they vary at one setup, area and angle.
_VARIANTS = ("grid", "kernel", "symmetry")


def _library(name: str) -> Any:
    """Import an optional library, or raise an ImportError that says how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        message = f'This needs {name}. Install it with: pip install "hopper-mpi[notebook]"'
        raise ImportError(message, name=name) from None


def _frame(rows: Sequence[Row], kinds: Mapping[str, type]) -> "pandas.DataFrame":
    """Return `rows` as a DataFrame. `kinds` gives each column's name and Python type."""
    pandas = _library("pandas")
    return pandas.DataFrame(
        {
            name: pandas.Series([row[name] for row in rows], dtype=_DTYPES[kind])
            for name, kind in kinds.items()
        }
    )


def data_frame(results: Sequence[Result]) -> "pandas.DataFrame":
    """Return a row of measures for each result, typed as the fields of `Analysis` are.

    This is `Results.to_pandas`.
    """
    # A column that is no field of `Analysis` is a float, and a hint such as `int | None` gives int.
    hints = typing.get_type_hints(Analysis)
    kinds = {name: hints.get(name, float) for name in COLUMNS}
    rows = [analysis.row() for analysis in analyze_all(results)]
    return _frame(
        rows, {name: (typing.get_args(kind) or [kind])[0] for name, kind in kinds.items()}
    )


def dataset(results: Sequence[Result]) -> "xarray.Dataset":
    """Return the measures on the dimensions setup and θ/π, and on any others that vary.

    Mixes of angles are left out. Integers and booleans become floats, with NaN where there is none.
    Missing text is empty. This is `Results.to_xarray`.
    """
    xarray = _library("xarray")
    known: dict[str, Grid] = {}  # two grids may have come with one name
    given = dict.fromkeys(result.grid for result in results)
    grids = {grid: grid and known_as(grid, known) for grid in given}
    results = [replace(result, grid=grids[result.grid]) for result in results]
    # The best result comes last, so that it wins where several have one key.
    ranked = sorted(results, key=lambda result: (bool(shown_outline(result)), result.probability))
    single = list({result.key: result for result in ranked if not result.mix}.values())
    frame = data_frame(single).drop(columns="mix")
    point = ["setup", "theta_over_pi"]
    frame["symmetry"] = frame["symmetry"].fillna(1)
    if frame["area"].nunique() > 1:
        point.insert(1, "area")
    several = [n for n in _VARIANTS if (frame.groupby(point)[n].nunique() > 1).any()]
    texts = [name for name in frame if frame[name].dtype == "string"]
    frame = frame.astype({name: object if name in texts else float for name in frame})
    data = xarray.Dataset.from_dataframe(frame.set_index(point + several).sort_index())
    for name in texts:
        values = data[name].to_numpy().astype(object)
        values[_library("pandas").isna(values)] = ""
        data[name] = (data[name].dims, values.astype(str))
    return data


def rungs_frame(result: Result) -> "pandas.DataFrame":
    """Return a row for each fixed temperature (rung) of the result's replica exchange.

    This is `Result.thermodynamics`. The columns are thermal averages, with the run's seed and
    number.
    """
    if not (rungs := rungs_of(result)):
        raise InputError(NO_LADDER)
    return _frame(rungs, dict.fromkeys(rungs[0], float) | {"seed": int, "ladder": int})


def searches_frame(result: Result) -> "pandas.DataFrame":
    """Return a row for each search that the result records.

    This is `Result.searches`, by which a user sees how far independent tries agree.
    """
    return _frame(search_rows(result), SEARCH_COLUMNS)
