"""One lawn's edge while it is being optimised: moved, resampled, untangled and kept antipodal.

A lawn is the region of the unit sphere on which the grasshopper must land. Its edge is made of
closed loops of great-circle arcs (sides), with the lawn on their left. `relax.py` and `ascent.py`
work on a `Front`, which holds all the loops' vertices in one array.

An antipodal lawn holds exactly one of each pair of opposite points. Its edge is unchanged by x →
−x, so its front stores only half of the vertices, and the symmetry stays exact. Lengths are in
radians, and V is the count of stored vertices.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hopper_mpi.outlines.crossings import beside, crossing_sides, windings
from hopper_mpi.outlines.outline import (
    GENERIC,
    DegenerateOutline,
    Loops,
    arc_lengths,
    cross,
    dot,
    ends,
    fan_area,
    norm,
    unit,
)
from hopper_mpi.outlines.sides import Sides, describe, make_sides
from hopper_mpi.outlines.tracing.trace import cycles

#: The fewest vertices that resampling gives a polyline, so that a small loop keeps a shape.
_FEWEST_VERTICES = 8
#: The most passes of reconnecting crossed sides, after which the outline counts as degenerate.
_MOST_UNTANGLINGS = 30
#: The most steps of Newton's method that restore the area. It stops earlier once it has converged.
_MOST_NEWTON_STEPS = 20


@dataclass(frozen=True, eq=False)
class Front:
    """A lawn's loops, as polylines of vertices. Methods return new fronts, and change none."""

    #: The vertices of all polylines, one polyline after another, shape (V, 3).
    points: np.ndarray
    #: The count of vertices in each polyline.
    sizes: np.ndarray
    #: Each polyline closes on its first vertex times its twist. That is 1, or else −1 for half of a
    #: loop that is its own antipode.
    twists: np.ndarray
    #: Whether the antipode of every stored vertex is a vertex too.
    antipodal: bool

    @classmethod
    def of(cls, loops: Loops, antipodal: bool) -> "Front":
        """Return the front of these loops. Raises DegenerateOutline if there is none.

        With `antipodal`, it keeps the one of two opposite loops that lies further along an
        arbitrary direction, and the first half of a loop that is its own antipode.
        """
        polylines = []
        for loop in loops:
            heights = loop @ GENERIC
            # This changes sign at the antipode, so it is 0 for a loop that is its own antipode.
            lean = heights.max() + heights.min()
            if not antipodal or lean > 1e-11:
                polylines.append((loop, 1))
            elif lean > -1e-11:
                polylines.append((loop[: len(loop) // 2], -1))
        if not polylines:
            raise DegenerateOutline("the lawn has no edge that is long enough to follow")
        parts, twists = zip(*polylines, strict=True)
        return cls(
            np.concatenate(parts), np.array(list(map(len, parts))), np.array(twists), antipodal
        )

    @property
    def polylines(self) -> Iterator[tuple[np.ndarray, int]]:
        """The vertices of each polyline, and its twist."""
        return zip(np.split(self.points, self.sizes.cumsum()[:-1]), self.twists, strict=True)

    def loops(self) -> Loops:
        """Return the whole lawn's closed loops, with any antipodal halves restored."""
        loops = []
        for polyline, twist in self.polylines:
            if twist < 0:
                loops.append(np.concatenate([polyline, -polyline]))
            else:
                loops += [polyline, -polyline] if self.antipodal else [polyline]
        return loops

    @property
    def copies(self) -> int:
        """How many times longer the whole edge is than the stored part.

        Sums over the stored vertices are multiplied by this to cover the whole lawn.
        """
        return 2 if self.antipodal else 1

    def ahead(self, values: np.ndarray, odd: bool = False) -> np.ndarray:
        """Return, for each vertex, the entry of `values` at the next vertex of its loop.

        `odd` values are vectors, shape (V, 3), that change sign at the antipode, as positions do.
        """
        stops = self.sizes.cumsum()
        moved = np.empty_like(values)
        moved[:-1] = values[1:]
        moved[stops - 1] = values[stops - self.sizes] * (self.twists[:, None] if odd else 1)
        return moved

    def behind(self, values: np.ndarray, odd: bool = False) -> np.ndarray:
        """Return, for each vertex, the entry of `values` at the previous one. See `ahead`."""
        stops = self.sizes.cumsum()
        moved = np.empty_like(values)
        moved[1:] = values[:-1]
        moved[stops - self.sizes] = values[stops - 1] * (self.twists[:, None] if odd else 1)
        return moved

    def smoothed(self, values: np.ndarray, times: int = 1) -> np.ndarray:
        """Return `values`, shape (V,), filtered `times` times by (1, 2, 1)/4 along each loop.

        Callers use it to take the noise out of curvatures and slopes, and to smooth random shakes.
        """
        for _ in range(times):
            values = (self.behind(values) + 2 * values + self.ahead(values)) / 4
        return values

    @cached_property
    def successors(self) -> np.ndarray:
        """The index of the vertex after each."""
        return self.ahead(np.arange(len(self.points)))

    @cached_property
    def following(self) -> np.ndarray:
        """The position of the vertex after each, shape (V, 3)."""
        return self.ahead(self.points, odd=True)

    @cached_property
    def lengths(self) -> np.ndarray:
        """The length of the side that starts at each vertex."""
        return np.maximum(arc_lengths(self.points, self.following), 1e-12)

    @cached_property
    def spans(self) -> np.ndarray:
        """The length of edge that each vertex stands for: half of each of its two sides.

        They are the weights of an integral along the edge.
        """
        return (self.lengths + self.behind(self.lengths)) / 2

    @cached_property
    def sides(self) -> Sides:
        """The sides of the whole lawn. The front's own come first.

        They are held as a table of arcs (`arcs`), with an index for finding where arcs cross them.
        """
        a, b = self.points, self.following
        if self.antipodal:
            a, b = np.concatenate([a, -a]), np.concatenate([b, -b])
        return make_sides(describe(a, b))

    @cached_property
    def _poles(self) -> tuple[np.ndarray, np.ndarray]:
        """The unit normals of the planes of the sides that end and start at each vertex.

        They point into the lawn.
        """
        poles = unit(cross(self.points, self.following))
        return self.behind(poles), poles

    @cached_property
    def normals(self) -> np.ndarray:
        """The unit normal to the edge at each vertex, pointing off the lawn, shape (V, 3).

        Vertices move along these. Each side's normal is weighted by the other side's length, which
        allows for uneven spacing.
        """
        before, after = self._poles
        return -unit(before * self.lengths[:, None] + after * self.behind(self.lengths)[:, None])

    @property
    def curvatures(self) -> np.ndarray:
        """The edge's unsigned curvature at each vertex: about its turning angle over its span.

        They set how closely vertices are spaced, and how far each may move.
        """
        return norm(self._poles[1] - self._poles[0]) / self.spans

    def moved(self, distances: np.ndarray) -> "Front":
        """Return the front with each vertex moved outward by its entry in `distances`."""
        return replace(self, points=unit(self.points + distances[:, None] * self.normals))

    def resampled(self, density: np.ndarray) -> "Front":
        """Return a front with new vertices, on a cubic Hermite curve through the old ones.

        `density` holds the wanted count of vertices per radian at each old vertex, shape (V,).
        Optimising does this between rounds, since moving the edge makes its spacing uneven.
        """
        counts = self.lengths * (density + self.ahead(density)) / 2
        reached = np.append(0, counts.cumsum())
        stops = self.sizes.cumsum()
        firsts = reached[stops - self.sizes]
        totals = reached[stops] - reached[stops - self.sizes]
        sizes = np.maximum(np.ceil(totals), _FEWEST_VERTICES).astype(int)
        polyline = np.repeat(np.arange(len(sizes)), sizes)
        places = np.arange(len(polyline)) - (sizes.cumsum() - sizes)[polyline] + 0.5
        places = firsts[polyline] + places * (totals / sizes)[polyline]
        side = np.searchsorted(reached, places) - 1
        t = ((places - reached[side]) / counts[side])[:, None]
        tangents = cross(self.points, self.normals)
        a = self.points[side]
        b = self.following[side]
        length = self.lengths[side, None]
        leaving = tangents[side] * length
        arriving = self.ahead(tangents, odd=True)[side] * length
        points = (
            a + t * t * (3 - 2 * t) * (b - a) + t * (1 - t) * ((1 - t) * leaving - t * arriving)
        )
        return Front(unit(points), sizes, self.twists, self.antipodal)

    def untangled(self, speck: float) -> "Front":
        """Reconnect crossing sides, and drop loops that are thinner than `speck` radians.

        Where two edges have passed each other, reconnecting joins or parts their regions. It leaves
        their overlap as a loop that faces the wrong way, which is dropped too. Raises
        DegenerateOutline if crossings remain, or no loop does.
        """
        front = self
        for _ in range(_MOST_UNTANGLINGS):
            if not len(pairs := crossing_sides(front.sides)):
                return front._pruned(speck)
            front = front._reconnected(pairs)
        raise DegenerateOutline("its loops stay tangled")

    def _reconnected(self, pairs: np.ndarray) -> "Front":
        """Return the front in which each pair of crossing sides have swapped their end vertices.

        `pairs` holds rows of `sides.arcs`, shape (n, 2). A side is reconnected at most once in a
        call, and its antipode is reconnected with it.
        """
        count = len(self.points)
        stops = self.sizes.cumsum()
        following = self.successors.copy()
        following[stops[self.twists < 0] - 1] += count  # on to the antipodes
        points = np.concatenate([self.points, -self.points][: self.copies])
        following = np.append(following, (following + count) % (2 * count))[: len(points)]
        used: set[int] = set()
        for i, j in pairs:
            if not {i % count, j % count} & used:
                used |= {i % count, j % count}
                for shift in range(0, len(points), count):
                    pair = (np.array([i, j]) + shift) % len(points)
                    following[pair] = following[pair[::-1]]
        return Front.of(
            [points[cycle] for cycle in cycles(following) if len(cycle) > 2], self.antipodal
        )

    def _pruned(self, speck: float) -> "Front":
        """Return the front without loops that face the wrong way, or are thinner than `speck`.

        A loop's width is 2 × area / perimeter. It faces the wrong way if the winding number just to
        its left differs from the median over all vertices. A point's winding number is the net
        count of entries into the lawn on a path to it. `speck` is in radians.
        """

        def is_speck(loop: np.ndarray) -> bool:
            a, b = ends([loop])
            enclosed = fan_area(a, b) % (4 * math.pi)
            return min(enclosed, 4 * math.pi - enclosed) < speck * norm(b - a).sum() / 2

        loops = self.loops()
        firsts = describe(*np.array([loop[:2] for loop in loops]).transpose(1, 0, 2))
        depths = windings(self.sides, beside(firsts, 1))
        usual = np.median(np.repeat(depths, [len(loop) for loop in loops])).round()
        pairs = zip(loops, depths, strict=True)
        kept = [loop for loop, depth in pairs if depth == usual and not is_speck(loop)]
        return self if len(kept) == len(loops) else Front.of(kept, self.antipodal)

    def covering(self, area: float) -> "Front":
        """Return the front moved evenly along its normals, until the lawn's share is `area`.

        `area` is a share of the sphere. Newton's method finds the distance, where `rate` is the
        area gained per radian that the edge moves. Callers use it to restore the required area
        after the edge has been moved or resampled.
        """
        if self.antipodal:  # its area is a half already
            return self
        front = self
        for _ in range(_MOST_NEWTON_STEPS):
            excess = fan_area(front.points, front.following) % (4 * math.pi) - 4 * math.pi * area
            if abs(excess) < 1e-12:
                break
            before, after = front._poles
            inward = before * front.behind(front.lengths)[:, None] + after * front.lengths[:, None]
            rate = -dot(front.normals, inward).sum() / 2
            front = front.moved(np.full(len(front.points), -excess / rate))
        return front
