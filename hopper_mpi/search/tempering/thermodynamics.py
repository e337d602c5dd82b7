"""Thermal averages and their errors, from replica exchange at temperatures that the user fixed.

A lawn is the region on which the grasshopper must land, here held as spins, or *colours*, of ±1 on
a grid. P is the chance that a jump succeeds. Each *rung* of the ladder is one temperature T. The
run is divided into *rounds*, and `samples` maps each quantity's name to its means, of shape
(rounds, rungs). From those come the mean P, an order parameter, and the specific heat var(E) / (N
T²) for N sites.

`spins.py` records the samples, and `grid_search.py` makes the table. docs/search.md describes it.

A `State` is a dict that a checkpoint can store. A `system` converts a lawn's integer *score* into
its energy and its P. A lawn's `area` is its share of the sphere.

A grid is a set of sites that stands for the sphere, and a jump is a hop of a fixed angle in a
random direction. A ladder is one run of replica exchange.
"""

import math

import numpy as np

from hopper_mpi.grids.grid import Grid, to_polar
from hopper_mpi.model.areas import cap_sine
from hopper_mpi.model.theory import summed_over_orders
from hopper_mpi.search.sweeps.system import SpinSystem
from hopper_mpi.support.team import State

#: The share of the rounds that is left out, while the replicas forget their start.
_BURN_IN = 0.25
#: Neighbouring rungs swap about a quarter of the time if √(Δβ ΔE) between them has this value. It
#: gives the estimate of how many rungs would connect a ladder.
_STRIDE = 1.6
#: Geyer's estimate of an error needs at least this many rounds after the burn-in.
_FEWEST_ROUNDS = 16
#: The independent samples that a rung's energies must be worth, for it to count as measured.
_FEWEST_SAMPLES = 16
#: The largest relative standard error in the specific heat of a rung that counts as measured.
_WORST_HEAT_ERROR = 1 / 3
#: An energy whose standard deviation is below this share of T is constant but for rounding.
_ROUNDING = 1e-6
#: The columns that are empty for a rung that is not measured.
_ESTIMATES = (
    *("mean_probability", "mean_error", "specific_heat", "specific_heat_error"),
    *("order", "order_error"),
)


class Order:
    """An order parameter: the largest share of a lawn's power in any one harmonic degree above 0.

    A lawn may order in another degree than the `leading_degree` ℓ*, which the jump rewards most. So
    all degrees up to 2ℓ* + 2 are looked at.
    """

    def __init__(self, grid: Grid, area: float, leading_degree: int) -> None:
        """Store the polar angles and azimuths of the grid's sites, and the degrees to look at."""
        self._highest = 2 * leading_degree + 2
        self._places = np.column_stack(to_polar(grid.points))
        #: The total power above degree 0, which the area fixes.
        self._power = cap_sine(area) ** 2

    def __call__(self, colours: np.ndarray) -> float:
        """Return the order of `colours` of ±1, shape (lawns, sites), from the lawns' mean power."""
        from ducc0.sht import adjoint_synthesis_general

        ell = self._highest
        options = {"spin": 0, "lmax": ell, "loc": self._places, "epsilon": 1e-6, "nthreads": 1}
        powers = []
        for layer in colours / colours.shape[1]:
            (harmonics,) = adjoint_synthesis_general(map=layer[None], **options)
            powers.append(4 * math.pi * summed_over_orders(np.abs(harmonics) ** 2, ell))
        return float(np.mean(powers, axis=0)[1:].max()) / self._power


