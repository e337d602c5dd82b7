"""Showing a part of the results: which part, and the words that say what is left out."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.support.spelling import counted
from hopper_mpi.support.tables import Row

T = TypeVar("T")
#: The columns that tell one point from another, in a figure's CSV.
POINT_COLUMNS = ("setup", "area", "grid", "theta_over_pi", "mix", "kernel", "symmetry")


def point_columns(analysis: Analysis) -> Row:
    return {name: getattr(analysis, name) for name in POINT_COLUMNS}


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
