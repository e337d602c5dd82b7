"""Candidate lawns on one system, and choosing which go on."""

from collections.abc import Iterable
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


def candidate_of(system: SpinSystem, replica: Replica, origin: str) -> Candidate:
    estimate = system.probability(system.score(replica))
    return Candidate(system.to_sites(system.pack(replica)), estimate, origin)


def leaders(pool: Iterable[Candidate], margin: float) -> list[Candidate]:
    """The best from each start, if that is within the margin of the best of all; best first."""
    ranked = sorted(pool, key=lambda candidate: (-candidate.probability, candidate.origin))
    best: dict[str, Candidate] = {}
    for candidate in ranked:
        if candidate.probability >= ranked[0].probability - margin:
            best.setdefault(candidate.origin, candidate)
    return list(best.values())
