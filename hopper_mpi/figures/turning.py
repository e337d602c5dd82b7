"""Pack lawns as JSON for globe.js, the globe that a reader can turn in a report or a notebook.

A lawn is the region on which the grasshopper must land. The script needs its boundary as loops of
vertices: those of the outline (the exact boundary), or else loops traced around a grid's lawn. From
them it also works out what share of the jumps from the pointer would succeed.

A `Result` is a problem with its best lawn or pair of lawns. `result.area` is a lawn's share of the
sphere, and `result.jump.terms` lists the jump's (angle in radians, weight). Each loop is an array
of unit vectors, shape (n, 3). To thin a loop is to drop vertices that barely change it. A jump
moves the grasshopper by an angle θ, in a random direction. A grid is a finite set of sites that
stands in for the sphere. A problem is the rules that lawns obey, a jump and an area.
"""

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

#: The longest side that looks right when it is drawn straight, in radians.
_LONGEST = 0.05
#: How far thinning may move the edge of a grid's lawn, in radians: well under a site's width.
_SAGITTA = 4e-4
#: No more loops of a grid's lawn are added once it has this many vertices. Such a lawn may be
#: noise, whose many loops would swell the page.
_MOST_TRACED_VERTICES = 60_000
#: A loop of no size, which stands in for a lawn that has no edge.
_NO_EDGE = np.eye(3)[[0, 0, 0]]


def _layer(loops: Loops, turn: np.ndarray) -> dict[str, Any]:
    """Pack one lawn's loops: their sizes, and each vertex's polar angle and azimuth in base64.

    Vertices are first rotated, as `points @ turn`. None is dropped, and the angles are float32,
    good to 1e-7 radians. The script needs that precision: near a tangent, moving the edge by δ
    changes the lawn's share of a circle of radius r by √(2δ/r)/π.
    """
    loops = [divided(loop, _LONGEST) for loop in loops or [_NO_EDGE]]
    angles = np.column_stack(to_polar(np.concatenate(loops) @ turn)).astype("<f4")
    return {"sizes": list(map(len, loops)), "vertices": base64.b64encode(angles.tobytes()).decode()}


def _longest_thinned(loops: Loops) -> Loops:
    """Return the longest `loops`, thinned, stopping once they reach `_MOST_TRACED_VERTICES`.

    Length is the count of vertices. The limit keeps a noisy lawn from swelling the page.
    """
    kept: Loops = []
    vertices = 0
    for loop in sorted(loops, key=len, reverse=True):
        if vertices >= _MOST_TRACED_VERTICES:
            break
        kept.append(thinned(loop, _SAGITTA))
        vertices += len(kept[-1])
    return kept


def turning_lawn(result: Result, axis: np.ndarray) -> dict[str, Any]:
    """Return globe.js's data for the result's outline, or else for the edge of its grid's lawn.

    `axis` is the lawn's own axis, of shape (3,), which sets the initial orientation. The report's
    page and a notebook's display each embed this as JSON.
    """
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
    """Return the JavaScript that defines `turningGlobe`.

    A page includes it once, and calls that function to show the data from `turning_lawn`.
    """
    files = (resources.files(__package__).joinpath(name) for name in ("landings.js", "globe.js"))
    return "".join(file.read_text(encoding="utf-8") for file in files)


def as_script(data: object) -> str:
    """Return `data` as JSON for a <script> element, escaping "<" so that no text can close it."""
    return json.dumps(data).replace("<", "\\u003c")
