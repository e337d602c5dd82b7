"""Convert the outlines that releases up to 0.4 stored, in results and in checkpoints.

An outline is a lawn (the region on which the grasshopper must land) given by its boundary on the
sphere. It is found by relaxing, or locally optimising, a named start: first in a rough pass, then
in a fine pass.

Checkpoints up to version 3 had only words for where a start came from and for a kind of shape,
where today's have an `Origin` and a `ShapeKind`. This file keeps its own copy of those words, so
that today's messages can be reworded freely.

A checkpoint (`state`) is a nested dict from which a task resumes. An old one has each start's
outline, by the start's name, under "rough" and "fine". A `problem` is a setup, a jump and an area,
and P is the probability that a jump succeeds. A `ShapeKind` is a regime (such as a cogwheel, whose
edge has teeth) with its count. A setup is the rule that lawns obey, and a jump is the grasshopper's
hop.
"""

import re
from typing import Any

from hopper_mpi.analysis.regimes import Regime, ShapeKind
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Origin
from hopper_mpi.support.team import State

#: The prefixes with which those releases named a start that came from another angle or setup.
_BORROWED = ("neighbour", "followed", "antipodal")
#: Their words for each kind of shape that has a count, with N in place of the count.
_COUNTED_REGIMES = {
    "N cogs": Regime.COGWHEEL,
    "caps with N cogs": Regime.CAPS,
    "N stripes": Regime.STRIPES,
    "N islands": Regime.ISLANDS,
}


def is_borrowed(start: object) -> bool:
    """Return whether the start with the name `start` came from another angle or setup.

    Those releases stored no origin, so it has to be told from the name.
    """
    return str(start).startswith(_BORROWED)


def _shape_kind(words: str) -> ShapeKind:
    """Return the kind of shape that old words, such as "7 cogs", describe."""
    if number := re.search(r"\d+", words):
        return ShapeKind(_COUNTED_REGIMES[words.replace(number[0], "N")], int(number[0]))
    return ShapeKind(Regime(words))


def _has_no_origin(part: Any) -> bool:
    """Return whether a piece of a checkpoint is an old outline, with vertices but no `name`."""
    return isinstance(part, dict) and "vertices" in part and "name" not in part


def _without_words(part: Any, key: str = "") -> Any:
    """Return a copy of a piece of a checkpoint, with today's fields added at every depth.

    Each old outline gains a `name` and an `Origin`, and each old shape (a dict with `is_plain`)
    gains a `kind`. `key` is the name under which `part` lies in its parent.
    """
    if not isinstance(part, dict):
        return part
    if _has_no_origin(part):
        name = part.get("origin", key)  # version 2 has it only as the key
        return part | {
            "name": name,
            "origin": Origin.NEIGHBOUR if is_borrowed(name) else Origin.GRID,
        }
    if "is_plain" in part and "kind" not in part:
        part = part | {"kind": _shape_kind(part["name"])}
    return {name: _without_words(inner, name) for name, inner in part.items()}


def with_current_outlines(state: State | None, problem: Problem) -> State | None:
    """Return any task's checkpoint with its outlines in today's form, or None to start afresh.

    Old outlines for a mix (a jump with several weighted angles) cannot be resumed. `state` is None
    if the task has no checkpoint. The master calls this as it hands out a task.
    """
    if state and problem.jump.is_mix and any(map(_has_no_origin, state.get("rough", {}).values())):
        return None  # the saved Ps are for other weights, so the task starts again
    return _without_words(state)


def with_carried_outlines(state: State) -> State:
    """Convert the checkpoint of an outline's task, up to version 4, into a list of starts.

    The list, under "carried", has the latest outline from each old start: that of the fine pass if
    there is one, and otherwise that of the rough pass. Any other checkpoint is returned unchanged.
    The stage that makes outlines then relaxes those, so that the old work is not lost.
    """
    if "rough" not in state:
        return state
    latest = state["rough"] | {name: end for name, end in state["fine"].items() if "name" in end}
    return {
        "carried": [
            end | {"name": f"carried {n}"} for n, end in enumerate(latest.values()) if "name" in end
        ]
    }
