"""Lawns for globe.js, which turns them in a page."""

import base64
import json
from importlib import resources
from typing import Any

import numpy as np

from hopper_mpi.figures.captions import legend
from hopper_mpi.figures.projections import CAMERA, viewing_turn
from hopper_mpi.outlines.outline import Loops, divided, thinned
from hopper_mpi.outlines.tracing.trace import trace
from hopper_mpi.results.result import Result, shown_outline

#: In radians: how far a drawn edge may stray, and its longest side.
_SAGITTA, _LONGEST = 4e-4, 0.05
#: Of a lawn that is noise, only the longest loops are drawn, up to so many vertices.
_MOST_VERTICES = 60_000


def _layer(loops: Loops, turn: np.ndarray) -> dict[str, Any]:
    loops = sorted(loops, key=len, reverse=True)[: _MOST_VERTICES // 8]
    loops = [divided(thinned(loop, _SAGITTA), _LONGEST) for loop in loops]
    kept = 1 + np.searchsorted(np.cumsum(list(map(len, loops))), _MOST_VERTICES)
    packed = (32767 * np.concatenate(loops[:kept]) @ turn).round().astype("<i2").tobytes()
    return {"sizes": list(map(len, loops[:kept])), "vertices": base64.b64encode(packed).decode()}


def turning_lawn(result: Result, axis: np.ndarray) -> dict[str, Any]:
    """What globe.js draws: the outline, or else the edge of the grid's lawn."""
    if outline := shown_outline(result):
        lawns = outline.lawns
    else:
        lawns = [trace(result.grid, lawn, antipodal=False) for lawn in result.lawns]
    turn = viewing_turn(axis, result.area).T
    return {
        "layers": [_layer(loops or [np.eye(3)[[0, 0, 0]]], turn) for loops in lawns],
        "angles": [theta for theta, _ in result.jump.terms],
        "legend": legend(len(lawns)),
        "camera": CAMERA.tolist(),
    }


def script() -> str:
    return resources.files(__package__).joinpath("globe.js").read_text(encoding="utf-8")


def as_script(data: object) -> str:
    """Inside a script, a "<" in a file's text could end it."""
    return json.dumps(data).replace("<", "\\u003c")
