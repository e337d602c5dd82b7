"""Goldberg grids: the vertices of a subdivided icosahedron, projected onto the sphere.

`catalogue.py` builds the grids named `goldberg:FREQUENCY` from these points. They are less even
than the other grids, and the studies use them to show how a grid biases the result. A grid is a set
of near-uniform sites on the unit sphere.
"""

import itertools

import numpy as np


def icosahedron() -> np.ndarray:
    """Return the twelve vertices as unit vectors, shape (12, 3)."""
    golden = (1 + np.sqrt(5)) / 2
    signed = [(0, a, b * golden) for a in (1, -1) for b in (1, -1)]
    vertices = np.array([np.roll(vertex, turn) for vertex in signed for turn in range(3)])
    return vertices / np.linalg.norm(vertices[0])


def goldberg_points(frequency: int) -> np.ndarray:
    """Return 10·frequency² + 2 unit vectors, by cutting each edge into `frequency` parts.

    The vertices come first, then the points inside edges, and then those inside the flat faces.
    """
    vertices = icosahedron()
    adjacent = vertices @ vertices.T > 0.4  # the cosine between neighbours is 1/√5 = 0.447
    a, b = np.mgrid[1:frequency, 1:frequency].reshape(2, -1)
    steps = np.arange(1, frequency)
    inside_edge = np.column_stack([steps, frequency - steps])
    inside_face = np.column_stack([a, b, frequency - a - b])[a + b < frequency]
    parts = [vertices]
    for weights in (inside_edge, inside_face):
        for corners in itertools.combinations(range(12), weights.shape[1]):
            if adjacent[np.ix_(corners, corners)].all():
                parts.append(weights @ vertices[list(corners)])
    points = np.concatenate(parts)
    return points / np.linalg.norm(points, axis=1, keepdims=True)
