"""Read what a result's searches for stripes recorded, as rows for the report and its plots.

For jumps near π, the best known lawn has many narrow stripes. They are found by replica exchange on
a ladder of temperatures, which cools round by round through the melting point of the stripes. A
defect is a place where a stripe ends or forks. See docs/stripes.md.

A lawn is the region on which the grasshopper must land. A `result` is what is known of one problem,
and keeps a record of each search (one try, with one seed). `stored_array(group, name, dtype kinds,
axes)` and `stored_value` read an entry, and give an empty array or None if it is malformed. A jump
is the grasshopper's hop through a fixed angle, and a problem is a rule for lawns, a jump and an
area.
"""

from collections.abc import Iterator

from hopper_mpi.results.result import Result, stored_array, stored_value, subgroup
from hopper_mpi.results.searches import SOFT_LADDERS, searches_of
from hopper_mpi.support.tables import Row


def stripe_ladders_of(result: Result) -> Iterator[list[Row]]:
    """Yield a list of rows for each ladder of each search, with one row for each round.

    `stripes` is the count that the ladder sought. `hottest` and `coldest` are its end temperatures,
    in units of the melting point. `defects` counts those of the replica with the lowest energy, and
    `swap_rate` is the mean over pairs of neighbouring temperatures. Malformed ladders are skipped.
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
