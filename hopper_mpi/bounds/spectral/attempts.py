"""Tightening a certificate with the best inequality that a budget of boxes can prove.

Each *draft* is a certificate whose inequality is only as high as the best soft lawn, and so cannot
be proven. It is tried with one slack after another. The attempts, and how each would end, do not
depend on the budget, which only decides which are made. So more boxes never give a looser bound.
"""

import math
from dataclasses import replace

from hopper_mpi.bounds.certificate import Certificate, Inequality
from hopper_mpi.bounds.proof import FalseClaim, implied_bound
from hopper_mpi.bounds.spectral.covering import Form
from hopper_mpi.bounds.spectral.estimate import estimated_boxes
from hopper_mpi.bounds.spectral.proving import prove
from hopper_mpi.support.team import State, Team, Within

#: The least slack, for a jump of scale 1. It covers what the climbs leave, and the nodes miss.
_LEAST_SLACK = 5e-4
#: A check gives away more at higher degrees. So slack is at least this × Σ reward × ℓ(ℓ + 1).
_SMOOTHING_SLACK = 2.5e-4
#: The multiples of that slack which are tried. Each is begun only if its estimate is within this
#: share of the budget: estimates are rough, and tight proofs have dear boxes and gain little.
_SHARES = {1: 0.25, 2: 0.4, 4: 0.5, 8: 0.5, 16: 0.5, 32: 0.5}
#: Nor is it begun for a larger share of the budget than its gain in C is of this.
_AMPLE_GAIN = 0.01
#: Slack beyond this multiple saves few boxes. If that needs so many budgets, a draft is hopeless.
_AMPLE, _HOPELESS = 4, 4
#: Another CPU rounds otherwise, and so splits otherwise. It may take this share more, and so many.
_SPARE_SHARE, _SPARE_BOXES = 0.25, 500


def _slack(draft: Certificate, multiple: int) -> float:
    (tight,) = draft.inequalities
    rewards = sum(max(w, 0) * ell * (ell + 1) for (ell, _), w in tight.weights.items())
    return multiple * max(_LEAST_SLACK * draft.as_jump().scale, _SMOOTHING_SLACK * rewards)


def _loosened(draft: Certificate, multiple: int, boxes: int) -> Inequality:
    (tight,) = draft.inequalities
    return Inequality(tight.weights, tight.most + _slack(draft, multiple), boxes)


def _attempts(plain: Certificate, drafts: list[Certificate]) -> list[tuple[float, int, int]]:
    """Return each one's gain in C, its draft's number, and its multiple, the tightest first."""
    attempts = [
        (4 * plain.area * (plain.bound - draft.bound) - _slack(draft, multiple), number, multiple)
        for number, draft in enumerate(drafts)
        for multiple in _SHARES
    ]
    return sorted((attempt for attempt in attempts if attempt[0] > 0), reverse=True)


def tightened(
    plain: Certificate, drafts: list[Certificate], boxes: int, team: Team, state: State
) -> Certificate:
    """Return the best certificate that is proven in so many `boxes`. It may be the `plain` one.

    `state` is this part's checkpoint: the estimates so far, the attempts that failed, and a proof.
    """
    estimates: dict[str, float] = state.setdefault("estimates", {})
    failed: list[str] = state.setdefault("failed", [])

    def estimate(number: int, multiple: int) -> float:
        if (name := f"{number} {multiple}") not in estimates:
            draft = drafts[number]
            inequality = _loosened(draft, multiple, boxes)
            form = Form(inequality.weights, draft.setup, draft.area)
            estimates[name] = team.on_first_rank(
                lambda: estimated_boxes(form, inequality.most, enough=_HOPELESS * boxes)
            )
        return estimates[name]

    for gain, number, multiple in _attempts(plain, drafts):
        name, draft = f"{number} {multiple}", drafts[number]
        if name in failed or _HOPELESS * boxes < estimate(number, _AMPLE) < math.inf:
            continue
        share = min(_SHARES[multiple], gain / (_AMPLE_GAIN * plain.as_jump().scale))
        if (expected := estimate(number, multiple)) > share * boxes:
            continue
        inequality = _loosened(draft, multiple, boxes)
        within = Within(team, state, name, (0, 1))
        try:
            count = prove(inequality, draft.setup, draft.area, within, within.state, expected)
        except FalseClaim:
            failed.append(name)
            continue
        limit = math.ceil(count * (1 + _SPARE_SHARE)) + _SPARE_BOXES
        proven = replace(draft, inequalities=[replace(inequality, boxes=limit)])
        return replace(proven, bound=implied_bound(proven))
    return plain
