"""Check that an outline is valid, with messages that say what is wrong and where.

An outline is the edge of a lawn (the region of the unit sphere on which the grasshopper must land),
as closed loops of great-circle arcs, called sides. It is valid if no sides cross or overlap, the
lawn is on the left of every loop, and the lawn has the required area and symmetries. Imported,
stored and newly relaxed outlines are all checked here.

Every check raises InputError. In the private ones, `loops` holds one lawn's vertices, `sides` is
the table of the same loops' arcs, and `name` is what the message calls the outline.

A point's winding number, or depth, is the net count of entries into the lawn on a path to it from
the first point tested. `beside(arcs, 1)` gives a point just left of each side, and
`beside(arcs, -1)` one just right of it. Sides under 100 times that offset in length are too short
to test.

P is the chance that the grasshopper's jump from the lawn lands on it. A `problem` is that jump and
the rules that the lawn obeys.
"""

import math
from collections.abc import Sequence

import numpy as np

from hopper_mpi.grids.grid import turned
from hopper_mpi.model.problem import Problem, check_area
from hopper_mpi.outlines.crossings import BESIDE, beside, crossing_sides, overlap, windings
from hopper_mpi.outlines.outline import MAX_VERTICES, Loops, arc_lengths, area, ends, norm, unit
from hopper_mpi.outlines.sides import (
    LENGTH,
    POLE,
    START,
    STOP,
    Sides,
    one_of_each_pair,
    points_along,
    sides_of,
)
from hopper_mpi.support.errors import InputError

#: The most that a lawn's area may be off, in steradians. Its effect on P is far below 1e-6.
AREA_TOLERANCE = 1e-8
#: Loops that are nearer to each other than this, in radians, cannot be told apart.
_CLOSE = 1e-9


def place(point: np.ndarray) -> str:
    """Return the latitude and longitude of a unit vector, in words for a message."""
    latitude = math.asin(np.clip(point[2], -1, 1))
    longitude = math.atan2(point[1], point[0])
    return f"latitude {math.degrees(latitude):.4f}°, longitude {math.degrees(longitude):.4f}°"


def _where(loops: Loops, point: np.ndarray) -> tuple[int, int]:
    """Return the index of the loop, and of the vertex in it, that start the side `point` is on.

    Messages use this to locate a fault. That side is the one to which a detour through `point` adds
    the least length.
    """
    a, b = ends(loops)
    detours = arc_lengths(a, point[None]) + arc_lengths(b, point[None]) - arc_lengths(a, b)
    firsts = np.cumsum([0, *map(len, loops)])
    loop = int(np.searchsorted(firsts, detours.argmin(), "right")) - 1
    return loop, int(detours.argmin() - firsts[loop])


def _check_vertices(loops: Loops, name: str) -> None:
    """Check that each loop has 3 or more unit vectors, and that one arc joins each to the next."""
    if not loops:
        raise InputError(f"{name} has no loop. Give at least one.")
    for number, loop in enumerate(loops):
        if loop.ndim != 2 or loop.shape[1] != 3 or len(loop) < 3:
            raise InputError(
                f"{name}, loop {number}, has shape {loop.shape}. Give 3 or more vertices as (n, 3)."
            )
        if len(stray := np.flatnonzero(~(np.abs(norm(loop) - 1) < 1e-9))):
            raise InputError(
                f"{name}, loop {number}, vertex {stray[0]}, is not on the unit sphere. "
                "Divide each vertex by its length."
            )
        lengths = arc_lengths(*ends([loop]))
        if lengths.max() > math.pi - 1e-6 or lengths.max() == 0:
            raise InputError(
                f"{name}, loop {number}: vertex {lengths.argmax()} and the next are opposite or "
                "the same, so no one arc joins them. Add a vertex between them."
            )


def _check_crossings(loops: Loops, sides: Sides, name: str) -> None:
    """Check that no two sides cross."""
    if len(pairs := crossing_sides(sides, 1)):
        arcs = sides.arcs[pairs[0]]
        (first, i), (second, j) = (_where(loops, p) for p in points_along(arcs, 0.5))
        point = unit(np.cross(arcs[0, POLE:LENGTH], arcs[1, POLE:LENGTH])[None])[0]
        point *= np.sign(point @ arcs[0, START:STOP])
        raise InputError(
            f"{name} crosses itself at {place(point)}: the side from vertex {i} of loop {first} "
            f"crosses the side from vertex {j} of loop {second}. Move them apart."
        )


def _check_overlaps(loops: Loops, sides: Sides, name: str) -> None:
    """Check that no two sides lie on each other."""
    if (point := overlap(sides)) is not None:
        raise InputError(
            f"{name} runs over itself at {place(point)}, in loop {_where(loops, point)[0]}: two "
            "sides lie on each other. Give each part of the edge once."
        )


