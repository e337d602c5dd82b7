"""Steps 2 and 4 of an inequality's proof: the bound for one box, and a covering by such boxes.

The claim is that Σ w c² ≤ most, where c are the coefficients of any lawn's colours, ±1, in real
harmonics Y. The sum is concave in the *penalised* coefficients (w < 0), so only the *rewarded* ones
(w > 0) are divided into boxes. The *frame* is the first box, with some rows r for which r·c ≤ 0 may
be assumed. For any multipliers y and prices p ≥ 0, with v = y + Σ p r,

    Σ w c² ≤ 2 × mean |Σ y Y| + Σ max (w c² − 2 v c),

where each maximum is over the box. A box is *closed* if that is at most `most`, and is otherwise
split in two. `proving` runs this until no box is open.

docs/bounds.md gives the argument. A *guide* proposes each box's multipliers, and where to split it.
Nothing here trusts the guide: a bad one can only fail to end the proof.

A `setup` is the rule that lawns obey: one antipodal lawn, which holds one point of each opposite
pair; two such lawns; or one lawn of any shape. `area` is a lawn's share of the sphere. A `Band` is
one degree of one *class* of harmonics, such as the odd degrees, and its `kind` names that class.
`top` is the highest degree with a weight.
"""

from typing import NamedTuple, Protocol

import numpy as np

from hopper_mpi.bounds.certificate import Band
from hopper_mpi.bounds.rounding import ULP
from hopper_mpi.bounds.spectral.frame import frame_for
from hopper_mpi.bounds.spectral.nodes import degrees_of, mean_size, sharpened_nodes
from hopper_mpi.model.problem import Setup
from hopper_mpi.support.polling import poll

#: The numbers of rings of nodes on which mean |Σ y Y| may be bounded. More rings cost more, and
#: give a tighter bound.
RINGS = (64, 112, 192)
#: About how many coefficients are held by all the boxes that are worked on at once. Larger batches
#: spread NumPy's overhead, and take more memory.
_BATCH = 2**17
#: Added to each box's bound. It is more than products and sums that underflow can take away.
_TINY = 2.0**-60


class Boxes(NamedTuple):
    """Boxes of the frame's coefficients, one in each row."""

    low: np.ndarray
    high: np.ndarray
    #: Whatever the guide wants to remember of each box, as a warm start for its two halves.
    hints: np.ndarray

    def take(self, chosen: np.ndarray | slice) -> "Boxes":
        """Return the boxes that a mask, indices or a slice selects."""
        return Boxes(*(array[chosen] for array in self))


class Multipliers(NamedTuple):
    """Lagrange's multipliers for each of some boxes. Any at all give a true bound."""

    #: For the harmonics, of the shape (boxes, classes, orders, slots).
    y: np.ndarray
    #: For the frame's rows, of the shape (boxes, rows).
    prices: np.ndarray


class Proposal(NamedTuple):
    """What a guide proposes for each of some boxes."""

    multipliers: Multipliers
    #: The fewest rings on which the multipliers are worth checking, or infinity if on none.
    rings: np.ndarray
    #: If the box stays open: the column to split, and the value to split it at.
    axes: np.ndarray
    cuts: np.ndarray
    hints: np.ndarray


class Proposer(Protocol):
    """What the proof asks of a guide."""

    # Return, for each box, multipliers that may bound it by `most`, and a split in case they fail.
    def propose(self, boxes: Boxes, most: float) -> Proposal: ...


