"""The record of a point's anneals: a group for each seed, with the best shapes that it found."""

from typing import NamedTuple

import numpy as np

from hopper_mpi.model.likeness import ALIKE, distance, is_same_shape, place_of
from hopper_mpi.outlines.outline import Origin
from hopper_mpi.results.result import Result, Tree, stored_array, subgroup

#: An outline grows ripples that a soft lawn is too coarse for, which take it up to so far away.
_RIPPLES = 5 * ALIKE


class Sighting(NamedTuple):
    """A shape that one seed's anneals ended in."""

    estimate: float
    hits: int
    amplitudes: np.ndarray
    #: Packed, for the problem as it is solved. Only a seed's best few shapes have theirs.
    lawns: np.ndarray | None


def _count(record: object) -> int:
    count = record.get("anneals") if isinstance(record, dict) else None
    return count if isinstance(count, int) else 0


def merged_census(old: Tree, new: Tree) -> Tree:
    """A seed's anneals are numbered, so its longer run holds all those of its shorter."""

    def rank(record: Tree) -> tuple:
        return _count(record), _count(record) and np.asarray(record.get("estimates")).tolist()

    both = sorted(old.keys() | new.keys())
    return {
        seed: max((census[seed] for census in (old, new) if seed in census), key=rank)
        for seed in both
    }


def anneals_of(result: Result) -> int | None:
    return sum(map(_count, subgroup(result.details, "census").values())) or None


def sightings(result: Result) -> list[Sighting]:
    """The shapes that all seeds found, best first. A malformed record has none."""
    found = []
    shape = (len(result.lawns), -(-result.grid.size // 8))
    for record in subgroup(result.details, "census").values():
        lawns = stored_array(record, "lawns", "u", 3)
        estimates = stored_array(record, "estimates", "f", 1)
        hits = stored_array(record, "hits", "iu", 1)
        amplitudes = stored_array(record, "amplitudes", "f", 2).astype(float)
        if not (len(estimates) == len(hits) == len(amplitudes) and amplitudes.size):
            continue
        has_lawns = (lawns.shape[1:], lawns.dtype) == (shape, np.uint8)
        for n, estimate in enumerate(estimates.tolist()):
            packed = lawns[n] if has_lawns and n < len(lawns) else None
            found.append(Sighting(estimate, int(hits[n]), amplitudes[n], packed))
    return sorted(found, key=lambda seen: (-seen.estimate, seen.amplitudes.tolist()))


def best_lawns(result: Result, count: int | None = None) -> list[np.ndarray]:
    """The lawns of the best distinct shapes from all seeds, for the problem as it is solved."""
    kept: list[Sighting] = []
    for seen in sightings(result):
        known = [other.amplitudes for other in kept]
        if seen.lawns is not None and place_of(seen.amplitudes, known) is None:
            kept.append(seen)
    return [
        np.unpackbits(np.asarray(seen.lawns), axis=1, count=result.grid.size)
        for seen in kept[:count]
    ]


def hits_of(result: Result, amplitudes: np.ndarray) -> int | None:
    """How many anneals ended in the shape that has these amplitudes, or in it without ripples."""
    if anneals_of(result) is None:
        return None
    found = sightings(result)
    if same := [seen.hits for seen in found if is_same_shape(seen.amplitudes, amplitudes)]:
        return sum(same)
    origin = str(subgroup(result.details, "sharpening").get("origin"))
    nearest = min(found, key=lambda seen: distance(seen.amplitudes, amplitudes), default=None)
    if nearest is None or origin == Origin.NEIGHBOUR:
        return 0
    return nearest.hits if distance(nearest.amplitudes, amplitudes) < _RIPPLES else 0
