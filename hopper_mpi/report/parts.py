"""Helpers for figures that show only some results: choosing them, and saying what is left out.

Every figure of the report has a CSV, which lists all the results, whether drawn or not. A point is
one problem on one grid, and an `Analysis` holds the measures of its result. A result is the best
lawn (the region on which the grasshopper must land) found for a problem, which is the rules (the
setup), the jump's angle and the lawn's area. A grid is a finite set of sites that stands in for the
sphere.
"""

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
#: The default for `Files`. It is read-only, so that it is safe as a default argument.
NO_FILES: Files = MappingProxyType({})


def point_columns(analysis: Analysis) -> Row:
    """Return the columns that identify the result in a figure's CSV."""
    row = analysis.row()
    return {name: row[name] for name in POINT_COLUMNS if name in row}


def file_column(files: Files, result: Result) -> Row:
    """Return a column with the result's file, or no column if the report has only one file.

    Figures merge this into their CSV rows, to tell apart results for one point from several files.
    """
    return {"file": files[result]} if files else {}


def spread(items: Sequence[T], most: int) -> list[T]:
    """Choose up to `most` of the items, evenly spaced.

    The first and last are kept if `most` > 1. A figure uses this when not all its results fit.
    """
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]


def sample_of(shown: int, total: int, things: str) -> str:
    """Return a caption's sentence that `shown` of `total` `things` are drawn, or "" if all are.

    `things` is a plural noun, such as "lawns". The leading space lets the sentence be appended.
    """
    if shown == total:
        return ""
    return f" The figure shows {shown} of the {total} {things}, and the CSV has them all."


def left_out(counts: dict[str, int]) -> str:
    """Return a caption's sentence on results that are not drawn, from the count for each reason.

    Each key of `counts` is a phrase to follow "3 results", such as "for a mix of angles". Return ""
    if all counts are 0.
    """
    kinds = [f"{counted(count, 'result')} {reason}" for reason, count in counts.items() if count]
    return f" Left out, but in the CSV: {', and '.join(kinds)}." if kinds else ""
