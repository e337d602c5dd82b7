"""The published method for the antipodal one-lawn setup, as a yardstick for speed and quality.

    python -m benchmarks.baseline GRID THETA_OVER_PI [--seed 0]

A stored neighbour table (int64 and float64), cached local fields, random-site Metropolis from
a random lawn, then greedy descent. The schedule is the default of the authors' library
(llamas7/grasshopper): 100 temperatures from 50, cooling by 0.954993, with 100,000 proposals
divided by that factor at each step. The table is built in compiled code here and in a Python
loop there, so this is the kinder yardstick. Times leave out compilation. Prints one JSON line.
"""

import argparse
import json
import resource
import time

import numba
import numpy as np
from scipy.spatial import KDTree

from hopper_mpi import build_grid

COOLING = 0.954993


@numba.njit(fastmath=True)
def _scan(
    half: np.ndarray,
    sites: np.ndarray,
    bounds: np.ndarray,
    centres: np.ndarray,
    radius: float,
    spin: np.ndarray,
    sign: np.ndarray,
    theta: float,
    h: float,
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Count the table's rows if `weights` is empty, otherwise fill them."""
    low = np.cos(min(np.pi, theta + 2 * h))
    high = np.cos(max(0.0, theta - 2 * h))
    cell_low = np.cos(min(np.pi, theta + 2 * h + radius)) - 1e-9
    cell_high = np.cos(max(0.0, theta - 2 * h - radius)) + 1e-9
    entry = 0
    for i in range(len(half)):
        x, y, z = half[i]
        for cell in range(len(centres)):
            dot = x * centres[cell, 0] + y * centres[cell, 1] + z * centres[cell, 2]
            if dot < cell_low or dot > cell_high:
                continue
            for j in range(bounds[cell], bounds[cell + 1]):
                dot = x * sites[j, 0] + y * sites[j, 1] + z * sites[j, 2]
                if low < dot < high:
                    if len(weights):
                        phase = 0.5 * np.pi * (np.arccos(dot) - theta) / h
                        columns[entry] = spin[j]
                        weights[entry] = 0.25 * (1 + np.cos(phase)) * sign[j]
                    entry += 1
        rows[i + 1] = entry


def neighbour_table(points: np.ndarray, theta: float) -> tuple[np.ndarray, ...]:
    """CSR couplings between antipodal pairs: negative where the jump lands on the antipode."""
    h = np.sqrt(4 * np.pi / len(points))
    _, cell = np.unique(np.floor(points / (8 * h)), axis=0, return_inverse=True)
    order = np.argsort(cell.ravel(), kind="stable")
    sites = points[order]
    cell = cell.ravel()[order]
    bounds = np.searchsorted(cell, np.arange(cell[-1] + 2))
    centres = np.add.reduceat(sites, bounds[:-1])
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    radius = np.arccos(np.clip((sites * centres[cell]).sum(axis=1).min(), -1, 1))
    antipode = KDTree(sites).query(-sites)[1]
    first = np.arange(len(sites)) < antipode
    spin = np.cumsum(first) - 1
    spin = np.where(first, spin, spin[antipode])
    geometry = (sites[first], sites, bounds, centres, radius, spin, 2.0 * first - 1, theta, h)
    rows = np.zeros(first.sum() + 1, np.int64)
    _scan(*geometry, rows, np.empty(0, np.int64), np.empty(0))
    columns = np.empty(rows[-1], np.int64)
    weights = np.empty(rows[-1])
    _scan(*geometry, rows, columns, weights)
    return rows, columns, weights


@numba.njit
def _add_row(
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    field: np.ndarray,
    i: int,
    amount: float,
) -> None:
    for entry in range(rows[i], rows[i + 1]):
        field[columns[entry]] += amount * weights[entry]


@numba.njit
def anneal(
    rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, proposals: int, seed: int
) -> float:
    """Return the sum of weights over ordered pairs of lawn sites, after annealing and descent."""
    np.random.seed(seed)
    count = len(rows) - 1
    spins = np.where(np.random.random(count) < 0.5, 1.0, -1.0)
    field = np.zeros(count)
    for i in range(count):
        _add_row(rows, columns, weights, field, i, spins[i])
    temperature = 50.0
    for _ in range(100):
        for _ in range(proposals):
            i = np.random.randint(count)
            loss = spins[i] * field[i]
            if loss <= 0 or np.random.random() < np.exp(-loss / temperature):
                spins[i] = -spins[i]
                _add_row(rows, columns, weights, field, i, 2 * spins[i])
        temperature *= COOLING
        proposals = int(proposals / COOLING)
    relax_start = True
    while relax_start:
        relax_start = False
        for i in range(count):
            if spins[i] * field[i] < -1e-9:
                spins[i] = -spins[i]
                _add_row(rows, columns, weights, field, i, 2 * spins[i])
                relax_start = True
    total = 0.0
    for weight in weights:
        total += abs(weight)
    return 0.5 * (total + (spins * field).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("grid", help="such as tdesign:52978")
    parser.add_argument("theta_over_pi", type=float)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    points = build_grid(args.grid).points
    theta = args.theta_over_pi * np.pi
    few = points[:: len(points) // 100][:40]
    anneal(*neighbour_table(np.unique(np.r_[few, -few], axis=0), 1.0), 1, 0)  # compile
    start = time.perf_counter()
    table = neighbour_table(points, theta)
    built = time.perf_counter()
    pairs = anneal(*table, 100_000, args.seed)
    h = np.sqrt(4 * np.pi / len(points))
    report = {
        "probability": 4 * pairs / (np.sin(theta) * len(points) ** 2 * h),
        "table_seconds": round(built - start, 2),
        "seconds": round(time.perf_counter() - start, 2),
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
