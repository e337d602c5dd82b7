"""The catalogue of starting shapes that formulas give: cogwheels, caps, bands and stripes.

A lawn is the region of the unit sphere on which the grasshopper starts and must land, and P is the
chance that a jump of angle θ does land on it. A start is a first guess at it, which is then
optimised. Each `Formula` gives heights on the sphere, whose highest part is the lawn, for searches
on a grid. Most also give loops of vertices, for optimising the lawn's outline. No stored answer is
looked up.

A cogwheel is a hemisphere whose edge is a wave, and each wave is a cog. Bands of alternating colour
circle the z axis, and n stripes are 2n bands. The leading degree is the degree of spherical
harmonics that a jump rewards most. An antipodal lawn holds exactly one of each pair of opposite
points.

Throughout, `h` is the spacing of the grid in radians, or None for an outline with no grid.
`jump.radius` is the distance of θ from 0 or π, whichever is nearer.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, any k-fold `symmetry`
about z, and the `setup`. That is one antipodal lawn (which holds one of each pair of opposite
points), two such lawns, or one lawn of any shape, and `setup.layers` counts the lawns.
`jump.is_mix` says that it has several weighted angles, and `jump.mean_angle` is the main one.
`Cogs` holds the cogs' `number` and `height`, and the count of half cogs (`halves`) that a jump
spans. `stripes` is the count n, and `best_edges` gives the best P and polar angles for the edges of
n straight stripes.

A grid is a set of sites that stands for the sphere. An outline is a polygon for the lawn's edge,
and needs no grid. A jump's eigenvalue for a degree is the factor by which averaging over its
landings multiplies harmonics of that degree.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.model import shapes
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.shapes import Cogs, Heights, cap_cogs, wheel_cogs
from hopper_mpi.model.theory import FINE_DEGREE, exact_angles, jump_eigenvalues, leading_degree
from hopper_mpi.outlines import drawn
from hopper_mpi.outlines.outline import Loops, Origin, OutlineStart
from hopper_mpi.outlines.relaxing import parallels
from hopper_mpi.outlines.tracing.trace import trace_heights

#: By setup, the counts of half cogs that one jump may span. An odd count needs two lawns, whose
#: cogs are then offset. One antipodal lawn needs an odd number of cogs, which may fit well only
#: when a jump spans three.
_HALVES = {Setup.ANTIPODAL: (2, 4, 6), Setup.NON_ANTIPODAL: (2, 4), Setup.TWO_LAWN: (1, 2, 3, 4)}
#: The most cogs in a start. The gain from finer cogs is far below the accuracy of P.
_MOST_COGS = 300
#: The longest jump at which a cogwheel can win, in radians.
_LONGEST_FOR_COGS = 0.42 * math.pi
#: The shortest jump at which two opposite caps can win, in radians.
_SHORTEST_FOR_CAPS = 0.75 * math.pi
#: The shortest jump at which antipodal stripes can win, in radians.
SHORTEST_FOR_STRIPES = 0.7 * math.pi
#: Waves on the edges can reorder two counts of stripes whose P, while straight, differ by up to
#: this × (π − θ). So counts that are within this margin of the best are tried too.
_WAVES_MARGIN = 0.002
#: A grid's lattice widens that margin in P by this × its spacing in radians.
_LATTICE_MARGIN = 0.08
#: Wide stripes gain from about as many waves as there are bands. These are added to the count of
#: bands to give the counts of waves that are tried, which must be odd for an antipodal lawn.
_MORE_WAVES = (1, -1, 3, 5)
#: The most bands that are started with waves. Narrower ones grow their own.
_MOST_WAVY_BANDS = 20
#: The first height of waves on stripes, as a share of π − θ.
_WAVE_HEIGHT = 0.1
#: The first stretch of an oval beyond its circle, as a share of π − θ.
_OVAL_HEIGHT = 0.2
#: The rings of latitude on which heights are traced, if a formula has no loops of its own. More
#: follow the shape more closely, and take longer.
_RINGS = 96


class Formula(NamedTuple):
    """One starting shape."""

    #: Identifies the start in results files and random streams, so it must not be reworded.
    name: str
    #: Maps unit vectors, shape (n, 3), to heights, shape (lawns, n).
    heights: Heights
    #: Maps a polygon error (the P that polygons may lose against smooth curves) to each lawn's
    #: loops. None if they must be traced from the heights.
    loops: Callable[[float], list[Loops]] | None = None

    def start(self, problem: Problem, polygon_error: float) -> OutlineStart:
        """Return this shape as the start of an outline. Its loops are made only when needed.

        `polygon_error` is passed to `loops`. Loops that are traced from the heights are marked
        `rough`, since their curvature is mostly noise.
        """
        if self.loops:
            return OutlineStart(self.name, partial(self.loops, polygon_error), Origin.FORMULA)
        traced = partial(trace_heights, self.heights, _RINGS, problem)
        return OutlineStart(self.name, traced, Origin.FORMULA, rough=True)


def _sign(problem: Problem, degree: int) -> int:
    """Return 1 if jumps should land on the same pattern of this degree, or −1 for its opposite.

    It is the sign of the jump's eigenvalue for `degree`, and matters only with two lawns.
    """
    return 1 if jump_eigenvalues(problem.jump, degree)[degree] > 0 else -1


def _layered(problem: Problem, shape: Heights, landing: Heights, sign: int = 1) -> Heights:
    """Return heights with a row for each lawn: `shape`, and for a second one `sign` × `landing`.

    The first row is for where jumps start, and the second for where they should land.
    """
    if problem.setup.layers == 1:
        return lambda points: shape(points)[None]
    return lambda points: np.array([shape(points), sign * landing(points)])


def _cogwheel(problem: Problem, cogs: Cogs, sign: int) -> Formula:
    """Return the cogwheel with these `cogs`. `sign` is that of `_sign` for degree 1."""
    shape = partial(shapes.cogwheel, cogs=cogs.number, height=cogs.height)
    landing = partial(shape, phase=math.pi if cogs.is_offset else 0.0)
    heights = _layered(problem, shape, landing, sign)
    return Formula(str(cogs), heights, lambda _: drawn.cogwheel(problem, cogs, sign))


def _cogwheels(problem: Problem, h: float | None) -> Iterator[Formula]:
    """Yield the cogwheels whose cogs fit the jump, and on a grid the hemisphere too."""
    sign = _sign(problem, 1)
    if h:  # an outline has the hemisphere's exact P to beat, and need not start from it
        yield Formula("hemisphere", _layered(problem, shapes.hemisphere, shapes.hemisphere, sign))
    fitting = list(wheel_cogs(problem, _HALVES[problem.setup]))
    if problem.symmetry:
        fitting += wheel_cogs(problem, _HALVES[problem.setup], problem.symmetry)
    yield from (_cogwheel(problem, cogs, sign) for cogs in fitting if cogs.number <= _MOST_COGS)


def _two_caps(problem: Problem, name: str, cogs: Cogs) -> Formula:
    """Return a cap at each pole, both with these `cogs`.

    `name` becomes the formula's name.
    """
    phase = math.pi * cogs.halves
    shape = partial(shapes.two_caps, cogs=cogs.number, height=cogs.height, phase=phase)
    heights = _layered(problem, shape, shape)
    return Formula(
        name, heights, lambda _: drawn.two_caps(problem.area, cogs.number, cogs.height, cogs.halves)
    )


def _bands(problem: Problem, degree: int) -> Formula:
    """Return bands like those of the zonal harmonic of this degree."""
    shape = partial(shapes.bands, count=degree + 1)
    return Formula(f"{degree + 1} bands", _layered(problem, shape, shape, _sign(problem, degree)))


def _straight(problem: Problem, stripes: int) -> Formula:
    """Return this count of `stripes`, with edges along parallels of latitude."""

    def loops(polygon_error: float) -> list[Loops]:
        return [
            parallels.parallel_loops(
                parallels.best_edges(stripes, exact_angles(problem))[1], polygon_error
            )
        ]

    shape = partial(shapes.bands, count=2 * stripes)
    return Formula(f"{2 * stripes} bands", _layered(problem, shape, shape), loops)


def _wavy(problem: Problem, stripes: int, waves: int) -> Formula:
    """Return stripes that swell and narrow `waves` times around the axis."""

    def loops(_polygon_error: float) -> list[Loops]:
        _, edges = parallels.best_edges(stripes, exact_angles(problem))
        return [parallels.wavy_loops(edges, waves, _WAVE_HEIGHT * problem.jump.radius)]

    shape = partial(shapes.beaded_bands, count=2 * stripes, beads=waves)
    return Formula(f"{2 * stripes} bands of {waves} beads", _layered(problem, shape, shape), loops)


def _oval(problem: Problem, stripes: int) -> Formula:
    """Return stripes that are stretched into ovals near the poles.

    Just before another stripe fits in, the polar caps are too wide, and ovals fit them better.
    """
    height = _OVAL_HEIGHT * problem.jump.radius

    def loops(_polygon_error: float) -> list[Loops]:
        return [
            parallels.oval_loops(parallels.best_edges(stripes, exact_angles(problem))[1], height)
        ]

    shape = partial(shapes.oval_bands, count=2 * stripes, height=height)
    return Formula(f"{2 * stripes} oval bands", _layered(problem, shape, shape), loops)


def _stripes(problem: Problem, h: float | None) -> Iterator[Formula]:
    """Yield wavy, straight and oval stripes for the count that scores best while straight.

    Other counts that come close are yielded too, straight. `found` maps each count to its P while
    straight, under the grid's smoothing if `h` is given.
    """
    jump = problem.jump
    found = parallels.smoothed_counts(problem, h) if h else parallels.sharp_counts(problem)
    best, *others = sorted(found, key=lambda count: -found[count])
    is_wide = 2 * best <= _MOST_WAVY_BANDS
    margin = _WAVES_MARGIN * jump.radius * is_wide + _LATTICE_MARGIN * (h or 0)
    # Straight edges may grow short waves, which shut out the long ones that score more.
    # A lattice roughens a start by itself, and so needs fewer of these.
    if is_wavy := is_wide and not problem.symmetry:
        waves = _MORE_WAVES[:-1] if h else _MORE_WAVES
        yield from (_wavy(problem, best, 2 * best + more) for more in waves)
    if not (h and is_wavy):
        yield _straight(problem, best)
    yield from (_straight(problem, n) for n in others if found[n] > found[best] - margin)
    if not problem.symmetry:
        yield _oval(problem, best)


def _suits_stripes(problem: Problem) -> bool:
    """Return whether the lawn is antipodal, and the jump is one angle long enough for stripes."""
    is_long = not problem.jump.is_mix and problem.jump.mean_angle > SHORTEST_FOR_STRIPES
    return is_long and problem.setup is Setup.ANTIPODAL


def _listed(problem: Problem, h: float | None) -> Iterator[Formula]:
    """Yield every formula that suits the problem. A name may come more than once."""
    setup, jump = problem.setup, problem.jump
    degree = leading_degree(problem, h) or 1
    is_single = not jump.is_mix
    if _suits_stripes(problem):
        yield from _stripes(problem, h)
        return
    # Two lawns score alike at θ and π − θ, so cogs also suit them within 1 radian of π.
    is_short = jump.mean_angle < _LONGEST_FOR_COGS or (setup is Setup.TWO_LAWN and jump.radius < 1)
    if degree == 1 or (is_single and is_short):
        yield from _cogwheels(problem, h)
    if setup is Setup.NON_ANTIPODAL:
        longest, _ = jump.terms[-1]
        # The zonal harmonic of degree 2 is a cap at each pole.
        if degree == 2 or longest > _SHORTEST_FOR_CAPS or problem.area != HALF:
            yield _two_caps(problem, "two caps", Cogs(problem.symmetry or 0, 0, 0.0))
        if degree == 2 or jump.mean_angle > _SHORTEST_FOR_CAPS:
            fitting = (cogs for cogs in cap_cogs(problem) if cogs.number <= _MOST_COGS)
            yield from (_two_caps(problem, f"two caps, {cogs}", cogs) for cogs in fitting)
    if 2 < degree <= FINE_DEGREE:
        yield _bands(problem, degree)


def formulas_for(problem: Problem, h: float | None = None) -> list[Formula]:
    """Return the formulas that suit a problem, each once, with no grid or on one of spacing `h`."""
    named: dict[str, Formula] = {}
    for formula in _listed(problem, h):
        named.setdefault(formula.name, formula)
    return list(named.values())


def has_formulas(problem: Problem) -> bool:
    """Return whether `formulas_for` gives any. This is far quicker, as it optimises no stripes.

    `solving/search.py` asks, to learn whether a search with a fine pattern has any shape to start
    from.
    """
    return _suits_stripes(problem) or any(_listed(problem, None))