class Form:
    """The left side Σ w c² of an inequality, for the lawns of one setup and area."""

    def __init__(self, weights: dict[Band, float], setup: Setup, area: float) -> None:
        """Lay the bands' `weights` out by coefficient, and build the frame.

        At least one weight must be positive. The frame is aligned with the band of the largest.
        """
        self.setup = setup
        self.top = max(band.degree for band in weights)
        degrees = degrees_of(setup, self.top)
        #: The weight of each coefficient, in the layout of `nodes`.
        self.w = np.zeros(degrees.shape)
        for band, weight in weights.items():
            kind = setup.classes.index(band.kind)
            self.w[kind, degrees[kind] == band.degree] = weight
        rewarded = sorted((b for b in weights if weights[b] > 0), key=lambda b: -weights[b])
        self.frame = frame_for(rewarded, setup, area)
        places = [(setup.classes.index(b.kind), m, b.degree // 2) for b, m in self.frame.labels]
        #: Where the frame's columns, and the penalised coefficients, are in a flat array.
        self.boxed = np.ravel_multi_index(np.transpose(places), degrees.shape, mode="wrap")
        self.penalised = np.flatnonzero(self.w < 0)
        self._is_used = self.w != 0
        self._is_used.flat[self.boxed] = True
        #: More than the sizes of a row's terms add up to, before any of them cancel.
        self._row_sizes = abs(self.frame.rows).sum(axis=1) + 2 * (2 * rewarded[0].degree + 1)
        for array in (self.w, self.boxed, self.penalised, *self.frame[1:]):
            array.flags.writeable = False  # the guide sees these too
        #: The number of boxes that are worked on at once.
        self.batch = _BATCH // self.w.size

    def conjugate(self, multipliers: Multipliers, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Step 2: bound Σ max (w c² − 2 y c − 2 Σ price × row·c) in each box, rounding included.

        `low` and `high` have the shape (boxes, columns). A boxed coefficient's maximum is at one of
        its ends, and a penalised one's is y²/|w|.
        """
        y, prices = multipliers.y.reshape(len(low), -1), multipliers.prices
        w, rows = self.w.ravel(), self.frame.rows
        rewards = w[self.boxed]
        slopes = y[:, self.boxed] + prices @ rows
        ends = np.maximum(*(rewards * c**2 - 2 * slopes * c for c in (low, high))).sum(axis=1)
        free = y[:, self.penalised].astype(float) ** 2 @ (-1 / w[self.penalised])
        sizes = rewards.sum() + 2 * abs(y[:, self.boxed]).sum(axis=1, dtype=float) + free
        sizes += 2 * prices @ self._row_sizes
        # The last term covers rounding: a count of operations, with 16 to spare, times the size of
        # all that they act on.
        return ends + free + (len(w) + len(rows) + 16) * float(ULP) * sizes

    def bound(
        self, multipliers: Multipliers, low: np.ndarray, high: np.ndarray, rings: int
    ) -> np.ndarray:
        """Steps 2 and 3: return a number for each box, which Σ w c² of no lawn in it exceeds.

        The mean of |Σ y Y| is bounded on `rings` rings of nodes. The multipliers are first made
        valid: y is set to 0 where the argument needs that, and negative prices are too.
        """
        y = np.where(self._is_used, multipliers.y, 0).astype(np.float32, copy=False)
        valid = Multipliers(y, multipliers.prices.astype(float).clip(min=0))
        mean = mean_size(sharpened_nodes(self.setup, self.top, rings), y)
        return 2 * mean + self.conjugate(valid, low, high) + _TINY


def halves(form: Form, boxes: Boxes, most: float, guide: Proposer) -> tuple[Boxes, np.ndarray]:
    """Step 4: close each box or split it. Return the halves that remain, and their parents.

    A parent is an index into `boxes`. Halves that the frame's rows rule out are dropped. `guide`
    proposes the multipliers and splits. The cheapest count of rings that it allows is tried first,
    and finer ones only for boxes that stay open.
    """
    # The guide gets a copy, so that it cannot shrink the boxes.
    copy = Boxes(boxes.low.copy(), boxes.high.copy(), boxes.hints)
    (y, prices), rings, axes, cuts, hints = guide.propose(copy, most)
    is_open = np.ones(len(boxes.low), bool)
    axes, cuts = axes.reshape(is_open.shape), cuts.reshape(is_open.shape)  # one split for each box
    for count in RINGS:
        if (tried := is_open & (rings <= count)).any():
            multipliers = Multipliers(y[tried], prices[tried])
            bounds = form.bound(multipliers, boxes.low[tried], boxes.high[tried], count)
            is_open[tried] = ~(bounds <= most)  # so that a NaN leaves a box open
    parents = np.flatnonzero(is_open).repeat(2)
    low, high, axes = boxes.low[parents], boxes.high[parents], axes[parents]
    lower, upper = np.arange(len(parents)).reshape(-1, 2).T
    # Keep each split inside its box, even if the guide gave a NaN.
    cuts = np.fmin(np.fmax(cuts[is_open], low[lower, axes[lower]]), high[lower, axes[lower]])
    high[lower, axes[lower]] = low[upper, axes[upper]] = cuts
    kept = ~form.frame.rules_out(low, high)
    return Boxes(low[kept], high[kept], hints[parents[kept]]), parents[kept]


def cover(
    form: Form, boxes: Boxes, most: float, guide: Proposer, limit: int
) -> tuple[int, list[Boxes]]:
    """Close or split boxes, depth first, until none is open or about `limit` are done.

    Return the count that were done, and the batches of boxes that are still open. The `limit` lets
    `proving` share out the rest among ranks, and save checkpoints.
    """
    stack = [boxes]
    count = 0
    while stack and count < limit:
        poll()  # lets the master process answer other MPI ranks meanwhile
        batch = stack.pop()
        while stack and len(batch.low) < form.batch:
            batch = Boxes(*map(np.concatenate, zip(stack.pop(), batch, strict=True)))
        if len(batch.low) > form.batch:
            stack.append(batch.take(slice(None, -form.batch)))
            batch = batch.take(slice(-form.batch, None))
        count += len(batch.low)
        remaining, _ = halves(form, batch, most, guide)
        if len(remaining.low):
            stack.append(remaining)
    return count, stack
