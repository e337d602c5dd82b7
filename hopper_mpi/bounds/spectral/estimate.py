"""How many boxes a proof would take, from a random sample of them (after Knuth, 1975).

The sample goes down the tree one level at a time. Each box stands for `weight` boxes of its level.
Boxes whose lawns are near the limit have the most below them, so they are the likeliest to be kept.
"""

import numpy as np

from hopper_mpi.bounds.spectral.covering import Form, halves
from hopper_mpi.bounds.spectral.guide import Guide, Stuck
from hopper_mpi.bounds.spectral.proving import cold, root
from hopper_mpi.support.polling import poll

#: A first sample keeps about so many boxes at each level.
_FEWEST = 32
#: A long proof is worth a second sample, which keeps this share of the first estimate, or so many.
_SHARE, _MOST = 2e-3, 1024
#: A box's lawn counts as at least this share of its chords' error under the limit.
_NEAREST = 0.1
#: The boxes below one grow about as this power of its chords' error over its room under the limit.
_GREED = 1.5


def _sampled(form: Form, most: float, kept: float, enough: float) -> float:
    guide = Guide(form)
    rng = np.random.default_rng(0)
    boxes, weights = cold(root(form)), np.ones(1)
    total = 0.0
    while len(weights) and (total := total + weights.sum()) <= enough:
        poll()
        try:
            boxes, parents = halves(form, boxes, most, guide)
        except Stuck:
            return np.inf
        weights = weights[parents]
        if len(weights) > kept:
            errors = guide.chord_errors(boxes.low, boxes.high).sum(axis=1)
            room = np.maximum(most - guide.values(boxes.hints), _NEAREST * errors)
            promise = weights * (errors / room) ** _GREED
            chances = np.minimum(kept * promise / promise.sum(), 1)
            # One random offset picks them all, which spreads the sample evenly.
            is_kept = np.diff(np.floor(np.cumsum(np.r_[rng.random(), chances]))) > 0
            boxes, weights = boxes.take(is_kept), (weights / chances)[is_kept]
    return total


def estimated_boxes(form: Form, most: float, enough: float) -> float:
    """Return the estimate, or stop at one that is above `enough`. A stuck proof has no end."""
    rough = _sampled(form, most, _FEWEST, enough)
    if rough > enough or _SHARE * rough < 2 * _FEWEST:
        return rough
    return _sampled(form, most, min(_SHARE * rough, _MOST), enough)