def _check_windings(loops: Loops, sides: Sides, name: str) -> None:
    """Check that every point beside the edge is on the lawn once, or not at all.

    The winding numbers of those points may then differ by at most 1.
    """
    arcs = sides.arcs[sides.arcs[:, LENGTH] > 100 * _CLOSE]
    points = np.concatenate([beside(arcs, side, _CLOSE) for side in (1, -1)])
    depths = windings(sides, points).reshape(2, -1) if len(arcs) else np.zeros((2, 1))
    if np.ptp(depths) <= 1:
        return
    usual = np.sort(depths[0])[len(arcs) // 2]
    odd = np.flatnonzero(((depths > usual) | (depths < usual - 1)).any(axis=0))
    point = points_along(arcs[odd[:1]], 0.5)[0]
    raise InputError(
        f"{name}, loop {_where(loops, point)[0]}, faces the wrong way for the loops around it, "
        f"or covers their lawn a second time, near {place(point)}. Reverse or remove it: the "
        "lawn must be on the left of each loop, as seen from outside."
    )


def _check_antipodal(loops: Loops, sides: Sides, name: str) -> None:
    """Check that the lawn holds exactly one of each pair of opposite points.

    The antipode of a point just left of each side must be off the lawn, and that of a point just
    right of it must be on the lawn.
    """
    arcs = sides.arcs[sides.arcs[:, LENGTH] > 100 * BESIDE]
    left = beside(arcs, 1)
    right = beside(arcs, -1)
    depths = windings(sides, np.concatenate([left[:1], -np.stack([left, right], 1).reshape(-1, 3)]))
    if len(wrong := np.flatnonzero((depths[1:].reshape(-1, 2) != [-1, 0]).any(axis=1))):
        raise InputError(
            f"{name} is not antipodal: loop {_where(loops, left[wrong[0]])[0]} has no opposite "
            f"edge near {place(left[wrong[0]])}. Add one, or use the non_antipodal setup."
        )


def _check_symmetry(sides: Sides, folds: int, name: str) -> None:
    """Check that a rotation by 2π/`folds` about z leaves the lawn unchanged.

    After it, a point just left of each side must still be on the lawn, and one just right of it off
    the lawn.
    """
    arcs = sides.arcs[sides.arcs[:, LENGTH] > 100 * BESIDE]
    points = np.stack([beside(arcs, 1), beside(arcs, -1)], 1).reshape(-1, 3)
    depths = windings(sides, np.concatenate([points[:1], turned(points, math.tau / folds)]))
    if len(wrong := np.flatnonzero((depths[1:].reshape(-1, 2) != [0, -1]).any(axis=1))):
        raise InputError(f"{name} lacks {folds}-fold symmetry near {place(points[2 * wrong[0]])}.")


def check_outline(
    lawns: Sequence[Loops], antipodal: bool, share: float, symmetry: int | None = None
) -> None:
    """Raise InputError unless every lawn's loops are valid.

    With a `symmetry` of None, none is checked. If every side has an exact antipode
    (`one_of_each_pair`), the slower test for an antipodal lawn is skipped.

    Args:
        lawns: The loops of the one lawn, or of the two lawns L1 and L2.
        antipodal: Whether each lawn must hold exactly one of each pair of opposite points.
        share: The required area, as a share of the sphere.
        symmetry: k, if a rotation by 2π/k about z must leave the lawns unchanged.
    """
    if sum(len(loop) for loops in lawns for loop in loops) > MAX_VERTICES:
        raise InputError(f"The outline is over the limit of {MAX_VERTICES:,} vertices. Thin it.")
    for index, loops in enumerate(lawns):
        name = f"The outline of L{index + 1}" if len(lawns) > 1 else "The outline"
        _check_vertices(loops, name)
        sides = sides_of(loops)
        _check_overlaps(loops, sides, name)
        _check_crossings(loops, sides, name)
        _check_windings(loops, sides, name)
        if abs(excess := area(loops) - 4 * math.pi * share) > AREA_TOLERANCE:
            raise InputError(
                f"{name} has the wrong area: {share + excess / (4 * math.pi):.10f} of the sphere "
                f"lies on its left, which is {excess:+.2g} steradians from {share:g}. Move its "
                f"edge until that is within {AREA_TOLERANCE:g}, or give that area."
            )
        if antipodal and one_of_each_pair(sides.arcs) is None:
            _check_antipodal(loops, sides, name)
        if symmetry:
            _check_symmetry(sides, symmetry, name)


def check_valid_in(problem: Problem, lawns: Sequence[Loops]) -> None:
    """Raise InputError unless the lawns are valid for this problem's setup, area and symmetry.

    The setup says whether a lawn must hold exactly one of each pair of opposite points. The area is
    a share of the sphere, and the symmetry is k for k-fold symmetry about z, or None.
    """
    check_area(problem.setup, problem.area)
    check_outline(lawns, problem.setup.is_antipodal, problem.area, problem.symmetry)
