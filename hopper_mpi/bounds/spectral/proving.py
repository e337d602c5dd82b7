"""Running a spectral inequality's proof on a team of MPI ranks.

The claim is that Σ w c² ≤ most, where c are the harmonic coefficients of any lawn. The proof is by
branch and bound: `covering` closes a *box* of coefficients by bounding the sum in it, or else
splits it. `attempts` and `bounds.checking` call `prove`.

The open boxes lie in *piles*: arrays of shape (boxes, 2, columns), with each box's low and high
ends. A rank works on a pile for a fixed number of boxes, and deals what is still open into new
piles. What becomes of a pile depends on that pile alone, so the boxes, and their count, are the
same on any number of ranks and across restarts.

A lawn is a colouring of the sphere by ±1. Its `setup` is the rule that it obeys, and its `area` is
its share of the sphere. A `form` is the sum Σ w c², and its `frame` is the first box. A *reward* is
a weight above 0. The `guide` proposes how to close or split each box, and `team.pause` offers a
checkpoint and reports progress.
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

#: The most boxes in a new pile. Smaller piles are easier to share among ranks.
_PILE = 48
#: The boxes that are worked through from one pile before the rest are dealt again. Dealing discards
#: the guide's warm starts, so a lower value shares work better but repeats more.
_WORK = 12_000
#: The piles that each rank is dealt in a round, which ends with an allgather.
_DEALT = 64
#: A rank starts no new pile after this many boxes in a round. Shorter rounds allow more
#: checkpoints, and need more communication.
_ROUND = 36_000
#: For the display of progress, a proof that outruns its estimate is taken to need this multiple of
#: its boxes so far.
_OVERRUN = 1.1


def cold(ends: np.ndarray) -> Boxes:
    """Return a pile's boxes with no hints, which are the guide's warm starts.

    `ends` has the shape (boxes, low and high, columns). Piles keep no hints, so that their fate
    depends on their boxes alone.
    """
    return Boxes(ends[:, 0], ends[:, 1], np.zeros((len(ends), 0)))


def root(form: Form) -> np.ndarray:
    """Return the first pile: one box that holds a rotated copy of every lawn.

    Rotation leaves Σ w c² unchanged, so a proof for this box is one for all lawns.
    """
    return np.array([[form.frame.low, form.frame.high]])


def _work(
    form: Form, guide: Guide, most: float, piles: list[np.ndarray], limit: int
) -> tuple[int, list[np.ndarray]] | None:
    """Do one rank's round on its `piles`, which are changed in place.

    `limit` is the boxes left in the budget. Return the count of boxes worked through and the piles
    that remain, or None if the `guide` met a box that it can never close.
    """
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
    """Return the number of boxes that prove the inequality, or raise FalseClaim.

    It is proven for every lawn of this `setup` and `area`. `saved` is a checkpoint to resume from.
    Progress is shown against the `expected` count, or else against the inequality's limit. If
    `saved` is None, or is for another claim, the proof starts afresh.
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
