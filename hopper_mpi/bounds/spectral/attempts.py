"""Tightening a certificate with the best inequality that a budget of boxes can prove.

Each *draft* is a certificate whose inequality is only as high as the best soft lawn, and so cannot
be proven. It is tried with one slack after another. The attempts, and how each would end, do not
depend on the budget, which only decides which are made. So more boxes never give a looser bound.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from hopper_mpi.bounds.certificate import Certificate, Inequality
from hopper_mpi.bounds.proof import FalseClaim, implied_bound
from hopper_mpi.bounds.spectral.covering import Form
from hopper_mpi.bounds.spectral.estimate import estimated_boxes
from hopper_mpi.bounds.spectral.proving import prove
from hopper_mpi.support.team import State, Team, Within

#: The least slack, for a jump of scale 1. It covers what the climbs leave, and the nodes miss.
_LEAST_SLACK = 5e-4
#: The check of a box gives away more at higher degrees. Slack is this × Σ reward × ℓ(ℓ + 1) at least.
_SMOOTHING_SLACK = 2.7e-4
#: So many slacks are tried, each twice the one before.
_SLACKS = 6
#: A proof is begun if its estimate is within this share of the budget, since estimates are rough.
_CAUTION = 0.8
#: More slack saves few boxes. So a draft is given up at an estimate of so many budgets.
_HOPELESS = 6
#: Another CPU rounds otherwise, and so splits otherwise. It may take this share more, and so many.
_SPARE_SHARE, _SPARE_BOXES = 0.25, 500


class _Attempt(NamedTuple):
    bound: float
    #: The draft's place in the list.
    number: int
    inequality: Inequality


def _attempts(plain: Certificate, drafts: list[Certificate], boxes: int) -> list[_Attempt]:
    """Return those that would beat the plain certificate, the tightest first."""
    attempts = []
    for number, draft in enumerate(drafts):
        (tight,) = draft.inequalities
        rewards = sum(max(w, 0) * ell * (ell + 1) for (ell, _), w in tight.weights.items())
        least = max(_LEAST_SLACK * plain.as_jump().scale, _SMOOTHING_SLACK * rewards)
        for slack in (least * 2**doublings for doublings in range(_SLACKS)):
            inequality = Inequality(tight.weights, tight.most + slack, boxes)
            if (bound := draft.bound + slack / (4 * draft.area)) < plain.bound - 1e-9:
                attempts.append(_Attempt(bound, number, inequality))
    return sorted(attempts, key=lambda attempt: attempt[:2])


def _estimate(inequality: Inequality, draft: Certificate) -> float:
    form = Form(inequality.weights, draft.setup, draft.area)
    return estimated_boxes(form, inequality.most, _HOPELESS * inequality.boxes)


def tightened(
    plain: Certificate, drafts: list[Certificate], boxes: int, team: Team, state: State
) -> Certificate:
    """Return the best certificate that is proven in so many `boxes`. It may be the `plain` one.

    `state` is this part's checkpoint: the estimates so far, the attempts that failed, and a proof.
    """
    estimates: dict[str, float] = state.setdefault("estimates", {})
    failed: list[int] = state.setdefault("failed", [])
    given_up = set()
    for place, (_, number, inequality) in enumerate(_attempts(plain, drafts, boxes)):
        draft = drafts[number]
        if number in given_up or place in failed:
            continue
        if str(place) not in estimates:
            estimates[str(place)] = team.on_first_rank(lambda: _estimate(inequality, draft))  # noqa: B023
        if _HOPELESS * boxes < (estimate := estimates[str(place)]) < math.inf:
            given_up.add(number)
        if estimate > _CAUTION * boxes:
            continue
        within = Within(team, state, f"proof {place}", (0, 1))
        try:
            count = prove(inequality, draft.setup, draft.area, within, within.state, estimate)
        except FalseClaim:
            failed.append(place)
            continue
        limit = math.ceil(count * (1 + _SPARE_SHARE)) + _SPARE_BOXES
        proven = replace(draft, inequalities=[replace(inequality, boxes=limit)])
        return replace(proven, bound=implied_bound(proven))
    return plain
