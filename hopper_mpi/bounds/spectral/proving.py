"""Running an inequality's proof on a team of ranks.

The open boxes lie in *piles*. A rank works on a pile for a fixed number of boxes, and deals what is
still open into new piles. What becomes of a pile depends on that pile alone, so the boxes, and
their count, are the same on any number of ranks and across restarts.
"""

import json
import math

import numpy as np

from hopper_mpi.bounds.certificate import Inequality
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.bounds.spectral.covering import Boxes, Form, cover
from hopper_mpi.bounds.spectral.guide import Guide, Stuck
from hopper_mpi.model.problem import Setup
from hopper_mpi.support.team import ALONE, State, Team
from hopper_mpi.support.threads import one_blas_thread

#: A new pile has at most so many boxes, and is worked on for so many.
_PILE, _WORK = 48, 12_000
#: In a round, each rank is dealt so many piles, and starts none after working on so many boxes.
_DEALT, _ROUND = 64, 36_000
#: A proof that outruns its estimate is shown as needing this multiple of its boxes so far.
_OVERRUN = 1.1


def cold(ends: np.ndarray) -> Boxes:
    """Return boxes with no hints, from their ends, of the shape (boxes, low and high, columns)."""
    return Boxes(ends[:, 0], ends[:, 1], np.zeros((len(ends), 0)))


def root(form: Form) -> np.ndarray:
    return np.array([[form.frame.low, form.frame.high]])


def _work(
    form: Form, guide: Guide, most: float, piles: list[np.ndarray], limit: int
) -> tuple[int, list[np.ndarray]] | None:
    """One rank's round. Return its count of boxes and the piles that remain, or None if stuck."""
    count = 0
    while piles and count <= min(limit, _ROUND):
        try:
            more, stack = cover(form, cold(piles.pop()), most, guide, min(_WORK, limit + 1))
        except Stuck:
            return None
        count += more
        if stack:
            ends = np.concatenate([np.stack([boxes.low, boxes.high], axis=1) for boxes in stack])
            parts = math.ceil(len(ends) / _PILE)
            piles += [ends[first::parts] for first in range(parts)]
    return count, piles


def prove(
    inequality: Inequality,
    setup: Setup,
    area: float,
    team: Team = ALONE,
    saved: State | None = None,
    expected: float | None = None,
) -> int:
    """Return the number of boxes that prove it, or raise FalseClaim.

    `saved` is a checkpoint. Progress is shown against the `expected` count, or else the limit.
    """
    weights, most = inequality.weights, inequality.most
    if not any(weight > 0 for weight in weights.values()):
        if most < 0:  # a lawn that is fine enough has next to no power in these degrees
            raise FalseClaim(f"an inequality with no reward cannot be at most {most!r}")
        return 0
    form = Form(weights, setup, area)
    # A checkpoint's boxes are of no use to any other claim, or in any other columns.
    claim = json.dumps([sorted(weights.items()), most, form.frame.labels])
    count, piles = 0, [root(form)]
    if saved and saved["claim"] == claim:
        count, piles = saved["count"], saved["piles"]
    with one_blas_thread(), np.errstate(all="ignore"):  # an overflow leaves its box open
        guide = Guide(form)
        while piles:
            piles, dealt = piles[: -_DEALT * team.size], piles[-_DEALT * team.size :]
            mine = dealt[team.rank :: team.size]
            for outcome in team.allgather(_work(form, guide, most, mine, inequality.boxes - count)):
                if outcome is None:
                    raise FalseClaim(
                        f"its inequality up to {most!r} is false, or too tight to prove"
                    )
                count += outcome[0]
                piles += outcome[1]
            if count > inequality.boxes:
                raise FalseClaim(f"an inequality is not proven in {inequality.boxes:,} boxes")
            state = {"claim": claim, "count": count, "piles": piles}
            team.pause(state.copy, count / max(expected or inequality.boxes, _OVERRUN * count))
    return count
