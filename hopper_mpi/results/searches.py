"""The record of each search in a result: naming, merging, counting and verifying them.

A search is one try, with one seed and one set of settings, at the best lawn (the region on which
the grasshopper must land). Only the best lawn is kept, but every search leaves a record of its
success probability P and of the shapes that it met. A record is written once, and merging takes the
union. docs/format.md lists the entries.

A record's name is its search's digest, followed by the effort at which it made an outline (a lawn
on the sphere itself), if it did. So a search that is sharpened, or given an outline, later has a
second record, and the two are read as one.

A search makes many tries from noise: anneals, and the replicas of ladders of temperatures. A hit is
a try that ended in the winning shape, so hits / tries shows how surely that shape is found. Shapes
are compared by their amplitudes, the root of the power in each spherical-harmonic degree.

A `result` is all that is known at one point, which is a problem on a grid, and its `details` are
a nested dict (a `Tree`) of provenance and diagnostics. The grid's P is that of the lawn on the
grid's sites. An outline's P is sharp (for jumps of exactly θ) or jittered (with a random spread
of θ). An effort (quick, normal or deep) sets how much work is spent. `stored_value` and
`stored_array` read an entry of a record, and give None or an empty array if it is malformed.

`store/parts.py` calls the methods of the `Part` below, to merge and verify results. In `merged`,
`old` and `new` are two results at one point, and `so_far` is their combination, with the parts
that have been merged already.

A jump is the grasshopper's hop through θ, and a problem is a rule for lawns, a jump and an area. A
grid is a set of sites that sample the sphere.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from hopper_mpi.model.likeness import is_same_shape
from hopper_mpi.results.result import (
    Part,
    Result,
    Tree,
    probability_name,
    stored_array,
    stored_value,
    subgroup,
    with_details,
)
from hopper_mpi.support.tables import Row

#: The group, in a result, that holds the records by name.
RECORDS = "search_records"
#: The group, in a record, for the ladders of replica exchange that looked for stripes.
SOFT_LADDERS = "soft_ladders"
#: The efforts at which an outline can be made, from the least to the most.
_EFFORTS = ("quick", "normal", "deep")
#: The columns of `Result.searches()`, with their types.
COLUMNS = {"seed": int, "effort": str, "probability": float, "grid_probability": float}
COLUMNS |= {"shape": str, "origin": str, "anneals": int, "hits": int}
COLUMNS |= {"settings": str, "seconds": float}
#: A record's grid P may exceed the stored lawn's by this much, for each unit of the jump's Σ
#: |weight|. Angles that agree to nine decimals share a result, and their P may differ slightly.
_SLACK = 1e-8


def record_name(search: str, outline_effort: str | None) -> str:
    """Return the name of a record, from its search's digest and the effort of any outline.

    `outline_effort` is None if the search made no outline.
    """
    return f"{search}-{outline_effort}" if outline_effort else search


def unsharpened(names: Collection[str], effort: str = "quick") -> set[str]:
    """Return the digests of the searches that have no outline made at `effort` or higher.

    `names` holds the names of all a result's records. These are the searches that the `sharpen`
    command still has to do.
    """
    efforts = _EFFORTS[_EFFORTS.index(effort) :]
    searches = {name.partition("-")[0] for name in names}
    return {s for s in searches if not any(record_name(s, e) in names for e in efforts)}


def records_of(result: Result) -> dict[str, Tree]:
    """Return the result's records by name, skipping any that is empty or is not a group."""
    records = subgroup(result.details, RECORDS)
    return {name: record for name, record in records.items() if subgroup(records, name)}


def without_records(result: Result) -> Result:
    """Return the result with the records of its searches left out of its `details`.

    The store saves and reads records separately, since they grow with every search.
    """
    return replace(result, details={k: v for k, v in result.details.items() if k != RECORDS})


def _outline_probability(record: Tree) -> float | None:
    """Return the P of a record's outline, with jitter if it has that, or None with no outline."""
    jittered = stored_value(record, "jittered_probability", float)
    return stored_value(record, "sharp_probability", float) if jittered is None else jittered


def _rank(record: Tree) -> tuple:
    """Return a sort key by which the preferred one of two records of one name is the lesser.

    The record with more entries is preferred, then that with the higher P, and then the earlier.
    """
    reached = _outline_probability(record), stored_value(record, "grid_probability", float)
    when = [str(record.get(name)) for name in ("finished", "run", "seconds")]
    return -len(record), [-(value or 0.0) for value in reached], when


def merged_records(*groups: dict[str, Tree]) -> dict[str, Tree]:
    """Return the union of several sets of records, keeping the preferred record of each name."""
    union: dict[str, Tree] = {}
    for group in groups:
        union |= {
            name: min(union[name], record, key=_rank) if name in union else record
            for name, record in group.items()
        }
    return union


def searches_of(result: Result) -> dict[str, Tree]:
    """Return one combined record for each search, by the search's digest, in order of seed.

    Where a search has several records, the entries of that with the best outline win, and their
    `seconds` add up.
    """
    found = defaultdict[str, Tree](dict)
    by_outline = sorted(
        records_of(result).items(),
        key=lambda pair: (_outline_probability(pair[1]) or -np.inf, pair[0]),
    )
    for name, record in by_outline:
        search = found[name.partition("-")[0]]
        seconds = sum(stored_value(part, "seconds", float) or 0.0 for part in (search, record))
        search |= record | ({"seconds": seconds} if seconds else {})
    order = sorted(found, key=lambda name: (stored_value(found[name], "seed", int) or 0, name))
    return {name: found[name] for name in order}


