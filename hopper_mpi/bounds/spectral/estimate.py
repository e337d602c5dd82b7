"""How many boxes a proof would take, from a random sample of them (after Knuth, 1975).

The proof that Σ w c² ≤ most, for the harmonic coefficients c of every lawn, is a tree of *boxes* of
coefficients, each closed or split in two. `attempts` begins only proofs that should fit its budget.

The sample goes down the tree one level at a time, and each box in it has a weight: the number of
boxes of its level that it stands for. Boxes whose best lawns are near `most` have the most below
them, so they are the likeliest to be kept. A box's *chord error* is how far a term w c² can lie
below the straight line between its values at the box's ends, summed over the terms.

A `form` is the sum Σ w c², and a lawn is a colouring of the sphere by ±1. The *guide* proposes how
to close or split each box, and a box's `hints` hold the best lawn that the guide found in its
parent.
"""

import numpy as np

from hopper_mpi.bounds.spectral.covering import Form, halves
from hopper_mpi.bounds.spectral.guide import Guide, Stuck
from hopper_mpi.bounds.spectral.proving import cold, root
from hopper_mpi.support.polling import poll

#: About how many boxes a first sample keeps at each level. More are steadier, and cost more.
_FEWEST = 32
#: A long proof is worth a second sample, which keeps this share of the first estimate at each
#: level.
_SHARE = 2e-3
#: The most boxes that the second sample keeps at each level, which limits its cost.
_MOST = 1024
#: A box's margin under `most` counts as at least this share of its chord error, so that no box's
#: importance is infinite.
_NEAREST = 0.1
#: The count of boxes below a box grows about as (chord error / margin) to this power.
_GROWTH_EXPONENT = 1.5


def _sampled(form: Form, most: float, kept: float, enough: float) -> float:
    """Return an estimate of the proof's boxes, from a sample of about `kept` at each level.

    Stop as soon as the total exceeds `enough`. Return infinity if a box can never be closed.
    """
    guide = Guide(form)
    rng = np.random.default_rng(0)
    boxes, weights = cold(root(form)), np.ones(1)
    total = 0.0
    while len(weights) and (total := total + weights.sum()) <= enough:
        poll()  # lets the master process answer other MPI ranks meanwhile
        try:
            boxes, parents = halves(form, boxes, most, guide)
        except Stuck:
            return np.inf
        weights = weights[parents]
        if len(weights) > kept:
            errors = guide.chord_errors(boxes.low, boxes.high).sum(axis=1)
            margin = np.maximum(most - guide.values(boxes.hints), _NEAREST * errors)
            importance = weights * (errors / margin) ** _GROWTH_EXPONENT
            chances = np.minimum(kept * importance / importance.sum(), 1)
            # One random offset picks them all, which spreads the sample evenly.
            is_kept = np.diff(np.floor(np.cumsum(np.r_[rng.random(), chances]))) > 0
            boxes, weights = boxes.take(is_kept), (weights / chances)[is_kept]
    return total


def estimated_boxes(form: Form, most: float, enough: float) -> float:
    """Estimate the boxes needed to prove that the sum `form` is at most `most`.

    Stop early with an estimate that is above `enough`. A proof that gets stuck counts as infinite.
    """
    rough = _sampled(form, most, _FEWEST, enough)
    if rough > enough or _SHARE * rough < 2 * _FEWEST:
        return rough
    return _sampled(form, most, min(_SHARE * rough, _MOST), enough)
