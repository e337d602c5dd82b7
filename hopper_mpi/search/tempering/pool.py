"""Candidate lawns on one system, and choosing which go on."""

from typing import NamedTuple

import numpy as np

from hopper_mpi.search.sweeps.system import Replica, SpinSystem


class Candidate(NamedTuple):
    #: For all sites, as checkpoints hold them: see `SpinSystem.to_sites`.
    bits: np.ndarray
    #: The system's estimate of P.
    probability: float
    #: The start that it grew from.
    origin: str
    fingerprint: list[float]


def candidate_of(system: SpinSystem, replica: Replica, origin: str) -> Candidate:
    estimate = system.probability(system.score(replica))
    bits = system.to_sites(system.pack(replica))
    return Candidate(bits, estimate, origin, system.fingerprint(replica))


def ranked(pool: list[Candidate]) -> list[Candidate]:
    return sorted(pool, key=lambda candidate: (-candidate.probability, candidate.origin))


def finalists(pool: list[Candidate], count: int, margin: float, blur: float) -> list[Candidate]:
    """Up to `count` candidates within `margin` of the best, with distinct shapes taken first.

    A grid can rank shapes wrongly, so copies of its favourite must not crowd out the rest.
    Shapes are the same if P and the fingerprints agree within `blur`; those that differ by far
    more go first.
    """
    pool = ranked(pool)
    pool = [c for c in pool if c.probability >= pool[0].probability - margin]
    chosen: list[int] = []
    for scale in (9, 6, 3, 1):
        for index, candidate in enumerate(pool):
            if len(chosen) < count and not any(
                _alike(candidate, pool[i], scale * blur) for i in chosen
            ):
                chosen.append(index)
    return [pool[index] for index in sorted(chosen)]


def _alike(a: Candidate, b: Candidate, blur: float) -> bool:
    apart = np.abs(np.subtract(a.fingerprint, b.fingerprint)).max()
    return abs(a.probability - b.probability) <= blur and apart <= 2 * blur
