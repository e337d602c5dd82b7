"""Showing a part of the results: which part, and the words that say what is left out."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TypeVar

import numpy as np

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.results.result import Result
from hopper_mpi.support.spelling import counted
from hopper_mpi.support.tables import Row

T = TypeVar("T")
#: The columns that tell one point from another, in a figure's CSV.
POINT_COLUMNS = ("setup", "area", "grid", "theta_over_pi", "mix", "kernel", "symmetry", "file")
#: The name of each result's file. It is empty unless there are several files.
Files = Mapping[Result, str]
NO_FILES: Files = MappingProxyType({})


def point_columns(analysis: Analysis) -> Row:
    row = analysis.row()
    return {name: row[name] for name in POINT_COLUMNS if name in row}


def file_column(files: Files, result: Result) -> Row:
    return {"file": files[result]} if files else {}


def spread(items: Sequence[T], most: int) -> list[T]:
    """Choose up to `most` of the items, evenly spaced."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]


def sample_of(shown: int, total: int, things: str) -> str:
    """Write the end of a caption whose figure shows only some things. It is empty for all."""
    if shown == total:
        return ""
    return f" The figure shows {shown} of the {total} {things}, and the CSV has them all."


def left_out(counts: dict[str, int]) -> str:
    """Write the end of a caption, from how many results are not drawn for each reason."""
    kinds = [f"{counted(count, 'result')} {reason}" for reason, count in counts.items() if count]
    return f" Left out, but in the CSV: {', and '.join(kinds)}." if kinds else ""
