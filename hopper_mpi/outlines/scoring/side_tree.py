"""An outline's sides in a tree of chains, which lets a far part of the edge count as one piece.

Seen from a point x on the edge with tangent t, a far chain adds ∫ cos α dr to the inner integral
of `score`, where r is the distance from x and α the bearing from t. By Stokes' theorem, that is
the same integral along the chain's chord, plus ∬ sin α / sin r dA over the sliver between the two.
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.blocks import block_order
from hopper_mpi.outlines.sides import GAUSS_2, HEADING, LENGTH, START, STOP, is_first
from hopper_mpi.support.compiled import compiled, helper
from hopper_mpi.support.triples import blend, chord, cross, dot, minus, plus, row, unit

#: The most sides in a chain that is not split again.
_LEAF = 4
#: Columns of `SideTree.nodes`: a ball around the chain; Gauss's two points on its chord, each with
#: its tangent times its weight; and the sliver's first moment about the centre, area and bulk.
CENTRE, RADIUS, _POINTS, _CHORD, _MOMENT, _AREA, _BULK = 0, 3, 4, 16, 17, 20, 21
#: Columns of `SideTree.links`: the node after all its children, its first side, and the one after
#: its last.
SKIP, FIRST, LAST = 0, 1, 2


class SideTree(NamedTuple):
    arcs: np.ndarray  # (V, 13), as in `Sides`
    nodes: np.ndarray  # (nodes, 22), parents before their children
    links: np.ndarray  # (nodes, 3)


@helper
def cos_sin(s: float) -> tuple:
    """cos s and sin s by their series, which are exact to rounding for the length of a side."""
    q = s * s
    cos = 1 - q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * (1 / 40320 - q * (1 / 3628800)))))
    return cos, s * (1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880)))))


@helper
def point_at(arcs: np.ndarray, side: int, s: float) -> tuple:
    """The point so far along a side, and the tangent there."""
    cos, sin = cos_sin(s)
    start = row(arcs, side, START)
    heading = row(arcs, side, HEADING)
    return blend(cos, start, sin, heading), blend(-sin, start, cos, heading)


@compiled()
def _link(chain_of: np.ndarray, links: np.ndarray, stack: np.ndarray) -> int:
    """Halve the sides again and again, between chains while there are several."""
    stack[0, 0], stack[0, 1] = 0, len(chain_of)
    depth = 1
    count = 0
    while depth:
        depth -= 1
        first, last = stack[depth, 0], stack[depth, 1]
        links[count, FIRST], links[count, LAST] = first, last
        count += 1
        low, high = chain_of[first], chain_of[last - 1]
        middle = (first + last) // 2
        if low < high:
            middle = np.searchsorted(chain_of, (low + high) // 2, side="right")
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
    volume = dot(a, cross(minus(b, a), minus(c, a)))
    area = 2 * math.atan2(volume, 1 + dot(a, b) + dot(b, c) + dot(c, a))
    middle = unit(plus(a, plus(b, c)))
    for k in range(3):
        node[_MOMENT + k] += area * (middle[k] - node[CENTRE + k])
    node[_AREA] += area
    node[_BULK] += abs(area)


@compiled()
def _describe(chains: SideTree, chain_of: np.ndarray) -> None:
    arcs, nodes, links = chains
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
        is_one_chain = chain_of[first] == chain_of[last - 1]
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
                if nodes[child, _CHORD] and not is_one_chain:  # no one chord stands for both
                    node[_BULK] = math.inf
            if is_one_chain:
                _add_triangle(node, a, row(arcs, links[second, FIRST], START), b)
        if is_one_chain and 0 < chord(a, b) < 1:
            length = node[_CHORD] = 2 * math.asin(chord(a, b) / 2)
            heading = cross(unit(cross(a, minus(b, a))), a)
            for n in range(2):
                cos, sin = math.cos(GAUSS_2[n] * length), math.sin(GAUSS_2[n] * length)
                for k in range(3):
                    node[_POINTS + 6 * n + k] = cos * a[k] + sin * heading[k]
                    node[_POINTS + 6 * n + 3 + k] = (cos * heading[k] - sin * a[k]) * length / 2
        elif is_one_chain and chord(a, b) > 0:
            node[_BULK] = math.inf


def side_tree_of(arcs: np.ndarray) -> SideTree:
    """The tree of a table of arcs. Sides that follow on from each other form a chain."""
    begins = is_first(arcs)
    chain_of = begins.cumsum() - 1
    if chain_of[-1] > 16:  # so that chains which share a node lie near each other
        firsts = arcs[begins, START:STOP]
        places = np.argsort(block_order(firsts, math.sqrt(4 * math.pi / len(firsts))))[chain_of]
        order = np.argsort(places, kind="stable")
        arcs = arcs[order]
        chain_of = places[order].astype(np.int64)
    links = np.empty((len(arcs) + 2 * chain_of[-1] + 2, 3), np.int64)
    count = _link(chain_of, links, np.empty((128, 2), np.int64))
    chains = SideTree(arcs, np.zeros((count, _BULK + 1)), links[:count].copy())
    _describe(chains, chain_of)
    return chains


@helper
def far_error(nodes: np.ndarray, node: int, clearance: float) -> float:
    """How far `far_integral` may be off, if the chain is so far from x and its antipode."""
    radius = nodes[node, RADIUS] / clearance
    span = nodes[node, _CHORD] / clearance
    if radius > 0.5:
        return math.inf
    return nodes[node, _BULK] * radius * radius / clearance + clearance * span**5 / 180


@helper
def far_integral(nodes: np.ndarray, node: int, x: tuple, tangent: tuple, left: tuple) -> float:
    """∫ cos α dr along a whole chain. `left` is x × tangent."""
    c, side = dot(row(nodes, node, CENTRE), x), dot(row(nodes, node, CENTRE), left)
    inverse = 1 / (1 - c * c)
    total = nodes[node, _AREA] * side + dot(row(nodes, node, _MOMENT), left)
    total = inverse * (total + 2 * c * side * inverse * dot(row(nodes, node, _MOMENT), x))
    for column in (_POINTS, _POINTS + 6):
        c, ahead = dot(row(nodes, node, column), x), dot(row(nodes, node, column), tangent)
        total -= ahead * dot(row(nodes, node, column + 3), x) / (1 - c * c)
    return total
