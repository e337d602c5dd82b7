"""These oracles compute the problem from its definition, with none of the product's code."""

import itertools

import h5py
import numpy as np
from scipy.integrate import quad


def weights(points, theta):
    h = np.sqrt(4 * np.pi / len(points))
    apart = np.linalg.norm(points[:, None] - points, axis=-1)
    along = np.linalg.norm(points[:, None] + points, axis=-1)
    x = (2 * np.arctan2(apart, along) - theta) / h
    phi = np.where(np.abs(x) < 2, (1 + np.cos(np.pi * x / 2)) / 4, 0)
    return 4 * phi / (np.sin(theta) * len(points) ** 2 * h)


def plain_probability(points, lawns, theta):
    lawns = np.asarray(lawns, float)
    return lawns[0] @ weights(points, theta) @ (lawns[0] if len(lawns) == 1 else 1 - lawns[1])


def antipodes(points):
    return np.argmin(points @ points.T, axis=1)


def random_lawns(points, setup, rng):
    heights = rng.random((2 if setup == "two_lawn" else 1, len(points)))
    rivals = np.median(heights) if setup == "non_antipodal" else heights[:, antipodes(points)]
    return (heights > rivals).astype(np.uint8)


def every_lawn(points, setup):
    size = len(points)
    if setup == "non_antipodal":
        chosen = np.array(list(itertools.combinations(range(size), size // 2)))
        lawns = np.zeros((len(chosen), size))
        np.put_along_axis(lawns, chosen, 1, axis=1)
        return lawns
    partner = antipodes(points)
    first = np.flatnonzero(np.arange(size) < partner)
    lawns = np.zeros((2 ** len(first), size))
    lawns[:, first] = np.arange(len(lawns))[:, None] >> np.arange(len(first)) & 1
    lawns[:, partner[first]] = 1 - lawns[:, first]
    return lawns


def every_probability(points, setup, theta):
    lawns = every_lawn(points, setup)
    fields = lawns @ weights(points, theta)
    return (fields @ (1 - lawns).T).ravel() if setup == "two_lawn" else (fields * lawns).sum(axis=1)


def paired_points(size, seed=0):
    """Return a small grid with antipodes and no other symmetry, so that few lawns tie."""
    n = np.arange(size // 2)
    z, turn = (n + 0.5) / len(n), n * np.pi * (3 - np.sqrt(5))
    half = np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    half += np.random.default_rng(seed).normal(0, 0.1, half.shape)
    half /= np.linalg.norm(half, axis=1, keepdims=True)
    return np.r_[half, -half]


def read_plainly(path):
    """Read {(setup, θ/π): (probability, lawns, points)}, by the documented layout alone."""
    with h5py.File(path, "r") as file:
        assert file.attrs["format_version"] == 1
        return {
            (setup, round(group.attrs["theta"] / np.pi, 6)): (
                group.attrs["probability"],
                group["lawns"][()],
                file["grids"][group.attrs["grid"]]["points"][()],
            )
            for setup, groups in file["results"].items()
            for group in groups.values()
        }


def write_plainly(path, points, results, grid="g"):
    """Write a file with nothing but the documented layout. Results are (setup, θ, P, lawns)."""
    with h5py.File(path, "w") as file:
        file.attrs["format_version"] = 1
        file[f"grids/{grid}/points"] = points
        file.require_group("results")
        for index, (setup, theta, probability, lawns) in enumerate(results):
            group = file.create_group(f"results/{setup}/r{index}")
            group.attrs.update(theta=theta, grid=grid, probability=probability)
            group["lawns"] = np.asarray(lawns, np.uint8)
    return path


def circle_probability(lawns, theta, circles=12_000):
    """Return the sharp P of loops, as a mean over great circles. On each, it is exact."""
    n = np.arange(circles)
    z, turn = (n + 0.5) / circles, n * np.pi * (3 - np.sqrt(5))
    normals = np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    sides = [(np.vstack(own), np.vstack([np.roll(loop, -1, 0) for loop in own])) for own in lawns]
    total = 0.0
    for normal in normals:
        u = np.array([-normal[1], normal[0], 0]) / np.hypot(*normal[:2])
        v, events = np.cross(normal, u), []
        for a, b in sides:
            p, q = a @ normal, b @ normal
            hit = (p > 0) != (q > 0)
            at = np.abs(q[hit, None]) * a[hit] + np.abs(p[hit, None]) * b[hit]
            events.append((np.arctan2(at @ v, at @ u), np.sign(p[hit])))
        (s, s_in), (t, t_in) = events[0], events[-1]
        gap = (t - s[:, None] - theta) % (2 * np.pi)
        # Two step functions correlate through a parabola in the gap between each pair of steps.
        means = [
            ((-w @ x) % (2 * np.pi)) / np.pi - 1 if len(x) else None
            for x, w in ((s, s_in), (t, t_in))
        ]
        steady = 1.0 if None in means else means[0] * means[1]
        total += steady + s_in @ ((gap - np.pi) ** 2 - np.pi**2 / 3) @ t_in / (2 * np.pi**2)
    return 0.5 + 0.5 * total / circles * (1 if len(lawns) == 1 else -1)


def _cell_averaged_cosine(r, h):
    middle = 1 / 4 + np.sqrt(2) / (2 * np.pi) * np.cos(np.pi * r / 2)
    rim = 5 / 8 - r / 4 - np.sin(np.pi * (2 * r - 1) / 4) / (2 * np.pi)
    return np.select([r < 1.5, r < 2.5], [middle, rim])


KERNELS = {
    "cosine": lambda r, h: (r < 2) * (1 + np.cos(np.pi * r / 2)) / 4,
    "cell_averaged_hat": lambda r, h: np.select(
        [r < 0.5, r < 1.5], [0.75 - r**2, (1.5 - r) ** 2 / 2]
    ),
    "cell_averaged_cosine": _cell_averaged_cosine,
    "gaussian:0.1rad": lambda r, h: (
        (r * h < 0.5) * h * np.exp(-((r * h / 0.1) ** 2) / 2) / (0.1 * np.sqrt(2 * np.pi))
    ),
}


def _circumference(theta, kernel):
    if not kernel.startswith("gaussian"):
        return np.sin(theta)
    ends = max(theta - 0.5, 0), min(theta + 0.5, np.pi)
    return quad(lambda r: np.sin(r) * KERNELS[kernel](abs(r - theta), 1), *ends)[0]


def mixed_weights(points, terms, kernel="cosine"):
    """`terms` maps radians to weights."""
    size, h = len(points), np.sqrt(4 * np.pi / len(points))
    angles, total = np.arccos(np.clip(points @ points.T, -1, 1)), np.zeros((size, size))
    for theta, weight in terms.items():
        if theta in (0, np.pi):
            total += weight * 2 / size * (np.abs(angles - theta) < 1e-6)
        else:
            total += (
                weight
                * 4
                * KERNELS[kernel](np.abs(angles - theta) / h, h)
                / (_circumference(theta, kernel) * size**2 * h)
            )
    return total
