"""What a ladder of fixed temperatures measures on each rung. docs/search.md has the formulas."""

import math

import numpy as np

from hopper_mpi.grids.grid import Grid, to_polar
from hopper_mpi.model.areas import cap_sine
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import leading_degree
from hopper_mpi.search.sweeps.system import SpinSystem
from hopper_mpi.support.team import State

#: The share of the rounds that is left out, while the replicas forget their start.
_BURN_IN = 0.25
#: Neighbouring rungs swap about a quarter of the time if √(Δβ ΔE) between them is this.
_STRIDE = 1.6


class Order:
    """The share of a lawn's power, beyond degree 0, that lies in the leading degree."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self._degree = leading_degree(problem) or 1
        self._places = np.column_stack(to_polar(grid.points))
        self._power = cap_sine(problem.area) ** 2

    def __call__(self, colours: np.ndarray) -> float:
        """The share for colours of ±1 at every site, shape (layers, N)."""
        from ducc0.sht import adjoint_synthesis_general

        ell = self._degree
        powers = []
        orders = np.arange(ell + 1)
        for layer in colours / colours.shape[1]:
            options = {"spin": 0, "lmax": ell, "loc": self._places, "epsilon": 1e-6, "nthreads": 1}
            (harmonics,) = adjoint_synthesis_general(map=layer[None], **options)
            squares = np.abs(harmonics[orders * (2 * ell + 1 - orders) // 2 + ell]) ** 2
            powers.append(4 * math.pi * (2 * squares.sum() - squares[0]))
        return float(np.mean(powers)) / self._power


def standard_error(series: np.ndarray) -> float:
    """The error of the mean of correlated values, by Geyer's (1992) initial positive sequence."""
    count = len(series)
    if count < 4:
        return math.nan
    offsets = series - series.mean()
    covariances = np.correlate(offsets, offsets, "full")[count - 1 :] / (count - 1)
    pairs = covariances[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    positive = pairs[: np.argmax(np.append(pairs, 0) <= 0)]
    return math.sqrt(max(2 * positive.sum() - covariances[0], covariances[0]) / count)


def rung_table(samples: State, sites: int) -> State:
    """An array for each column, hottest rung first. `samples` has a row for each round."""
    first = int(_BURN_IN * len(samples["energy"]))
    kept = {name: np.array(rounds[first:]) for name, rounds in samples.items()}
    temperatures = kept["temperature"][-1]
    energies = kept["energy"].mean(axis=0)
    # Within the rounds, and between them.
    squares = kept["energy_variance"] + (kept["energy"] - energies) ** 2
    heats = squares / (sites * temperatures**2)
    distances = np.sqrt(np.abs(np.diff(1 / temperatures) * np.diff(energies)))

    def errors(rounds: np.ndarray) -> np.ndarray:
        return np.array(list(map(standard_error, rounds.T)))

    return {
        "temperature": temperatures,
        "mean_probability": kept["probability"].mean(axis=0),
        "mean_error": errors(kept["probability"]),
        "specific_heat": heats.mean(axis=0),
        "specific_heat_error": errors(heats),
        "order": kept["order"].mean(axis=0),
        "order_error": errors(kept["order"]),
        "swap_rate": np.append(kept["swap_rate"].mean(axis=0), math.nan),
        "rungs_needed": 1 + math.ceil(distances.sum() / _STRIDE),
    }


class Recorder:
    """Gathers one round's measurements into a row of `samples`. Its state is plain lists."""

    def __init__(self, state: State | None) -> None:
        self.state = state or {"scores": [], "orders": [], "samples": {}}

    def add(self, scores: np.ndarray, orders: np.ndarray) -> None:
        """Note one step's score and order on each rung. Orders are NaN if none were taken."""
        self.state["scores"].append(scores)
        if not np.isnan(orders).any():
            self.state["orders"].append(orders)

    def end_round(self, system: SpinSystem, temperatures: np.ndarray, swaps: np.ndarray) -> None:
        scores = np.array(self.state["scores"], float)
        energies = system.energy(scores)
        row = {
            "temperature": temperatures,
            "probability": np.array(list(map(system.probability, scores.mean(axis=0)))),
            "energy": energies.mean(axis=0),
            "energy_variance": energies.var(axis=0),
            "order": np.mean(self.state["orders"], axis=0),
            "swap_rate": swaps,
        }
        for name, values in row.items():
            self.state["samples"].setdefault(name, []).append(values)
        self.state |= {"scores": [], "orders": []}
