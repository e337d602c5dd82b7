"""Tightening a certificate with the best spectral inequality that a budget can prove.

A certificate bounds P, the chance that a jump from a lawn lands on the lawn, through the colours'
correlation C = 1 − 4 × area × (1 − P). A spectral inequality says that Σ w_ℓ × power_ℓ ≤ most for
every lawn. Its positive weights are *rewards*, and its proof is counted in *boxes*.

A *draft*, from `certify`, is a certificate whose `most` is only as high as the best value that a
search reached, and so cannot be proven. Each attempt adds some *slack* to `most`. The attempts, and
how each would end, do not depend on the budget, which only decides which are made. So more boxes
never give a looser bound.

An inequality's `weights` are keyed by (ℓ, sign), and a `Form` is its left side. A certificate's
`setup` is the rule that lawns obey, and `as_jump().scale` is Σ |weight| over the angles of its
jump. `Within` nests a proof's checkpoint in the caller's.

A *lawn* is a region of the sphere, with the colour +1 on it and −1 off it. A *jump* moves by a
given angle in a random direction. A *team* is the MPI ranks that share one task.
"""

import math
from dataclasses import replace

from hopper_mpi.bounds.certificate import Certificate, Inequality
from hopper_mpi.bounds.proof import FalseClaim, implied_bound
from hopper_mpi.bounds.spectral.covering import Form
from hopper_mpi.bounds.spectral.estimate import estimated_boxes
from hopper_mpi.bounds.spectral.proving import prove
from hopper_mpi.support.team import State, Team, Within

#: The least slack, in C, for a jump with Σ |weight| = 1. It covers what the search for the best
#: value leaves, and what its coarse nodes miss.
_LEAST_SLACK = 5e-4
#: Slack is also at least this × Σ reward × ℓ(ℓ + 1), since a box's bound is looser at higher
#: degrees.
_SMOOTHING_SLACK = 2.5e-4
#: The multiples of the least slack that are tried, each with a share of the budget. An attempt is
#: begun only if its estimated boxes are within that share: estimates are rough, and tight proofs
#: have costly boxes and gain little.
_SHARES = {1: 0.25, 2: 0.4, 4: 0.5, 8: 0.5, 16: 0.5, 32: 0.5}
#: An attempt may also expect to use at most (its gain in C) / this of the budget, so that a small
#: gain does not take a long proof.
_AMPLE_GAIN = 0.01
#: The multiple of the least slack beyond which more slack saves few boxes.
_AMPLE = 4
#: A draft is skipped if, even with that ample slack, it needs this many times the budget.
_HOPELESS = 4
#: The share by which a stored limit on boxes exceeds the count that the proof took. Another CPU
#: rounds differently, and so splits differently.
_SPARE_SHARE = 0.25
#: The boxes that are added to that limit as well, for the sake of short proofs.
_SPARE_BOXES = 500


def _slack(draft: Certificate, multiple: int) -> float:
    """Return `multiple` times the least slack that the draft's inequality needs, in C."""
    (tight,) = draft.inequalities
    rewards = sum(max(w, 0) * ell * (ell + 1) for (ell, _), w in tight.weights.items())
    return multiple * max(_LEAST_SLACK * draft.as_jump().scale, _SMOOTHING_SLACK * rewards)


def _loosened(draft: Certificate, multiple: int, boxes: int) -> Inequality:
    """Return the draft's inequality with that slack added to `most`, and a limit of `boxes`.

    The slack is `_slack(draft, multiple)`, and leaves the proof a margin to work in.
    """
    (tight,) = draft.inequalities
    return Inequality(tight.weights, tight.most + _slack(draft, multiple), boxes)


def _attempts(plain: Certificate, drafts: list[Certificate]) -> list[tuple[float, int, int]]:
    """Return (gain in C over `plain`, index of the draft, multiple of slack) for each attempt.

    The largest gain comes first, and attempts that gain nothing are left out.
    """
    attempts = [
        (4 * plain.area * (plain.bound - draft.bound) - _slack(draft, multiple), number, multiple)
        for number, draft in enumerate(drafts)
        for multiple in _SHARES
    ]
    return sorted((attempt for attempt in attempts if attempt[0] > 0), reverse=True)


def tightened(
    plain: Certificate, drafts: list[Certificate], boxes: int, team: Team, state: State
) -> Certificate:
    """Return the best draft that is proven within `boxes` boxes, or else `plain`.

    `plain` is the certificate with no inequality, and the ranks of `team` share each proof. `state`
    is the checkpoint, and is updated in place: the estimates so far, the attempts that failed, and
    the proof in progress.
    """
    estimates: dict[str, float] = state.setdefault("estimates", {})
    failed: list[str] = state.setdefault("failed", [])

    def estimate(number: int, multiple: int) -> float:
        """Return the estimated boxes for one attempt, working them out only once."""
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
