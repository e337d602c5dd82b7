"""Releases up to 0.4 stored only words for an outline's origin and for a kind of shape.

This file reads those words as they were then, whatever the words for people are today.
"""

import re
from typing import Any

from hopper_mpi.analysis.regimes import Regime, ShapeKind
from hopper_mpi.outlines.outline import Origin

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


def without_words(state: Any) -> Any:
    """A checkpoint, with an origin for each outline in it and a kind for each described shape."""
    if not isinstance(state, dict):
        return state
    if "vertices" in state and "name" not in state:
        origin = Origin.NEIGHBOUR if is_borrowed(state["origin"]) else Origin.GRID
        return state | {"name": state["origin"], "origin": origin}
    if "is_plain" in state and "kind" not in state:
        state = state | {"kind": _shape_kind(state["name"])}
    return {name: without_words(part) for name, part in state.items()}
