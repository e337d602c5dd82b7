"""Measures as a pandas DataFrame and as an xarray Dataset."""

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

#: Whole numbers and truths may be missing, so theirs are pandas's own types.
_DTYPES = {bool: "boolean", int: "Int64", str: "string", float: "float64"}
#: Each is a dimension too, where a point has several.
_VARIANTS = ("grid", "kernel", "symmetry")


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        message = f'This needs {name}. Install it with: pip install "hopper-mpi[notebook]"'
        raise ImportError(message, name=name) from None


def _frame(rows: Sequence[Row], kinds: Mapping[str, type]) -> "pandas.DataFrame":
    pandas = _library("pandas")
    return pandas.DataFrame(
        {
            name: pandas.Series([row[name] for row in rows], dtype=_DTYPES[kind])
            for name, kind in kinds.items()
        }
    )


def data_frame(results: Sequence[Result]) -> "pandas.DataFrame":
    hints = typing.get_type_hints(Analysis)
    kinds = {name: hints.get(name, float) for name in COLUMNS}
    rows = [analysis.row() for analysis in analyze_all(results)]
    return _frame(
        rows, {name: (typing.get_args(kind) or [kind])[0] for name, kind in kinds.items()}
    )


def dataset(results: Sequence[Result]) -> "xarray.Dataset":
    """Counts and truths become floats, with NaN where there is none. Missing text is empty."""
    xarray = _library("xarray")
    known: dict[str, Grid] = {}  # two grids may have come with one name
    given = dict.fromkeys(result.grid for result in results)
    grids = {grid: grid and known_as(grid, known) for grid in given}
    results = [replace(result, grid=grids[result.grid]) for result in results]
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
    if not (rungs := rungs_of(result)):
        raise InputError(NO_LADDER)
    return _frame(rungs, dict.fromkeys(rungs[0], float) | {"seed": int, "ladder": int})


def searches_frame(result: Result) -> "pandas.DataFrame":
    return _frame(search_rows(result), SEARCH_COLUMNS)
