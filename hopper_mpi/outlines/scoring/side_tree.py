"""A binary tree of an outline's sides, which lets a far part of the edge count as one piece.

An outline is the edge of a lawn (a region of the unit sphere), as closed loops of great-circle
arcs, called sides. `score.py` and `checking/rescore.py` need ∫ cos α dr along the whole edge as
seen from each point x on it, where r is the distance from x, and α is the bearing from the tangent
at x. As in a Barnes-Hut tree code, a far node stands for all its sides.

A polyline is a run of sides that join end to end, and its chord is the one arc between its ends. By
Stokes' theorem,

    ∫ cos α dr along a polyline = the same along its chord + ∬ sin α / sin r dA,

where the last term is over the sliver between the two. The chord gets Gauss's two-point rule, and
the sliver is expanded to first order about the node's centre. A closed loop has no chord, and its
sliver is the area that it encloses.

`arcs` is a table of sides, shape (V, 13): each row holds a side's start, stop, unit tangent at the
start, and pole (the unit normal of its plane, toward the lawn), and then its length in radians.
Vectors are tuples of three floats.

`row(table, i, column)` reads a vector from three columns of row i. `blend(p, a, q, b)` is p·a +
q·b, and `chord(a, b)` is the straight distance |a − b|.
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.blocks import block_order
from hopper_mpi.outlines.sides import GAUSS_2, HEADING, LENGTH, START, STOP, is_first
from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.triples import blend, chord, cross, dot, minus, plus, row, unit

#: With more polylines than about this, they are sorted by place, so that those which share a node
#: lie near each other.
_MOST_UNSORTED = 16
#: The most sides in a leaf. Larger leaves mean fewer nodes to visit, but more sides taken singly.
_LEAF = 4

# Columns of `SideTree.nodes`. A vector takes three columns, from the one that is named.

#: The centre of a spherical cap that holds the node's sides, as a unit vector.
CENTRE = 0
#: The radius of that cap, in radians.
RADIUS = 3
#: Gauss's two points on the chord, in 12 columns: each point, then its tangent times its weight.
_POINTS = 4
#: The length of the chord in radians, or 0 if the node has none.
_CHORD = 16
#: The sliver's first moment, ∬ (y − centre) dA, which is a vector.
_MOMENT = 17
#: The sliver's signed area, in steradians.
_AREA = 20
#: The sum of |area| over the sliver's triangles, which sets the error estimate. It is infinite if
#: the node cannot stand for its sides.
_BULK = 21

# Columns of `SideTree.links`.

#: The next node after all this node's descendants. For a leaf, that is simply the next node.
SKIP = 0
#: The node's first side, as a row of `SideTree.arcs`.
FIRST = 1
#: The row after its last side.
LAST = 2


class SideTree(NamedTuple):
    """Nodes in depth-first order. The children of node n are n + 1 and links[n + 1, SKIP]."""

    #: The table of sides, shape (V, 13), in an order that gives each node consecutive rows.
    arcs: np.ndarray
    #: Each node's geometry, shape (nodes, 22).
    nodes: np.ndarray
    #: Each node's place in the tree and its sides, shape (nodes, 3).
    links: np.ndarray


@helper
def cos_sin(s: float) -> tuple:
    """Return cos s and sin s by their Taylor series, which is quicker than the library's.

    They are good to about 1e-14 for |s| ≤ 0.25 radians, which is the longest that a side can be.
    """
    q = s * s
    cos = 1 - q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * (1 / 40320 - q * (1 / 3628800)))))
    return cos, s * (1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880)))))


@helper
def point_at(arcs: np.ndarray, side: int, s: float) -> tuple:
    """Return the point s radians along row `side` of `arcs`, and the unit tangent there."""
    cos, sin = cos_sin(s)
    start = row(arcs, side, START)
    heading = row(arcs, side, HEADING)
    return blend(cos, start, sin, heading), blend(-sin, start, cos, heading)


@compiled()
def _link(polyline_of: np.ndarray, links: np.ndarray, stack: np.ndarray) -> int:
    """Build the tree's structure in `links`, and return the count of nodes.

    A node that holds several polylines is split between two of them. A node within one polyline is
    halved, until it has at most `_LEAF` sides.

    Args:
        polyline_of: The number of each side's polyline, shape (V,), in rising order.
        links: Output, shape (at least the count of nodes, 3).
        stack: Scratch for the ranges of sides that wait to become nodes, shape (depth, 2).
    """
    stack[0, 0], stack[0, 1] = 0, len(polyline_of)
    depth = 1
    count = 0
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        links[count, FIRST], links[count, LAST] = first, last
        count += 1
        low, high = polyline_of[first], polyline_of[last - 1]
        middle = (first + last) // 2
        if low < high:
            middle = np.searchsorted(polyline_of, (low + high) // 2, side="right")
        if low < high or last - first > _LEAF:
            stack[depth, 0], stack[depth, 1] = middle, last
            stack[depth + 1, 0], stack[depth + 1, 1] = first, middle
            depth += 2
    for node in range(count - 1, -1, -1):
        is_leaf = node + 1 == count or links[node + 1, FIRST] != links[node, FIRST]
        links[node, SKIP] = node + 1 if is_leaf else links[links[node + 1, SKIP], SKIP]
    return count


@helper
def _add_triangle(node: np.ndarray, a: tuple, b: tuple, c: tuple) -> None:
    """Add the spherical triangle a, b, c to the sliver of `node`, a row of `SideTree.nodes`.

    Updates the row's moment, area and bulk in place. The row's centre must be set already. The area
    is positive if the corners run anticlockwise, as seen from outside.
    """
    volume = dot(a, cross(minus(b, a), minus(c, a)))
    area = 2 * math.atan2(volume, 1 + dot(a, b) + dot(b, c) + dot(c, a))
    middle = unit(plus(a, plus(b, c)))
    for k in range(3):
        node[_MOMENT + k] += area * (middle[k] - node[CENTRE + k])
    node[_AREA] += area
    node[_BULK] += abs(area)


@compiled()
def _describe(tree: SideTree, polyline_of: np.ndarray) -> None:
    """Fill `tree.nodes`, which must be zero, with each node's cap, sliver and chord.

    Children come before their parents. A leaf's sliver is a fan of triangles from its first vertex.
    A parent's is the sum of its children's, plus the triangle between their chords and its own.
    `polyline_of` holds the number of each side's polyline, shape (V,).
    """
    arcs, nodes, links = tree
    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        first = links[index, FIRST]
        last = links[index, LAST]
        a = row(arcs, first, START)
        b = row(arcs, last - 1, STOP)
        centre = unit(plus(blend(0.5, a, 0.5, b), row(arcs, (first + last) // 2, START)))
        centre = centre if dot(centre, centre) > 0.5 else a
        for k in range(3):
            node[CENTRE + k] = centre[k]
        for i in range(first, last):
            ends = chord(row(arcs, i, START), centre), chord(row(arcs, i, STOP), centre)
            node[RADIUS] = max(node[RADIUS], max(ends) + arcs[i, LENGTH] ** 2 / 4)
        node[RADIUS] = 2 * math.asin(min(node[RADIUS] / 2, 1.0)) + 1e-14
        is_one_polyline = polyline_of[first] == polyline_of[last - 1]
        if links[index, SKIP] == index + 1:
            for i in range(first + 1, last):
                _add_triangle(node, a, row(arcs, i, START), row(arcs, i, STOP))
        else:
            second = links[index + 1, SKIP]
            for child in (index + 1, second):
                for k in range(3):
                    shift = nodes[child, CENTRE + k] - centre[k]
                    node[_MOMENT + k] += nodes[child, _MOMENT + k] + nodes[child, _AREA] * shift
                node[_AREA] += nodes[child, _AREA]
                node[_BULK] += nodes[child, _BULK]
                if nodes[child, _CHORD] and not is_one_polyline:  # no one chord stands for both
                    node[_BULK] = math.inf
            if is_one_polyline:
                _add_triangle(node, a, row(arcs, links[second, FIRST], START), b)
        if is_one_polyline and 0 < chord(a, b) < 1:
            length = node[_CHORD] = 2 * math.asin(chord(a, b) / 2)
            heading = cross(unit(cross(a, minus(b, a))), a)
            for n in range(2):
                cos, sin = math.cos(GAUSS_2[n] * length), math.sin(GAUSS_2[n] * length)
                for k in range(3):
                    node[_POINTS + 6 * n + k] = cos * a[k] + sin * heading[k]
                    node[_POINTS + 6 * n + 3 + k] = (cos * heading[k] - sin * a[k]) * length / 2
        elif is_one_polyline and chord(a, b) > 0:
            node[_BULK] = math.inf


def side_tree_of(arcs: np.ndarray) -> SideTree:
    """Return the tree of a table of sides. The tree's own table may be in another order.

    Many polylines are first sorted by place (`block_order`), so that each node is compact and can
    stand for its sides from nearer by.
    """
    begins = is_first(arcs)
    polyline_of = begins.cumsum() - 1
    if polyline_of[-1] > _MOST_UNSORTED:
        firsts = arcs[begins, START:STOP]
        places = np.argsort(block_order(firsts, math.sqrt(4 * math.pi / len(firsts))))[polyline_of]
        order = np.argsort(places, kind="stable")
        arcs = arcs[order]
        polyline_of = places[order].astype(np.int64)
    links = np.empty((len(arcs) + 2 * polyline_of[-1] + 2, 3), np.int64)
    # A stack of 128 rows is far more than the depth of any tree.
    count = _link(polyline_of, links, np.empty((128, 2), np.int64))
    tree = SideTree(arcs, np.zeros((count, _BULK + 1)), links[:count].copy())
    _describe(tree, polyline_of)
    return tree


@helper
def far_error(nodes: np.ndarray, node: int, clearance: float) -> float:
    """Return an estimate of the error of `far_integral`, or infinity if the node is too near.

    `clearance` is a lower bound on the distance, in radians, from the node's sides to x and to the
    antipode of x. The two terms are the sliver's second order, and the error of Gauss's rule on the
    chord. Callers compare it with their tolerance, to decide whether row `node` of `nodes` may
    stand for its sides.
    """
    radius = nodes[node, RADIUS] / clearance
    span = nodes[node, _CHORD] / clearance
    if radius > 0.5:
        return math.inf
    return nodes[node, _BULK] * radius * radius / clearance + clearance * span**5 / 180


@helper
def far_integral(nodes: np.ndarray, node: int, x: tuple, tangent: tuple, left: tuple) -> float:
    """Return ∫ cos α dr along all the sides of a far node, from its sliver and its chord.

    `x` is the point of view, `tangent` is the unit tangent there, and `left` is x × tangent. At a
    point y, the sliver's integrand is (left·y) / (1 − (x·y)²), and the chord's is
    −(tangent·y)(x·y′) / (1 − (x·y)²).
    """
    c, side = dot(row(nodes, node, CENTRE), x), dot(row(nodes, node, CENTRE), left)
    inverse = 1 / (1 - c * c)
    total = nodes[node, _AREA] * side + dot(row(nodes, node, _MOMENT), left)
    total = inverse * (total + 2 * c * side * inverse * dot(row(nodes, node, _MOMENT), x))
    for column in (_POINTS, _POINTS + 6):
        c, ahead = dot(row(nodes, node, column), x), dot(row(nodes, node, column), tangent)
        total -= ahead * dot(row(nodes, node, column + 3), x) / (1 - c * c)
    return total
