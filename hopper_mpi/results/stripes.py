"""What the ladders that looked for stripes recorded, round by round."""

from collections.abc import Iterator

from hopper_mpi.results.result import Result, stored_array, stored_value, subgroup
from hopper_mpi.results.searches import SOFT_LADDERS, searches_of
from hopper_mpi.support.tables import Row


def stripe_ladders_of(result: Result) -> Iterator[list[Row]]:
    """For each ladder of each search, a row for each round.

    `hottest` and `coldest` are temperatures, in units of the melting point. `defects` are those of
    the replica with the lowest energy, and `swap_rate` is the mean over the gaps.
    """
    for search in searches_of(result).values():
        group = subgroup(search, SOFT_LADDERS)
        for ladder in (subgroup(group, name) for name in sorted(group)):
            temperatures = stored_array(ladder, "temperatures", "f", 2)
            defects = stored_array(ladder, "defects", "iu", 1)
            swaps = stored_array(ladder, "swap_rates", "f", 2)
            melting = stored_value(ladder, "melting_point", float)
            if not (melting and temperatures.size and len(temperatures) == len(defects)):
                continue
            names = {"seed": stored_value(search, "seed", int)}
            names["stripes"] = stored_value(ladder, "stripes", int)
            yield [
                names
                | {"round": n + 1, "hottest": rungs[0] / melting, "coldest": rungs[-1] / melting}
                | {"swap_rate": float(swaps[n].mean()) if swaps[n : n + 1].size else None}
                | {"defects": int(defects[n])}
                for n, rungs in enumerate(temperatures.tolist())
            ]
