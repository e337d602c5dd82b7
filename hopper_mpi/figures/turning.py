"""Lawns for globe.js, which turns them in a page."""

import base64
import json
from importlib import resources
from typing import Any

import numpy as np

from hopper_mpi.figures.captions import legend
from hopper_mpi.figures.projections import CAMERA, viewing_turn
from hopper_mpi.grids.grid import to_polar
from hopper_mpi.outlines.outline import Loops, divided, thinned
from hopper_mpi.outlines.tracing.trace import trace
from hopper_mpi.results.result import Result, grid_lawn, shown_outline

#: In radians: the longest side that looks right when it is drawn straight.
_LONGEST = 0.05
#: In radians: how far the edge of a grid's lawn may stray. It is well under a site's width.
_SAGITTA = 4e-4
#: A grid's lawn may be noise, which would swell the page. Its loops stop at this many vertices.
_MOST_TRACED_VERTICES = 60_000
#: A lawn with no edge is drawn as a loop of no size.
_NO_EDGE = np.eye(3)[[0, 0, 0]]


def _layer(loops: Loops, turn: np.ndarray) -> dict[str, Any]:
    """Pack one lawn's loops, as the polar angle and the azimuth of each vertex, in float32.

    Near a tangent, moving the edge by δ moves the share of a circle of radius r by √(2δ/r)/π.
    So the share needs every vertex of an outline, to the 1e-7 radians of a float32.
    """
    loops = [divided(loop, _LONGEST) for loop in loops or [_NO_EDGE]]
    angles = np.column_stack(to_polar(np.concatenate(loops) @ turn)).astype("<f4")
    return {"sizes": list(map(len, loops)), "vertices": base64.b64encode(angles.tobytes()).decode()}


def _longest_thinned(loops: Loops) -> Loops:
    """Thin the longest of a grid's traced loops, until they have the most vertices allowed."""
    kept: Loops = []
    vertices = 0
    for loop in sorted(loops, key=len, reverse=True):
        if vertices >= _MOST_TRACED_VERTICES:
            break
        kept.append(thinned(loop, _SAGITTA))
        vertices += len(kept[-1])
    return kept


def turning_lawn(result: Result, axis: np.ndarray) -> dict[str, Any]:
    """Describe for globe.js the outline, or else the edge of the grid's lawn."""
    if outline := shown_outline(result):
        lawns = drawn = outline.lawns
    else:
        grid, sites, _ = grid_lawn(result)
        lawns = [trace(grid, lawn, antipodal=False) for lawn in sites]
        drawn = list(map(_longest_thinned, lawns))
    turn = viewing_turn(axis, result.area).T
    return {
        "layers": [_layer(loops, turn) for loops in drawn],
        "isOutline": outline is not None,
        "loopsLeftOut": sum(map(len, lawns)) - sum(map(len, drawn)),
        "angles": [theta for theta, _ in result.jump.terms],
        "legend": legend(len(lawns)),
        "camera": CAMERA.tolist(),
    }


def script() -> str:
    """Return the JavaScript that defines `turningGlobe`."""
    files = (resources.files(__package__).joinpath(name) for name in ("landings.js", "globe.js"))
    return "".join(file.read_text(encoding="utf-8") for file in files)


def as_script(data: object) -> str:
    """Inside a script, a "<" in a file's text could end it."""
    return json.dumps(data).replace("<", "\\u003c")
