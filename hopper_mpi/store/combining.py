"""Two results at one point become one, which has the best of each part.

That is a law: the order in which results meet, and how often, changes no part.
"""

from dataclasses import replace

import numpy as np

from hopper_mpi.model.jump import Jump, simplest
from hopper_mpi.model.probability import probability
from hopper_mpi.store.census import merged
from hopper_mpi.store.result import (
    OWN_NAMES,
    Result,
    Tree,
    jump_fields,
    jump_of,
    rescored,
    seed_probabilities,
    signatures,
    subgroup,
)


def moved_to(result: Result, jump: Jump) -> Result:
    """At a jump that agrees with its own to nine decimals. A certificate is for one angle alone."""
    if jump_of(result).is_same(jump):
        return result
    details = {name: value for name, value in result.details.items() if name != "bounding"}
    moved = replace(
        result, **jump_fields(jump), details=details, certificate=None, certified_bound=None
    )
    return (
        moved if result.analytic else rescored(moved, probability(result.grid, result.lawns, jump))
    )


def _lawn_rank(result: Result) -> tuple:
    """Between equal lawns the lower seed wins."""
    seed = result.details.get("seed")
    earliness = -seed if isinstance(seed, int) else -np.inf
    return result.grid_probability, earliness, result.lawns.tobytes()


def _outline_rank(result: Result) -> tuple:
    if result.outline is None:
        return (False,)
    return True, result.sharp_probability or 0.0, result.outline.vertices.tobytes()


def _bound_rank(result: Result) -> tuple:
    if result.certificate is None:
        return (False,)
    return True, -(result.certified_bound or 0.0), result.certificate


def _stages(old: Result, new: Result) -> Tree:
    before, after = (subgroup(one.details, "stages") for one in (old, new))
    stages = before | after
    # Records of transitions are named for their contents, so none replaces another.
    if gaps := subgroup(before, "transitions") | subgroup(after, "transitions"):
        stages["transitions"] = gaps
    is_beaten = old.grid_probability > new.grid_probability or _outline_rank(old) > _outline_rank(
        new
    )
    if is_beaten and "measures" in before:
        stages["measures"] = before["measures"]
    return stages


def _seeds(old: Result, new: Result) -> Tree:
    best = dict(sorted([*seed_probabilities(old).items(), *seed_probabilities(new).items()]))
    if not best:
        return {}
    return {"seed": np.array(list(best)), "probability": np.array(list(best.values()))}


def combined(old: Result, new: Result) -> Result:
    """The better lawn, the better outline and the lower bound, with the records of both."""
    if not jump_of(old).is_same(jump_of(new)):
        jump = simplest(jump_of(old), jump_of(new))
        old, new = moved_to(old, jump), moved_to(new, jump)
    lawn = max(old, new, key=_lawn_rank)
    outline = max(new, old, key=_outline_rank)
    bound = max(new, old, key=_bound_rank)
    records: Tree = {
        "stages": _stages(old, new),
        "seeds": _seeds(old, new),
        "census": merged(subgroup(old.details, "census"), subgroup(new.details, "census")),
        "searches": " ".join(dict.fromkeys([*signatures(old), *signatures(new)])),
    }
    for name, winner in (("sharpening", outline), ("bounding", bound)):
        records[name] = winner.details.get(name) or new.details.get(name) or old.details.get(name)
    users = {
        name: value for name, value in (old.details | new.details).items() if name not in OWN_NAMES
    }
    return replace(
        lawn,
        details=lawn.details | users | {name: value for name, value in records.items() if value},
        outline=outline.outline,
        sharp_probability=outline.sharp_probability,
        certificate=bound.certificate,
        certified_bound=bound.certified_bound,
    )
