"""What a search with a list of temperatures measured on each rung of its ladder."""

import math
from collections.abc import Iterator

import numpy as np

from hopper_mpi.results.result import Part, Result, Tree, stored_array, subgroup, with_details
from hopper_mpi.support.tables import Row

COLUMNS = (
    *("temperature", "mean_probability", "mean_error", "specific_heat", "order", "swap_rate"),
    *("specific_heat_error", "order_error"),
)
NO_LADDER = (
    "No ladder's temperatures were measured here. Search with a list of them, as in "
    "'temperatures: [0.1, 0.2, 0.3]'. No ladder runs at 0, at π, or where all lawns tie."
)
#: Rungs that swap less often than this are as good as apart.
_LEAST_SWAP_RATE = 0.02


def _record(result: Result) -> Tree:
    return subgroup(result.details, "thermodynamics")


def rungs_of(result: Result) -> list[Row]:
    """A row for each rung, hottest first, with None for a missing number."""
    columns = [stored_array(_record(result), name, "f", 1).tolist() for name in COLUMNS]
    if len(set(map(len, columns))) > 1:
        return []
    rows = [
        [value if math.isfinite(value) else None for value in row]
        for row in zip(*columns, strict=True)
    ]
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def point_rungs(result: Result) -> list[Row]:
    """A row for each rung, which also names the point."""
    key = result.key
    point = {"setup": str(key.setup), "theta_over_pi": key.theta_over_pi, "mix": key.mix or None}
    point |= {"area": key.area, "kernel": result.kernel}
    point |= {"symmetry": result.symmetry, "grid": key.grid}
    return [point | row for row in rungs_of(result)]


def _loose_gaps(result: Result, rungs: list[Row]) -> Iterator[str]:
    if apart := [row for row in rungs[:-1] if (row["swap_rate"] or 0) < _LEAST_SWAP_RATE]:
        needed = max(_record(result).get("rungs_needed", 0), len(rungs) + len(apart))
        yield (
            f"{result.key}: {len(apart)} of the ladder's {len(rungs) - 1} gaps hardly swap, so the "
            f"rungs beside them sample alone. About {needed} rungs would connect these "
            "temperatures. Add rungs, narrow the range, or use a smaller grid."
        )


def unmeasured(result: Result) -> Iterator[str]:
    """A sentence on the rungs that have empty values, if there are any."""
    rungs = rungs_of(result)
    if empty := [f"{row['temperature']:g}" for row in rungs if row["mean_probability"] is None]:
        done = _record(result).get("sweeps")
        more = f"more than {done:,}" if isinstance(done, int) else "more"
        yield (
            f"{result.key}: the ladder was too short, or too slow to move, to measure "
            f"T = {', '.join(empty)}. Those values are empty. Give 'sweeps' {more}, "
            "or use a smaller grid."
        )


def ladder_warnings(result: Result) -> list[str]:
    """A sentence for rungs that hardly swap, and one for those that were not measured."""
    return [*_loose_gaps(result, rungs_of(result)), *unmeasured(result)]


def _rank(record: Tree) -> tuple:
    seed = record.get("seed")
    earliness = -seed if isinstance(seed, int) else 0
    return str(record.get("run", "")), earliness, repr(np.asarray(record.get("order")).tolist())


class TemperaturesPart(Part):
    names = ("thermodynamics",)

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Keep the latest run's, from its lowest seed, whichever found the better lawn."""
        records = filter(None, [_record(old), _record(new)])
        return with_details(so_far, thermodynamics=max(records, key=_rank, default=None))

    def false_claims(self, result: Result) -> Iterator[str]:
        """They are estimates from lawns that were not kept, and so are only a record."""
        return iter(())
