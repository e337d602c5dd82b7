"""Rebuild the records of searches for a result that a release up to 0.4 stored.

A search is one try, with one seed, at the best lawn (the region on which the grasshopper must
land). Today each search leaves its own record: docs/format.md lists the entries. Those releases
kept, for each seed, the success probability P on the grid and the outcome of its anneals (coolings
from noise). They also kept one ladder of replica exchange, and one outline (a lawn on the sphere
itself) that was made from all seeds' shapes together. `earlier/results.py` calls this file as such
a result is read.

Shapes are compared by their amplitudes: the root of the power in each spherical-harmonic degree. An
anneal is a hit if it ended in the winning shape.

A `result` is what is known of one problem on one grid. In an old result's `details`, "seeds" is the
table of each seed's P, "census" has each seed's anneals, "thermodynamics" has the ladder,
"sharpening" has the notes on the outline, and "seed" is the winner's. Amplitudes within `ALIKE` are
the same shape. `stored_array(group, name, dtype kinds, axes)` and `stored_value` give an empty
array or None for a malformed entry. A problem is a rule for lawns, a jump angle and an area, and a
grid is a set of sites that sample the sphere.
"""

import json

import numpy as np

from hopper_mpi.model.likeness import ALIKE, distance
from hopper_mpi.outlines.outline import Origin
from hopper_mpi.results.lawn import lawn_digest
from hopper_mpi.results.outline import origin_of
from hopper_mpi.results.result import (
    Result,
    Tree,
    digest,
    shown_outline,
    stage_record,
    stored_array,
    stored_value,
    subgroup,
)
from hopper_mpi.results.searches import record_name

#: The greatest distance between amplitudes at which an outline counts as an annealed shape that has
#: gained ripples. Those releases counted hits in this way.
_RIPPLE_DISTANCE = 5 * ALIKE
#: On a grid of more sites than this, a random start won only if the search ran on the grid alone.
#: So such a winner shows that the setting `levels` was false.
_SMALL_GRID_SITES = 2500
#: The entries of an old result that describe the winning search, and so go into its record.
_PROVENANCE = ("effort", "run", "finished", "seconds", "winning_start", "algorithm", "diagnostics")


def _grid_probabilities(result: Result, shift: float) -> dict[int, float | None]:
    """Return the P on the grid that each seed reached, or None for a seed whose P was not kept.

    `shift` is added to each P in the stored table of seeds.
    """
    seeds = subgroup(result.details, "seeds")
    numbers = stored_array(seeds, "seed", "iu", 1).tolist()
    values = (stored_array(seeds, "probability", "f", 1) + shift).tolist()
    reached: dict[int, float | None] = dict(zip(numbers, values, strict=False))
    if (winner := stored_value(result.details, "seed", int)) is not None:
        reached.setdefault(winner, result.grid_probability)
    if (
        ladder := stored_value(subgroup(result.details, "thermodynamics"), "seed", int)
    ) is not None:
        reached.setdefault(ladder, None)
    return reached


def _anneals_record(result: Result, seed: int) -> Tree:
    """Return the entries of a record for one seed's anneals, or {} if they are missing or bad.

    If the result's outline is a rippled form of the nearest annealed shape, `outline_amplitudes`
    has the outline's amplitudes in that shape's row, so that those anneals still count as hits.
    """
    annealed = subgroup(subgroup(result.details, "census"), str(seed))
    hits, amplitudes = (
        stored_array(annealed, "hits", "iu", 1),
        stored_array(annealed, "amplitudes", "f", 2),
    )
    if not (
        stored_value(annealed, "anneals", int) and len(hits) == len(amplitudes) and amplitudes.size
    ):
        return {}
    record = {"anneals": annealed["anneals"], "shape_hits": hits, "amplitudes": amplitudes}
    shape = stored_array(stage_record(result, "measures"), "amplitudes", "f", 1)
    if shape.size and origin_of(result) is not Origin.NEIGHBOUR:
        distances = [distance(row, shape) for row in amplitudes]
        if ALIKE <= min(distances) < _RIPPLE_DISTANCE:
            rippled = amplitudes[:, : len(shape)].copy()
            rippled[np.argmin(distances)] = shape[: rippled.shape[1]]
            record["outline_amplitudes"] = rippled
    return record


def earlier_records(result: Result, shift: float = 0.0) -> dict[str, Tree]:
    """Return a record for each seed of an old result, by the record's name.

    `shift` is the correction that reading has added to the result's P on the grid, and is added to
    each seed's P too. The outline was shared among the seeds, so its P is recorded only if there is
    one seed and the outline did not come from a neighbouring angle.
    """
    details = result.details
    reached = _grid_probabilities(result, shift)
    ladder = subgroup(details, "thermodynamics")
    effort = stored_value(subgroup(details, "sharpening"), "effort", str) or "normal"
    records = {}
    for seed, value in reached.items():
        record: Tree = {"seed": seed} | _anneals_record(result, seed)
        record |= {} if value is None else {"grid_probability": value}
        if ladder.get("seed") == seed:
            record["thermodynamics"] = ladder
        if details.get("seed") == seed:
            record |= {name: details[name] for name in _PROVENANCE if name in details}
            record["lawn"] = lawn_digest(result)
            is_large = result.grid and result.grid.size > _SMALL_GRID_SITES
            if is_large and str(details.get("winning_start")).startswith("random"):
                record["settings"] = json.dumps({"levels": False})
        is_its_own = len(reached) == 1 and origin_of(result) is not Origin.NEIGHBOUR
        if is_its_own and result.sharp_probability is not None:
            record["sharp_probability"] = result.sharp_probability
        temperatures = stored_array(record.get("thermodynamics"), "temperature", "f", 1)
        search = digest(repr((seed, value, temperatures.tolist())).encode())
        records[record_name(search, effort if shown_outline(result) else None)] = record
    return records


def earlier_lawn_digest(result: Result) -> str:
    """Return the digest with which those releases named the checkpoint of a result's outline.

    It covers the lawns that the outline started from: the grid's lawn, and then the annealed ones
    in falling order of estimated P. The stage that makes outlines uses it to find such a checkpoint
    and resume.
    """
    lawns = result.lawns if result.lawns is not None else np.empty((1, 0))
    rivals: list[tuple[float, np.ndarray]] = []
    for annealed in subgroup(result.details, "census").values():
        estimates = stored_array(annealed, "estimates", "f", 1).tolist()
        rivals += zip(estimates, stored_array(annealed, "lawns", "u", 3), strict=False)
    packed = [rival for _, rival in sorted(rivals, key=lambda pair: -pair[0])]
    return digest(
        b"".join(bits.tobytes() for bits in [np.packbits(lawns != lawns[:, :1]), *packed])
    )
