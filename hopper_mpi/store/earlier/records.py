"""The searches that a result of a release up to 0.4 can show, as today's records.

Those releases kept the grid's P and the anneals of each seed, one ladder, and one outline that was
made from all seeds' shapes together.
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

#: Anneals counted as hits if the outline's ripples took it no further than this from their shape.
_RIPPLES = 5 * ALIKE
#: On more sites than this, a random start won only if the search was on the grid alone.
_SMALL = 2500
_PROVENANCE = ("effort", "run", "finished", "seconds", "winning_start", "algorithm", "diagnostics")


def _reached(result: Result, shift: float) -> dict[int, float | None]:
    """The grid's P of each seed, where that is known."""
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


def _census(result: Result, seed: int) -> Tree:
    census = subgroup(subgroup(result.details, "census"), str(seed))
    hits, amplitudes = (
        stored_array(census, "hits", "iu", 1),
        stored_array(census, "amplitudes", "f", 2),
    )
    if not (
        stored_value(census, "anneals", int) and len(hits) == len(amplitudes) and amplitudes.size
    ):
        return {}
    record = {"anneals": census["anneals"], "shape_hits": hits, "amplitudes": amplitudes}
    shape = stored_array(stage_record(result, "measures"), "amplitudes", "f", 1)
    if shape.size and origin_of(result) is not Origin.NEIGHBOUR:
        gaps = [distance(row, shape) for row in amplitudes]
        if ALIKE <= min(gaps) < _RIPPLES:
            rippled = amplitudes[:, : len(shape)].copy()
            rippled[np.argmin(gaps)] = shape[: rippled.shape[1]]
            record["outline_amplitudes"] = rippled
    return record


def earlier_records(result: Result, shift: float = 0.0) -> dict[str, Tree]:
    """`shift` is any correction that has been made to the grid's P."""
    details = result.details
    reached = _reached(result, shift)
    ladder = subgroup(details, "thermodynamics")
    effort = stored_value(subgroup(details, "sharpening"), "effort", str) or "normal"
    records = {}
    for seed, value in reached.items():
        record: Tree = {"seed": seed} | _census(result, seed)
        record |= {} if value is None else {"grid_probability": value}
        if ladder.get("seed") == seed:
            record["thermodynamics"] = ladder
        if details.get("seed") == seed:
            record |= {name: details[name] for name in _PROVENANCE if name in details}
            record["lawn"] = lawn_digest(result)
            is_large = result.grid and result.grid.size > _SMALL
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
    """What named the lawns that its outline started from, and so that outline's checkpoint."""
    lawns = result.lawns if result.lawns is not None else np.empty((1, 0))
    rivals: list[tuple[float, np.ndarray]] = []
    for census in subgroup(result.details, "census").values():
        estimates = stored_array(census, "estimates", "f", 1).tolist()
        rivals += zip(estimates, stored_array(census, "lawns", "u", 3), strict=False)
    packed = [rival for _, rival in sorted(rivals, key=lambda pair: -pair[0])]
    return digest(
        b"".join(bits.tobytes() for bits in [np.packbits(lawns != lawns[:, :1]), *packed])
    )
