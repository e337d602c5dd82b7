"""The problem from its definition, with none of the product's code."""

import itertools

import h5py
import numpy as np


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
    """A small grid with antipodes and no other symmetry, so that few lawns tie."""
    n = np.arange(size // 2)
    z, turn = (n + 0.5) / len(n), n * np.pi * (3 - np.sqrt(5))
    half = np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    half += np.random.default_rng(seed).normal(0, 0.1, half.shape)
    half /= np.linalg.norm(half, axis=1, keepdims=True)
    return np.r_[half, -half]


def read_plainly(path):
    """{(setup, θ/π): (probability, lawns, points)}, by the documented layout alone."""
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
    """A file with nothing but the documented layout. Results are (setup, θ, P, lawns)."""
    with h5py.File(path, "w") as file:
        file.attrs["format_version"] = 1
        file[f"grids/{grid}/points"] = points
        file.require_group("results")
        for index, (setup, theta, probability, lawns) in enumerate(results):
            group = file.create_group(f"results/{setup}/r{index}")
            group.attrs.update(theta=theta, grid=grid, probability=probability)
            group["lawns"] = np.asarray(lawns, np.uint8)
    return path
