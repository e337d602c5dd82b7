"""Each twin shows what a fast kernel computes, in plain NumPy with none of the product's code.

A colour is +1 on a lawn and −1 off it. Where there are two layers, each feels the other.
"""

import numpy as np
from oracles import mixed_weights
from scipy.optimize import brentq
from scipy.special import sph_harm_y


def soft_anneal(harmonics, eigenvalues, temperatures, rings, meridians, magnetisation=None):
    """Take a step at each temperature, on a mesh over the whole sphere, as search/soft/ does.

    It takes the harmonics of heights and returns those of their potential, both of shape
    (layers, m, cosine and sine, ℓ). `magnetisation` is the mean colour to be held, if any.
    """
    waves, areas = _mesh(len(eigenvalues), rings, meridians)
    mean_squares = np.where(np.arange(len(eigenvalues)) == 0, 1, 1 / 2)[:, None, None]
    momentum, step = 0.8, 1.15 * 2 / (1 + max(1, np.abs(eigenvalues).max()))
    heights, speeds = np.tensordot(harmonics, waves, 3), 0
    level = harmonics[0, 0, 0, 0]
    for temperature in temperatures:
        potential = np.tensordot(harmonics, waves, 3)
        speeds = momentum * speeds + step * (potential - heights)
        heights = heights + speeds
        if magnetisation is not None:
            rise = _rise(heights[0], temperature, areas, magnetisation)
            heights, level = heights + rise, level + rise
        colours = np.clip(heights / temperature, -1, 1)
        harmonics = eigenvalues * np.inner(colours[::-1] * areas, waves) / mean_squares
        harmonics[0, 0, 0, 0] = level
    return harmonics


def _mesh(degrees, rings, meridians):
    """Return real harmonics at the nodes, shape (m, 2, ℓ, nodes), and each node's share of area."""
    polar = (np.arange(rings) + 0.5) * np.pi / rings
    azimuth = (np.arange(meridians) + 0.5) * 2 * np.pi / meridians
    m, ell = np.indices((degrees, degrees, 1, 1), sparse=True)[:2]
    on_rings = np.sqrt(4 * np.pi) * (-1.0) ** m * sph_harm_y(ell, m, polar[:, None], 0)
    waves = on_rings * np.exp(1j * m * azimuth)
    waves = np.stack([waves.real, waves.imag], axis=1).reshape(degrees, 2, degrees, -1)
    # The rings' areas are those that give P_0 a mean of 1, and every other P_ℓ a mean of 0.
    legendre = np.polynomial.legendre.legvander(np.cos(polar), rings - 1)
    return waves, np.repeat(np.linalg.solve(legendre.T, np.eye(rings)[0]), meridians) / meridians


def _rise(heights, temperature, areas, magnetisation):
    """Return the constant to add to the heights, so that the mean colour is `magnetisation`."""

    def surplus(rise):
        return np.clip((heights + rise) / temperature, -1, 1) @ areas - magnetisation

    return brentq(surplus, -100, 100)


def spin_fields(points, terms, colours, orbits, holds_area):
    """Return the field on each spin, shape (layers, spins), in units of P, as search/sweeps/ does.

    `terms` maps radians to weights, and `colours` has shape (layers, sites). Each column of
    `orbits` lists the sites that flip together as one spin, whose field is that at the first.
    """
    couplings = mixed_weights(points, terms)
    if len(colours) == 2:
        return (colours[::-1] @ couplings)[:, orbits[0]]
    own = couplings[orbits[0], orbits[1:]].sum(axis=0)
    couplings[orbits[:, None], orbits] = 0  # A flip leaves the pairs within its orbit as they were.
    if holds_area:  # Only pairs on the lawn count, and an orbit that joins it brings its own.
        return (2 * (colours > 0) @ couplings)[:, orbits[0]] + own
    return (colours @ couplings)[:, orbits[0]]


def outline_potential(loops, point, theta):
    """Return the mean colour at an angle θ from a point, as outlines/relaxing/potential.py does.

    Each loop, shape (n, 3), has the lawn on its left. The circle of landings is cut wherever it
    meets the great circle of any side, so that each piece has one colour.
    """
    starts, stops = np.vstack(loops), np.vstack([np.roll(loop, -1, axis=0) for loop in loops])
    poles = np.cross(starts, stops)
    # These are two unit vectors at right angles to the point.
    across = np.linalg.svd(point[None])[2][1:]
    x, y = across @ poles.T
    # At the azimuth φ, pole · landing = cos θ (pole · point) + sin θ (x cos φ + y sin φ).
    spread = np.arccos(np.clip(-(poles @ point) / (np.tan(theta) * np.hypot(x, y)), -1, 1))
    cuts = np.sort((np.arctan2(y, x) + np.array([-spread, spread])) % (2 * np.pi), axis=None)
    lengths = np.diff(cuts, append=cuts[0] + 2 * np.pi)
    middles = np.c_[np.cos(cuts + lengths / 2), np.sin(cuts + lengths / 2)]
    landings = np.cos(theta) * point + np.sin(theta) * middles @ across
    return _colours(starts, stops, landings) @ lengths / (2 * np.pi)


def _colours(starts, stops, points):
    """Return the colour at each point.

    The triangles from its antipode to the sides have signed areas that sum to the lawn's area,
    less 4π if the point is on the lawn.
    """
    volumes = -points @ np.cross(starts, stops).T
    areas = 2 * np.arctan2(volumes, 1 + (starts * stops).sum(axis=1) - points @ (starts + stops).T)
    return -np.sign(areas.sum(axis=1))


def soft_energy(x, orders, degrees, eigenvalues, rings, meridians, temperature):
    """Return E for the coefficients x of real harmonics, as search/soft/langevin.py does.

    Each has an order, which is below 0 for a sine, and a degree.
    """
    waves, areas = _mesh(len(eigenvalues), rings, meridians)
    harmonics = waves[np.abs(orders), (orders < 0).astype(int), degrees]
    harmonics /= np.sqrt(harmonics**2 @ areas)[:, None]
    u = np.abs((x * np.sqrt(eigenvalues[degrees])) @ harmonics)
    return (x @ x - np.where(u < temperature, u**2 / temperature, 2 * u - temperature) @ areas) / 2
