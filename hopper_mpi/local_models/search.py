"""Finding a mixture, by generating columns. docs/local-models.md has the method.

Its figures are estimates. Only `proof` says what a mixture proves.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import linprog, nnls

from hopper_mpi.local_models.mixture import Mixture
from hopper_mpi.local_models.pairs import Nodes
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import Team

#: For each effort: the rounds on each number of rings in turn.
ROUNDS = {
    "quick": {16: 20, 32: 30, 64: 20},
    "normal": {16: 30, 32: 40, 64: 30, 128: 20},
    "deep": {16: 40, 32: 100, 64: 100, 128: 80, 256: 40},
}
#: In each round, so many anneals start from pairs in use, and so many from noise.
_WARMED, _FRESH = 20, 4
#: How far the target lies above the present visibility, in the first round and in the last.
_MARGINS = (1e-2, 1e-3)
_KRIVINE = math.pi / (2 * math.log(1 + math.sqrt(2)))


def _with_krivine(spectra: np.ndarray) -> np.ndarray:
    """A column for each pair, and for each strategy that cancels a degree above the first."""
    higher = np.eye(spectra.shape[1])[:, 1:] / _KRIVINE
    return np.hstack([spectra.T, higher, -higher])


def _best_weights(spectra: np.ndarray) -> tuple[float, np.ndarray]:
    """The highest c₁ of a mixture in which all other degrees cancel, and its pairs' weights."""
    columns = _with_krivine(spectra)
    rows = np.vstack([np.ones(columns.shape[1]), columns[1:]])
    weights = linprog(-columns[0], A_eq=rows, b_eq=np.eye(len(rows))[0]).x[: len(spectra)].clip(0)
    first, *others = weights @ spectra
    return first / (weights.sum() + _KRIVINE * np.abs(others).sum()), weights


def _residual(spectra: np.ndarray, target: float) -> tuple[np.ndarray, np.ndarray]:
    """The spectrum of target × cos θ less that of the nearest mixture; and that one's weights."""
    columns = _with_krivine(spectra)
    offsets = columns - target * np.eye(len(columns))[:, :1]
    # The nearest point of a convex hull, up to a scale, by non-negative least squares.
    rows = np.vstack([np.ones(columns.shape[1]), offsets])
    weights, _ = nnls(rows, np.eye(len(rows))[0], maxiter=100 * rows.shape[1])
    return -offsets @ weights, weights[: len(spectra)]


def _anneal(nodes: Nodes, residual: np.ndarray, used: np.ndarray, number: int, key: int) -> tuple:
    """A new pair and its spectrum."""
    rng = np.random.default_rng(stream(key, number))
    cold = 1 / nodes.rings
    if number < _WARMED and len(used):
        start = used[rng.integers(len(used)), rng.integers(2)]
        warm = rng.uniform(cold, 0.2)
    else:
        start = nodes.noise(rng, int(rng.choice([1, 3, 5, 7])))
        warm = 0.5
    pair = nodes.annealed(start, residual, np.geomspace(warm, cold, 12 if number < _WARMED else 30))
    return pair, nodes.spectrum(pair)


def mixtures(effort: str, seed: int, team: Team) -> Iterator[Mixture]:
    """One for each round, with an estimate for its claim. They are the same on any team."""
    previous = None
    for rings, rounds in ROUNDS[effort].items():
        nodes = Nodes(rings)
        if previous is None:
            pairs = np.ones((1, 2, rings // 2, 2 * rings), np.int8)  # hemispheres
        else:
            pairs = np.array(list(map(previous.refined, pairs)))
        spectra = np.array(list(map(nodes.spectrum, pairs)))
        visibility, weights = team.on_first_rank(partial(_best_weights, spectra))
        for turn, margin in enumerate(np.geomspace(*_MARGINS, rounds)):
            residual, near = team.on_first_rank(partial(_residual, spectra, visibility + margin))
            is_kept = (weights > 0) | (near > 0)
            anneal = partial(
                _anneal, nodes, residual, pairs[near > 0], key=stream(seed, rings, turn)
            )
            found = team.map(anneal, range(_WARMED + _FRESH))
            pairs = np.concatenate([pairs[is_kept], [pair for pair, _ in found]])
            spectra = np.concatenate([spectra[is_kept], [spectrum for _, spectrum in found]])
            visibility, weights = team.on_first_rank(partial(_best_weights, spectra))
            order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
            yield Mixture(visibility, weights[order] / weights.sum(), pairs[order])
        previous = nodes