def standard_error(series: np.ndarray) -> float:
    """Return the standard error of the mean of a correlated `series`, or NaN if it is too short.

    Autocovariances are summed in pairs, up to the first pair that is not positive: Geyer's (1992)
    initial positive sequence. The result is never below that for independent values.
    """
    count = len(series)
    if count < 4:
        return math.nan
    offsets = series - series.mean()
    covariances = np.correlate(offsets, offsets, "full")[count - 1 :] / (count - 1)
    pairs = covariances[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    positive = pairs[: np.argmax(np.append(pairs, 0) <= 0)]
    return math.sqrt(max(2 * positive.sum() - covariances[0], covariances[0]) / count)


def _errors(rounds: np.ndarray) -> np.ndarray:
    """Return the standard error of each rung's mean, from values of shape (rounds, rungs)."""
    return np.array(list(map(standard_error, rounds.T)))


def _after_burn_in(samples: State) -> State:
    """Return `samples` as arrays, without the first `_BURN_IN` of the rounds."""
    first = int(_BURN_IN * len(samples["energy"]))
    return {name: np.array(rounds[first:]) for name, rounds in samples.items()}


def _squared_deviations(kept: State) -> np.ndarray:
    """Return the mean of (E − ⟨E⟩)² in each round, shape (rounds, rungs).

    That is the variance within the round, plus the squared offset of its mean from that of all the
    `kept` rounds.
    """
    return kept["energy_variance"] + (kept["energy"] - kept["energy"].mean(axis=0)) ** 2


def is_measured(samples: State, cold: float) -> np.ndarray:
    """Return for each rung whether it has run for long enough that its errors mean something.

    An energy that still drifts has few independent samples. One that has only just settled has most
    of its variance in one round. One that never moves is stuck, unless T is below `cold`, which is
    about one coupling. There a rung counts as frozen, and so as measured, if its energy varies by
    less than T.

    A ladder that chooses its own length doubles it until this holds for every rung, or it reaches
    its limit.
    """
    kept = _after_burn_in(samples)
    squares = _squared_deviations(kept)
    variances = squares.mean(axis=0)
    has_samples = variances >= _FEWEST_SAMPLES * _errors(kept["energy"]) ** 2
    is_steady = _errors(squares) <= _WORST_HEAT_ERROR * variances
    temperatures = kept["temperature"][-1]
    has_moved = variances > (_ROUNDING * temperatures) ** 2
    is_frozen = (variances < temperatures**2) & (temperatures < cold)
    return (len(squares) >= _FEWEST_ROUNDS) & ((has_moved & has_samples & is_steady) | is_frozen)


def rung_table(samples: State, sites: float, cold: float) -> State:
    """Return the table of averages, with an array for each column and the hottest rung first.

    Estimates are NaN for a rung that fails `is_measured`, to which `cold` is passed. `sites` is the
    N of the specific heat. Under a k-fold symmetry the energy is that of one sector, so it is the
    grid's sites over k. `rungs_needed` is one number: how many rungs would connect the range.
    """
    kept = _after_burn_in(samples)
    temperatures = kept["temperature"][-1]
    energies = kept["energy"].mean(axis=0)
    heats = _squared_deviations(kept) / (sites * temperatures**2)
    distances = np.sqrt(np.abs(np.diff(1 / temperatures) * np.diff(energies)))
    table = {
        "temperature": temperatures,
        "mean_probability": kept["probability"].mean(axis=0),
        "mean_error": _errors(kept["probability"]),
        "specific_heat": heats.mean(axis=0),
        "specific_heat_error": _errors(heats),
        "order": kept["order"].mean(axis=0),
        "order_error": _errors(kept["order"]),
        "swap_rate": np.append(kept["swap_rate"].mean(axis=0), math.nan),
        "rungs_needed": 1 + math.ceil(distances.sum() / _STRIDE),
    }
    measured = is_measured(samples, cold)
    return table | {name: np.where(measured, table[name], math.nan) for name in _ESTIMATES}


class Recorder:
    """Gathers each round's measurements into a row of `samples`. Checkpoints store `state`."""

    def __init__(self, state: State | None) -> None:
        """Resume from a checkpoint's `state`, or start empty if it is None.

        `scores` and `orders` hold the steps of the current round, `samples` holds the finished
        rounds, and `doublings` counts how often the run's length has doubled.
        """
        self.state: State = {"scores": [], "orders": [], "samples": {}, "doublings": 0}
        self.state |= state or {}

    def add(self, scores: np.ndarray, orders: np.ndarray) -> None:
        """Note one step's score, which is linear in the energy, and its order, for each rung.

        `orders` are NaN if none were taken in this step.
        """
        self.state["scores"].append(scores)
        if not np.isnan(orders).any():
            self.state["orders"].append(orders)

    def end_round(self, system: SpinSystem, temperatures: np.ndarray, swaps: np.ndarray) -> None:
        """Append the round's means to `samples`, and start anew. `swaps` has the swap rates."""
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

    def join_rounds(self) -> None:
        """Join the rounds in pairs, so that a run of twice the length has as many as before.

        A ladder calls this when it doubles its length. A joined round's variance includes the
        spread between its two means.
        """
        pairs = {
            name: np.reshape(rounds, (len(rounds) // 2, 2, len(rounds[0])))
            for name, rounds in self.state["samples"].items()
        }
        joined = {name: values.mean(axis=1) for name, values in pairs.items()}
        joined["energy_variance"] += pairs["energy"].var(axis=1)
        self.state["samples"] = {name: list(rounds) for name, rounds in joined.items()}
        self.state["doublings"] += 1
