"""The untrusted search in an inequality's proof: multipliers for each box, and where to split it.

The claim is that Σ w c² ≤ most, where c are any lawn's coefficients in real harmonics Y. `covering`
divides the coefficients with w > 0, the *rewards*, into boxes. It closes a box if

    2 × mean |f| + Σ max (w c² − 2 y c − 2 Σ price × row·c) ≤ most,    with f = Σ y Y,

for the multipliers y and the prices that are proposed here. The rows are the linear constraints of
`frame`.

In a box, a reward w c² is at most its *chord*, the straight line between the box's ends. With
chords in their place, the sum is concave. `soft` finds its greatest value over *soft lawns*, which
have values from −1 to 1, along with the best multipliers.

A `form` is the sum: `w` holds its weights, and `boxed` the flat indices of the coefficients that
are divided. `Boxes` have the ends `low` and `high`, each of shape (boxes, columns). A `Proposal`
gives each box its multipliers, the fewest `rings` of quadrature nodes on which to check them, and
the column (`axes`) and value (`cuts`) at which to split it.

A *lawn* is a colouring of the sphere by ±1, and a *box* is a range for each divided coefficient.
"""

import functools
from typing import NamedTuple

import numpy as np

from hopper_mpi.bounds.spectral.covering import RINGS, Boxes, Form, Multipliers, Proposal
from hopper_mpi.bounds.spectral.nodes import sharpened_nodes
from hopper_mpi.bounds.spectral.soft import SoftLawns

#: The steps of the iteration between assessments of a box. Fewer stop sooner, and assess more
#: often.
_STEPS = 3
#: The most assessments of a box before it is split. More may save boxes, and make each cost more.
_ASSESSMENTS = 8
#: The steps before the first assessment, for a box with no warm start on its nodes.
_COLD_STEPS = 12
#: The step size for the prices of the frame's rows, which are scaled to a length of 1. Larger steps
#: move faster, and may oscillate.
_PRICE_STEP = 0.4
#: Small boxes use nodes this many times finer, both along a ring and across the rings.
_FINER = 2

# The four thresholds below are shares of the largest reward.
#: Coarse nodes underestimate a bound. So an estimate must be this far under `most` to be checked at
#: all.
_HOPEFUL = 5e-4
#: An estimate must be this far under `most` to be checked on fewer rings than the most in RINGS.
_SURE = 3e-3
#: A box is small, and gets finer nodes, if its chords err by less than this, which is not far above
#: the coarse nodes' error.
_SMALL = 0.04
#: If a box's chords err by less than this and it is still open, splitting it is futile.
_FUTILE = 1e-4


class Stuck(Exception):
    """A box is as good as a point, and is still open. The inequality is false, or too tight."""


class _Iterates(NamedTuple):
    """The state of the iteration in each of some boxes, with one box in each row.

    `lawns` are the soft lawns, `c` their harmonics, and `pulls` the multipliers y in the unit of
    `SoftLawns`. `prices` are those of the frame's rows.
    """

    pulls: np.ndarray
    c: np.ndarray
    prices: np.ndarray
    lawns: np.ndarray


