"""The outlines that releases up to 0.4 stored, in results and in checkpoints up to version 3.

They had only words for an outline's origin and for a kind of shape. This file reads those words
as they were then, whatever the words for people are today.
"""

import re
from typing import Any

from hopper_mpi.analysis.regimes import Regime, ShapeKind
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Origin
from hopper_mpi.support.team import State

_BORROWED = ("neighbour", "followed", "antipodal")
_COUNTED_REGIMES = {
    "N cogs": Regime.COGWHEEL,
    "caps with N cogs": Regime.CAPS,
    "N stripes": Regime.STRIPES,
    "N islands": Regime.ISLANDS,
}


def is_borrowed(start: object) -> bool:
    """Whether an outline's start of this name came from another point."""
    return str(start).startswith(_BORROWED)


def _shape_kind(words: str) -> ShapeKind:
    if number := re.search(r"\d+", words):
        return ShapeKind(_COUNTED_REGIMES[words.replace(number[0], "N")], int(number[0]))
    return ShapeKind(Regime(words))


def _has_no_origin(part: Any) -> bool:
    return isinstance(part, dict) and "vertices" in part and "name" not in part


def _without_words(part: Any, key: str = "") -> Any:
    """A part of a checkpoint, with an origin for each outline and a kind for each shape."""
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
    """Any task's checkpoint, with its outlines as today's checkpoints hold them."""
    if state and problem.jump.is_mix and any(map(_has_no_origin, state.get("rough", {}).values())):
        return None  # their Ps are for other weights, so they are relaxed again from the lawns
    return _without_words(state)


def with_carried_outlines(state: State) -> State:
    """An outline's checkpoint up to version 4, whose relaxed outlines go on as starts."""
    if "rough" not in state:
        return state
    latest = state["rough"] | {name: end for name, end in state["fine"].items() if "name" in end}
    return {
        "carried": [
            end | {"name": f"carried {n}"} for n, end in enumerate(latest.values()) if "name" in end
        ]
    }
