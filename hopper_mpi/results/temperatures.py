"""Read the thermodynamics that a search measured at a user's list of temperatures.

Such a search runs replica exchange on the grid's spins. The list of temperatures is its ladder, and
each one is a rung. This file turns the stored measurements into rows for tables and plots, and
words the warnings about ladders that sampled badly. A point is one problem on one grid, and P is
the probability that the grasshopper's jump succeeds.

A `result` is what is known at one point. It keeps a record of each search, which is one try with
one seed. A `Row` is a dict from a column's name to its value. `stored_array` and `stored_value`
read an entry of a record, and give an empty array or None if it is malformed. A problem is a rule
for lawns (the regions on which the grasshopper must land), a jump angle and an area. A grid is a
set of sites on the sphere, and a site's spin says whether it is on the lawn.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hopper_mpi.results.result import Result, Tree, stored_array, stored_value, subgroup
from hopper_mpi.results.searches import searches_of
from hopper_mpi.support.tables import Row

#: The datasets in a search's group `thermodynamics/`, each with one value for each rung.
#: `swap_rate` is with the next colder rung. docs/search.md defines the others.
COLUMNS = (
    *("temperature", "mean_probability", "mean_error", "specific_heat", "order", "swap_rate"),
    *("specific_heat_error", "order_error"),
)
#: The message for a user who asks for temperatures where none were measured.
NO_LADDER = (
    "No ladder's temperatures were measured here. Search with a list of them, as in "
    "'temperatures: [0.1, 0.2, 0.3]', or resume a sweep that has one. No ladder runs at 0, at π, "
    "or where all lawns tie."
)
#: Neighbouring rungs that accept a smaller share of their swaps than this get a warning, since they
#: sample almost independently. Raising it gives more warnings.
_LEAST_SWAP_RATE = 0.02


class MeasuredLadder(NamedTuple):
    """One search's measurements at its list of temperatures."""

    #: A row for each rung, hottest first, with None for a missing number.
    rungs: list[Row]
    #: The stored group `thermodynamics/`, which also has `rungs_needed` and `sweeps`.
    record: Tree


class _StoredLadder(NamedTuple):
    seed: int
    #: The values on each rung, for each name in `COLUMNS`.
    columns: list[list[float]]
    record: Tree


def ladders_of(result: Result) -> list[MeasuredLadder]:
    """Return every ladder that was measured at the point, sorted by seed and then temperatures.

    Each row also has its `seed`, and its `ladder`, numbered from 1. Malformed ladders are skipped.
    """
    found = []
    for search in searches_of(result).values():
        record = subgroup(search, "thermodynamics")
        columns = [stored_array(record, name, "f", 1).tolist() for name in COLUMNS]
        if len(set(map(len, columns))) == 1 and columns[0]:
            found.append(_StoredLadder(stored_value(search, "seed", int) or 0, columns, record))
    found.sort(key=lambda ladder: (ladder.seed, ladder.columns[COLUMNS.index("temperature")]))
    ladders = []
    for number, (seed, columns, record) in enumerate(found, start=1):
        rows = [
            {name: x if math.isfinite(x) else None for name, x in zip(COLUMNS, row, strict=True)}
            for row in zip(*columns, strict=True)
        ]
        names = {"seed": seed, "ladder": number}
        ladders.append(MeasuredLadder([row | names for row in rows], record))
    return ladders


def rungs_of(result: Result) -> list[Row]:
    """Return the rows of all the point's ladders, in one list."""
    return [rung for ladder in ladders_of(result) for rung in ladder.rungs]


def point_rungs(result: Result) -> list[Row]:
    """Return a row for each rung of each ladder, with columns that name the point.

    The report and the command line join these rows, from many points, into one table.
    """
    key = result.key
    point = {"setup": str(key.setup), "theta_over_pi": key.theta_over_pi, "mix": key.mix or None}
    point |= {"area": key.area, "kernel": result.kernel}
    point |= {"symmetry": result.symmetry, "grid": key.grid}
    return [point | row for row in rungs_of(result)]


def _low_swap_warnings(result: Result) -> Iterator[str]:
    """Yield a warning for each ladder in which some neighbouring rungs hardly ever swap.

    The advice is for the stored estimate `rungs_needed`, or for one more rung in each such gap
    if that is more.
    """
    for rungs, record in ladders_of(result):
        if apart := [row for row in rungs[:-1] if (row["swap_rate"] or 0) < _LEAST_SWAP_RATE]:
            needed = max(stored_value(record, "rungs_needed", int) or 0, len(rungs) + len(apart))
            yield (
                f"{result.key}: {len(apart)} of the ladder's {len(rungs) - 1} gaps hardly swap, so "
                f"the rungs beside them sample alone. About {needed} rungs would connect these "
                "temperatures. Add rungs, narrow the range, or use a smaller grid."
            )


def unmeasured(result: Result) -> Iterator[str]:
    """Yield a warning for each ladder that has rungs with no measured mean P."""
    for rungs, record in ladders_of(result):
        if empty := [f"{row['temperature']:g}" for row in rungs if row["mean_probability"] is None]:
            done = stored_value(record, "sweeps", int)
            more = "more" if done is None else f"more than {done:,}"
            yield (
                f"{result.key}: the ladder was too short, or too slow to move, to measure "
                f"T = {', '.join(empty)}. Those values are empty. Give 'sweeps' {more}, "
                "or use a smaller grid."
            )


def ladder_warnings(result: Result) -> list[str]:
    """Return the warnings about rungs that hardly swap, and about rungs that were not measured.

    They are shown to the user as each search ends.
    """
    return [*_low_swap_warnings(result), *unmeasured(result)]
