"""The untrusted search in an inequality's proof: multipliers for each box, and where to split it.

In a box, a reward w c² is at most its chord between the box's ends. With chords in their place,
the left side is concave, and `soft` finds its greatest value along with the best multipliers.
"""

import functools
from typing import NamedTuple

import numpy as np

from hopper_mpi.bounds.spectral.covering import RINGS, Boxes, Form, Multipliers, Proposal
from hopper_mpi.bounds.spectral.nodes import sharpened_nodes
from hopper_mpi.bounds.spectral.soft import SoftLawns

#: A box is looked at after every so many steps, at most so many times, and is then split.
_STEPS, _LOOKS = 3, 8
#: A box that inherits nothing takes so many steps before the first look.
_COLD_STEPS = 12
#: The step of the prices of the frame's rows, which are scaled to a length of 1.
_PRICE_STEP = 0.4
#: The nodes of small boxes are so many times finer, both along a ring and across the rings.
_FINER = 2

# The rest are shares of the largest reward.
#: Coarse nodes flatter a bound. It must be this far under `most` to be checked at all.
_HOPEFUL = 5e-4
#: It must be this far under to be checked on fewer rings than the most.
_SURE = 3e-3
#: A box is small if its chords err by less than this, which is not far above that flattery.
_SMALL = 0.04
#: If they err by less than this and the box is still open, splitting it is futile.
_FUTILE = 1e-4


class Stuck(Exception):
    """A box is as good as a point, and is still open. The inequality is false, or too tight."""


class _Iterates(NamedTuple):
    """The state of the iteration in each of some boxes: see `SoftLawns`."""

    pulls: np.ndarray
    c: np.ndarray
    prices: np.ndarray
    lawns: np.ndarray


class Guide:
    """A box's hints are its `_Iterates`, in one row, with the lawn on the coarse nodes."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._coarse = SoftLawns(form)
        frame = form.frame
        self._lengths = np.linalg.norm(frame.rows * (frame.low < frame.high), axis=1)
        self._rows = (frame.rows / self._lengths[:, None]).astype(np.float32)
        self._rewards = form.w.ravel()[form.boxed]
        stretches = [sharpened_nodes(form.setup, form.top, count).stretch for count in RINGS]
        #: For each coefficient, and each of RINGS: the share by which the check enlarges it.
        self._losses = (np.reshape(stretches, (len(RINGS), -1)).T - 1).astype(np.float32)
        sizes = [form.w.size, form.w.size, len(frame.rows), np.prod(self._coarse.shape)]
        #: Where each part of `_Iterates` ends in the hints.
        self._ends = np.cumsum(sizes)

    @functools.cached_property
    def _fine(self) -> SoftLawns:
        return SoftLawns(self._form, _FINER)

    def _parts(self, hints: np.ndarray) -> _Iterates:
        """Return views of the hints."""
        pulls, c, prices, lawns = np.split(hints, self._ends[:-1], axis=1)
        return _Iterates(pulls, c, prices, lawns.reshape(-1, *self._coarse.shape))

    def values(self, hints: np.ndarray) -> np.ndarray:
        """Return Σ w c² of the soft lawn that each box inherits."""
        return self._parts(hints).c ** 2 @ self._form.w.ravel()

    def chord_errors(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the most by which each column's chord exceeds its reward, in each box."""
        return self._rewards * (high - low) ** 2 / 4

    def _iterate(
        self, soft: SoftLawns, state: _Iterates, boxes: Boxes, steps: int
    ) -> tuple[_Iterates, Multipliers, np.ndarray]:
        """Return the new state, and the last multipliers that were tried, with their mean |f|."""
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

    def _judge(
        self, c: np.ndarray, multipliers: Multipliers, means: np.ndarray, boxes: Boxes, most: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return which boxes need no more steps, and a proposal's rings, axes and cuts for each."""
        form, scale = self._form, self._rewards.max()
        low, high, _ = boxes
        y = multipliers.y.reshape(len(c), -1)
        losses = 2 * (y * c) @ self._losses
        margins = most - losses - (2 * means + form.conjugate(multipliers, low, high))[:, None]
        is_hopeful = margins[:, -1] > _HOPEFUL * scale
        fewest = np.take(RINGS, (margins[:, :-1] < _SURE * scale).sum(axis=1))

        # No multipliers can close a box if a lawn in it, with its chords, is above `most`.
        inside = np.clip(c[:, form.boxed], low, high)
        excess = self._rewards * (inside - low) * (high - inside)
        trespass = abs((c[:, form.boxed] - inside) * y[:, form.boxed]).sum(axis=1)
        trespass += np.maximum((multipliers.prices @ form.frame.rows * inside).sum(axis=1), 0)
        reached = c**2 @ form.w.ravel() + excess.sum(axis=1) - 2 * trespass
        is_hopeless = reached > most - losses[:, -1] - _HOPEFUL * scale

        axes = np.argmax(excess + 2 * self.chord_errors(low, high), axis=1)
        cuts = ((low + high) / 4 + inside / 2)[np.arange(len(axes)), axes]
        return is_hopeful | is_hopeless, np.where(is_hopeful, fewest, np.inf), axes, cuts

    def _solve(
        self, places: np.ndarray, finer: int, boxes: Boxes, most: float, proposal: Proposal
    ) -> None:
        """Fill in the proposal for the boxes at these places, on nodes so many times finer."""
        soft = self._fine if finer > 1 else self._coarse
        hints = self._parts(proposal.hints)
        state = _Iterates(*(part[places] for part in hints))
        if finer > 1:
            state = state._replace(lawns=state.lawns.repeat(finer, 2).repeat(finer, 3))
        steps = _STEPS if boxes.hints.size and finer == 1 else _COLD_STEPS
        for looks_left in reversed(range(_LOOKS)):
            these = Boxes(boxes.low[places], boxes.high[places], np.empty(0))
            state, multipliers, means = self._iterate(soft, state, these, steps)
            is_done, *verdicts = self._judge(state.c, multipliers, means, these, most)
            is_done |= not looks_left
            wholes = (*proposal.multipliers, proposal.rings, proposal.axes, proposal.cuts, *hints)
            coarse = state._replace(lawns=state.lawns[..., ::finer, ::finer])
            for whole, part in zip(wholes, (*multipliers, *verdicts, *coarse), strict=True):
                whole[places[is_done]] = part[is_done]
            if is_done.all():
                return
            places, state = places[~is_done], _Iterates(*(part[~is_done] for part in state))
            steps = _STEPS

    def propose(self, boxes: Boxes, most: float) -> Proposal:
        """Raises Stuck."""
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
