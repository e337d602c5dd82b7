"""Finding a local model of a noisy singlet, by column generation. See docs/local-models.md.

A pair of lawns colours the sphere ±1 for Alice and for Bob, and has the correlation Σ c_ℓ P_ℓ(cos
θ). Its *spectrum* is c₁, c₃, …, and `spectra` have the shape (pairs, odd degrees). We want the
mixture of pairs whose correlation is v cos θ, with the highest *visibility* v. Each round aims a
little above the present v, anneals new pairs in the direction that the mixture lacks, and weighs
all pairs again by a linear program. The command `local-model` calls `mixtures`.

The figures here are estimates. Only `proof` says what a mixture proves.

*Krivine's strategies* are local models with the correlation ±P_ℓ(cos θ)/κ, which cancel a mixture's
unwanted degrees. `nodes` holds the transforms for lawns on some number of rings of latitude. An
`effort` is a key of `ROUNDS`.

A *team* is the MPI ranks that share the work.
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

#: For each effort: the rounds on each number of rings of nodes, in turn. Each number doubles the
#: last, as `Nodes.refined` requires. More rings prove more, and take longer.
ROUNDS = {
    "quick": {16: 20, 32: 30, 64: 20},
    "normal": {16: 30, 32: 40, 64: 30, 128: 20},
    "deep": {16: 40, 32: 100, 64: 100, 128: 80, 256: 40},
}
#: The anneals in each round that start from pairs in use, to improve on them.
_WARMED = 20
#: The anneals in each round that start from noise, to find new shapes.
_FRESH = 4
#: How far the target lies above the present visibility, in the first round on some number of rings
#: and in the last. It shrinks geometrically between them.
_MARGINS = (1e-2, 1e-3)
#: Krivine's constant κ. For each ℓ, a local strategy has the correlation ±P_ℓ(cos θ)/κ.
_KRIVINE = math.pi / (2 * math.log(1 + math.sqrt(2)))


def _with_krivine(spectra: np.ndarray) -> np.ndarray:
    """Return a column for each pair's spectrum, and for ±P_ℓ/κ in each degree above the first.

    These are all the strategies that a mixture may draw on.
    """
    higher = np.eye(spectra.shape[1])[:, 1:] / _KRIVINE
    return np.hstack([spectra.T, higher, -higher])


def _best_weights(spectra: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the highest c₁ of a mixture in which all other degrees cancel, and its weights.

    There is a weight for each pair. Krivine's strategies take the rest of the total of 1.
    """
    columns = _with_krivine(spectra)
    rows = np.vstack([np.ones(columns.shape[1]), columns[1:]])
    weights = linprog(-columns[0], A_eq=rows, b_eq=np.eye(len(rows))[0]).x[: len(spectra)].clip(0)
    first, *others = weights @ spectra
    return first / (weights.sum() + _KRIVINE * np.abs(others).sum()), weights


def _residual(spectra: np.ndarray, target: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the spectrum of target × cos θ less the nearest mixture's, and its pairs' weights.

    Both have the same arbitrary positive scale. `target` is the visibility to aim for. The
    difference is what the mixture lacks, and so weights the degrees for the next anneals.
    """
    columns = _with_krivine(spectra)
    offsets = columns - target * np.eye(len(columns))[:, :1]
    # The nearest point of a convex hull, up to a scale, by non-negative least squares.
    rows = np.vstack([np.ones(columns.shape[1]), offsets])
    weights, _ = nnls(rows, np.eye(len(rows))[0], maxiter=100 * rows.shape[1])
    return -offsets @ weights, weights[: len(spectra)]


def _anneal(nodes: Nodes, residual: np.ndarray, used: np.ndarray, number: int, key: int) -> tuple:
    """Return a new pair with a high Σ residual × c_ℓ, and its spectrum.

    The first `_WARMED` anneals, by `number`, start from a lawn of the `used` pairs, and the others
    from noise. `key` and `number` choose the random stream.
    """
    rng = np.random.default_rng(stream(key, number))
    # The temperatures are tuned. A known lawn gets 12 steps from at most 0.2, so that it keeps its
    # shape. Noise gets 30 steps from 0.5, and a symmetry that is odd, as opposite colours at
    # opposite nodes require.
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
    """Yield the best mixture after each round, with an estimate of its visibility as its claim.

    The ranks of `team` share the anneals. The mixtures are the same on any number of ranks. `seed`
    sets the anneals' random streams.
    """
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