def _tallies(record: Tree) -> list[Tree]:
    """Return a record's two groups that count shapes: for anneals, and for ladders' replicas."""
    return [record, subgroup(record, SOFT_LADDERS)]


def hits_in(record: Tree, measures: Row) -> int:
    """Return how many of a search's tries found the shape that `measures` describes.

    `measures` holds that shape's `amplitudes`, and any counts of `stripes` and `defects` (ends or
    forks of stripes). A try counts if it ended in that shape, or in one whose outline relaxed to
    it. Fine stripes also match if they have no defects and are equal in number, since the slightest
    bend changes their amplitudes.
    """
    whole_stripes = measures.get("stripes") if measures.get("defects") == 0 else None
    total = 0
    for tally in _tallies(record):
        hits = stored_array(tally, "shape_hits", "iu", 1)
        is_hit = np.zeros(len(hits), bool)
        for name in ("amplitudes", "outline_amplitudes"):
            for n, row in enumerate(stored_array(tally, name, "f", 2)[: len(hits)]):
                is_hit[n] |= row.size > 0 and is_same_shape(row, measures["amplitudes"])
        for n, count in enumerate(stored_array(tally, "whole_stripes", "iu", 1)[: len(hits)]):
            is_hit[n] |= count > 0 and count == whole_stripes
        total += int(hits[is_hit].sum())
    return total


def _summed_over_seeds(result: Result, counts: dict[str, int]) -> int:
    """Return the sum over seeds of each seed's largest count. `counts` is by record name.

    Searches with one seed repeat the same numbered anneals, so adding their counts would count some
    twice.
    """
    records = records_of(result)
    most = defaultdict[int | None, int](int)
    for name, count in counts.items():
        seed = stored_value(records[name], "seed", int)
        most[seed] = max(most[seed], count)
    return sum(most.values())


def anneals_of(result: Result) -> int | None:
    """Return the number of distinct tries in all the searches, or None if no record says."""
    counts = {name: stored_value(r, "anneals", int) for name, r in records_of(result).items()}
    known = {name: count for name, count in counts.items() if count is not None}
    return _summed_over_seeds(result, known) if known else None


def hits_of(result: Result, measures: Row) -> int | None:
    """Return how many distinct tries found the shape with these `measures`; None if none ran.

    This is the column "hits" of the table of results.
    """
    if not anneals_of(result):
        return None
    records = records_of(result).items()
    return _summed_over_seeds(result, {name: hits_in(r, measures) for name, r in records})


def search_rows(result: Result) -> list[Row]:
    """Return a row of `COLUMNS` for each search.

    `probability` is that of the search's outline, or the grid's P if the search quoted only that.
    These make the table that `Result.searches()` gives.
    """
    rows = []
    for record in searches_of(result).values():
        row = {name: stored_value(record, name, kind) for name, kind in COLUMNS.items()}
        of_outline = stored_value(record, probability_name(result.jump), float)
        quotes_grid = of_outline is None and record.get("origin") == "grid"
        rows.append(row | {"probability": row["grid_probability"] if quotes_grid else of_outline})
    return rows


def seeds_of(result: Result) -> set[int]:
    """Return the seeds of all the searches that the result records.

    The table of results uses them to show how many seeds were tried.
    """
    seeds = (stored_value(record, "seed", int) for record in records_of(result).values())
    return {seed for seed in seeds if seed is not None}


def seed_probabilities(result: Result) -> dict[int, float]:
    """Return the highest grid P that each seed's own searches reached.

    Their range is the column "seed_spread", which shows how well the seeds agree.
    """
    pairs = (
        (stored_value(record, "seed", int), stored_value(record, "grid_probability", float))
        for record in records_of(result).values()
    )
    return dict(sorted((seed, p) for seed, p in pairs if seed is not None and p is not None))


class SearchesPart(Part):
    """Merges and verifies the records of searches."""

    names = (RECORDS,)

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Return `so_far` with the union of the records of `old` and `new`."""
        return with_details(so_far, **{RECORDS: merged_records(records_of(old), records_of(new))})

    def false_claims(self, result: Result) -> Iterator[str]:
        """Yield a sentence for a record with more hits than tries, or a grid P above the best.

        Only the best lawn is kept, so the rest of a record cannot be checked.

        `jump.scale` is the Σ |weight| of a mix of angles, which magnifies errors in P.
        """
        most = (result.grid_probability or 0.0) + _SLACK * max(result.jump.scale, 1)
        for record in records_of(result).values():
            seed = record.get("seed")
            counted = sum(
                int(stored_array(tally, "shape_hits", "iu", 1).sum()) for tally in _tallies(record)
            )
            hits = max(counted, stored_value(record, "hits", int) or 0)
            if hits > (stored_value(record, "anneals", int) or 0):
                yield f"Seed {seed} claims more hits than anneals."
            reached = stored_value(record, "grid_probability", float)
            if reached is not None and not reached <= most:
                yield f"Seed {seed} claims a grid P of {reached:.9f}, which no stored lawn scores."