class Guide:
    """Proposes multipliers and splits for one inequality's boxes.

    A box's *hints* are the warm start that its halves inherit: its `_Iterates`, flattened into one
    row, with the lawn on the coarse nodes.
    """

    def __init__(self, form: Form) -> None:
        """Set up the coarse nodes, the frame's rows at unit length, and the layout of hints."""
        self._form = form
        self._coarse = SoftLawns(form)
        frame = form.frame
        self._lengths = np.linalg.norm(frame.rows * (frame.low < frame.high), axis=1)
        self._rows = (frame.rows / self._lengths[:, None]).astype(np.float32)
        self._rewards = form.w.ravel()[form.boxed]
        stretches = [sharpened_nodes(form.setup, form.top, count).stretch for count in RINGS]
        #: For each coefficient, and each of RINGS: the share by which the check enlarges it.
        self._inflation = (np.reshape(stretches, (len(RINGS), -1)).T - 1).astype(np.float32)
        sizes = [form.w.size, form.w.size, len(frame.rows), np.prod(self._coarse.shape)]
        #: Where each part of `_Iterates` ends in the hints.
        self._ends = np.cumsum(sizes)

    @functools.cached_property
    def _fine(self) -> SoftLawns:
        """The soft lawns on finer nodes, which are built only if a small box needs them."""
        return SoftLawns(self._form, _FINER)

    def _parts(self, hints: np.ndarray) -> _Iterates:
        """Return the hints, of shape (boxes, numbers), as views with the shapes of `_Iterates`."""
        pulls, c, prices, lawns = np.split(hints, self._ends[:-1], axis=1)
        return _Iterates(pulls, c, prices, lawns.reshape(-1, *self._coarse.shape))

    def values(self, hints: np.ndarray) -> np.ndarray:
        """Return Σ w c² of the soft lawn that each box inherits.

        `estimate` takes a value near `most` as a sign that the box will need many splits.
        """
        return self._parts(hints).c ** 2 @ self._form.w.ravel()

    def chord_errors(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return w (high − low)²/4, the most by which a chord exceeds w c², by box and column."""
        return self._rewards * (high - low) ** 2 / 4

    def _iterate(
        self, soft: SoftLawns, state: _Iterates, boxes: Boxes, steps: int
    ) -> tuple[_Iterates, Multipliers, np.ndarray]:
        """Take `steps` primal–dual steps in each box, on the nodes of `soft`.

        Return the new state, the last multipliers that were tried, and their mean |f|. Overwrites
        `state.lawns`.
        """
        boxed = self._form.boxed
        pulls, c, prices, lawns = state
        low, high = boxes.low.astype(np.float32), boxes.high.astype(np.float32)
        chords = soft.w[boxed] * (low + high) / 2
        for _ in range(steps):
            tried_pulls, tried_prices = pulls, prices
            field = soft.field(pulls)
            c, pulls, free = soft.step(lawns, field, pulls, c)
            aim = np.clip(chords - free - prices @ self._rows, low, high)
            prices = np.maximum(prices + _PRICE_STEP * aim @ self._rows.T, 0)
            pulls[:, boxed] = free + np.clip(chords - free - prices @ self._rows, low, high)
        unit = np.float32(soft.unit)
        y = unit * tried_pulls.reshape(-1, *self._form.w.shape)
        meridians = np.ones(field.shape[-1], np.float32)
        means = (np.abs(field, out=field) @ meridians @ soft.nodes.areas).mean(axis=1)
        multipliers = Multipliers(y, tried_prices * (unit / self._lengths))
        return _Iterates(pulls, c, prices, lawns), multipliers, unit * means

    def _assess(
        self, c: np.ndarray, multipliers: Multipliers, means: np.ndarray, boxes: Boxes, most: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return which boxes need no more steps, and a proposal's rings, axes and cuts for each.

        `c` holds the soft lawns' harmonics, and `means` the multipliers' mean |f|. A box needs no
        more steps if it looks likely to close, or if no multipliers could close it. It would be
        split in a column whose chord errs most, halfway between the middle and the soft lawn.
        """
        form, scale = self._form, self._rewards.max()
        low, high, _ = boxes
        y = multipliers.y.reshape(len(c), -1)
        inflation = 2 * (y * c) @ self._inflation
        margins = most - inflation - (2 * means + form.conjugate(multipliers, low, high))[:, None]
        is_hopeful = margins[:, -1] > _HOPEFUL * scale
        fewest = np.take(RINGS, (margins[:, :-1] < _SURE * scale).sum(axis=1))

        # No multipliers can close a box if a lawn in it, with its chords, is above `most`.
        inside = np.clip(c[:, form.boxed], low, high)
        excess = self._rewards * (inside - low) * (high - inside)
        violation = abs((c[:, form.boxed] - inside) * y[:, form.boxed]).sum(axis=1)
        violation += np.maximum((multipliers.prices @ form.frame.rows * inside).sum(axis=1), 0)
        reached = c**2 @ form.w.ravel() + excess.sum(axis=1) - 2 * violation
        is_hopeless = reached > most - inflation[:, -1] - _HOPEFUL * scale

        axes = np.argmax(excess + 2 * self.chord_errors(low, high), axis=1)
        cuts = ((low + high) / 4 + inside / 2)[np.arange(len(axes)), axes]
        return is_hopeful | is_hopeless, np.where(is_hopeful, fewest, np.inf), axes, cuts

    def _solve(
        self, places: np.ndarray, finer: int, boxes: Boxes, most: float, proposal: Proposal
    ) -> None:
        """Iterate on the boxes at the indices `places`, and fill in their rows of `proposal`.

        The nodes are `finer` times finer than the coarse ones. Each box drops out as soon as it
        needs no more steps.
        """
        soft = self._fine if finer > 1 else self._coarse
        hints = self._parts(proposal.hints)
        state = _Iterates(*(part[places] for part in hints))
        if finer > 1:
            state = state._replace(lawns=state.lawns.repeat(finer, 2).repeat(finer, 3))
        steps = _STEPS if boxes.hints.size and finer == 1 else _COLD_STEPS
        for assessments_left in reversed(range(_ASSESSMENTS)):
            these = Boxes(boxes.low[places], boxes.high[places], np.empty(0))
            state, multipliers, means = self._iterate(soft, state, these, steps)
            is_done, *verdicts = self._assess(state.c, multipliers, means, these, most)
            is_done |= not assessments_left
            wholes = (*proposal.multipliers, proposal.rings, proposal.axes, proposal.cuts, *hints)
            coarse = state._replace(lawns=state.lawns[..., ::finer, ::finer])
            for whole, part in zip(wholes, (*multipliers, *verdicts, *coarse), strict=True):
                whole[places[is_done]] = part[is_done]
            if is_done.all():
                return
            places, state = places[~is_done], _Iterates(*(part[~is_done] for part in state))
            steps = _STEPS

    def propose(self, boxes: Boxes, most: float) -> Proposal:
        """Return multipliers, a split and new hints for each box. Raise Stuck if one is tiny.

        The multipliers aim to bound the box by `most`. A tiny box is one that `_FUTILE` says is not
        worth splitting.
        """
        count = len(boxes.low)
        errors = self.chord_errors(boxes.low, boxes.high).sum(axis=1) / self._rewards.max()
        if errors.min() < _FUTILE:
            raise Stuck
        y = np.empty((count, *self._form.w.shape), np.float32)
        proposal = Proposal(
            Multipliers(y, prices=np.empty((count, len(self._rows)))),
            rings=np.empty(count),
            axes=np.empty(count, int),
            cuts=np.empty(count),
            hints=boxes.hints.copy()
            if boxes.hints.size
            else np.zeros((count, self._ends[-1]), "f"),
        )
        for finer, is_chosen in ((1, errors >= _SMALL), (_FINER, errors < _SMALL)):
            if is_chosen.any():
                self._solve(np.flatnonzero(is_chosen), finer, boxes, most, proposal)
        return proposal
