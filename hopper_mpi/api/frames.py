"""Measures as a pandas DataFrame and as an xarray Dataset."""

import importlib
import typing
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hopper_mpi.analysis.measures import COLUMNS, Analysis
from hopper_mpi.analysis.survey import analyze_all
from hopper_mpi.store.result import Result, key_of

if TYPE_CHECKING:
    import pandas
    import xarray

#: Whole numbers and truths may be missing, so theirs are pandas's own types.
_DTYPES = {bool: "boolean", int: "Int64", str: "string", float: "float64"}


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        message = f'This needs {name}. Install it with: pip install "hopper-mpi[notebook]"'
        raise ImportError(message, name=name) from None


def data_frame(results: Sequence[Result]) -> "pandas.DataFrame":
    pandas, hints = _library("pandas"), typing.get_type_hints(Analysis)
    rows, columns = [one.row() for one in analyze_all(results)], {}
    for name in COLUMNS:
        kind = hints.get(name, float)
        dtype = _DTYPES[(typing.get_args(kind) or [kind])[0]]
        columns[name] = pandas.Series([row[name] for row in rows], dtype=dtype)
    return pandas.DataFrame(columns)


def dataset(results: Sequence[Result]) -> "xarray.Dataset":
    """Counts and truths become floats, with NaN where there is none. Missing text is empty."""
    xarray = _library("xarray")
    ranked = sorted(results, key=lambda one: (one.sharp_probability or 0, one.probability))
    single = list({key_of(one): one for one in ranked if not one.mix}.values())
    frame, point = data_frame(single).drop(columns="mix"), ["setup", "theta_over_pi"]
    several = [n for n in ("grid", "kernel") if (frame.groupby(point)[n].nunique() > 1).any()]
    texts = [name for name in frame if frame[name].dtype == "string"]
    frame = frame.astype({name: object if name in texts else float for name in frame})
    data = xarray.Dataset.from_dataframe(frame.set_index(point + several).sort_index())
    for name in texts:
        values = data[name].to_numpy().astype(object)
        values[_library("pandas").isna(values)] = ""
        data[name] = (data[name].dims, values.astype(str))
    return data
