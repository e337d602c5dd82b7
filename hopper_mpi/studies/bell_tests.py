"""The study `bell-tests`: which test best tells a quantum singlet from any classical strategy.

A classical strategy is a lawn or a pair of lawns, which colour the sphere of measurement axes. A
test is a jump: one angle between the two axes, or a mix of weighted angles. The certified bound is
a proven limit on any lawn's score, and the gap is the singlet's lead over it. Tests are also ranked
by their evidence per trial (a Kullback-Leibler divergence, in nats), and by the least visibility
(the singlet's share in a mixture with white noise) that still beats the bound.

The hemisphere limits what any mix can gain over the best single angle: see docs/results.md. So the
only mixes tried are CHSH and the chained Bell tests.

A `problem` is a jump with a setup: one lawn for both parties (antipodal), or one for each. `effort`
names a preset for how hard to work: "quick", "normal" or "deep". `make_settings` is called first
only to refuse a bad one. `run` returns `Findings`: lines to print, and `Plate`s, which are figures
with their tables. A `Row` is a dict of one table row. A score is the weighted chance that the two
parties' outcomes are opposite. An antipodal lawn holds exactly one of each pair of opposite points.
"""

import itertools
import math
from collections.abc import Iterator

from hopper_mpi.analysis.bell import (
    P_VALUE,
    evidence,
    gap,
    least_visibility,
    singlet_score,
    trials_for,
)
from hopper_mpi.api.points import certified_or_warn
from hopper_mpi.figures.plate import THETA, Plate, grouped, panels, plot_rows, series
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.studies.common import Findings
from hopper_mpi.support.tables import Row, rounded_down, rounded_up
from hopper_mpi.support.tracking import track


def _jumps(steps: int) -> list[Jump]:
    """Return the tests: the multiples of π/`steps` up to π/2, π/q for q = 2 to 12, and three mixes.

    The mixes are chained Bell tests, with weights ½ at π/q and −½ at π − π/q. CHSH has q = 4.
    """
    single = sorted({n / steps for n in range(1, steps // 2 + 1)} | {1 / q for q in range(2, 13)})
    chained = [[(math.pi / q, 0.5), (math.pi - math.pi / q, -0.5)] for q in (4, 6, 8)]
    return [Jump.at(angle * math.pi) for angle in single] + list(map(Jump.mixing, chained))


def _row(problem: Problem, effort: str) -> Row:
    """Certify a bound for `problem`, and return a table row with the test's figures of merit."""
    setup, jump = problem.setup, problem.jump
    certificate = certified_or_warn(problem, effort).certificate
    return {
        "setup": str(setup),
        "theta_over_pi": over_pi(jump.theta),
        "mix": str(jump) if jump.is_mix else None,
        "singlet_probability": singlet_score(problem),
        "certified_bound": certificate.bound,
        "certified_bell_gap": gap(problem, certificate.bound),
        "least_visibility": least_visibility(problem, certificate.bound),
        "evidence_per_trial": evidence(problem, certificate.bound),
        "certified_at": jump.exact,
    }


def _verdicts(setup: str, rows: list[Row]) -> Iterator[str]:
    """Yield lines that name a setup's best test by gap, by evidence and by visibility.

    Values are rounded so that ties go to the first of `rows`, where single angles precede mixes.
    `rows` are that setup's rows from `_row`, and `setup` is its name.
    """
    widest = max(rows, key=lambda row: round(row["certified_bell_gap"], 9))
    figure = rounded_down(widest["certified_bell_gap"], 6)
    yield f"{setup}: the largest gap is {figure}, at {widest['certified_at']}"
    quickest = max(rows, key=lambda row: round(row["evidence_per_trial"] or 0, 9))
    nats = quickest["evidence_per_trial"]
    yield (
        f"{setup}: the most efficient test is {quickest['certified_at']}, with "
        f"{rounded_down(nats, 4)} nats a trial: "
        f"{trials_for(nats, P_VALUE)} trials for p = {P_VALUE:g}"
    )
    hardiest = min(rows, key=lambda row: round(row["least_visibility"] or 1, 9))
    if hardiest["least_visibility"]:
        figure = rounded_up(hardiest["least_visibility"], 6)
        yield f"{setup}: the least visibility is {figure}, at {hardiest['certified_at']}"


def run(steps: int, effort: str) -> Findings:
    """Certify each of `_jumps(steps)` for one lawn and for two, and plot the gap and evidence.

    `steps` sets the spacing of the single angles, which is π/`steps`.
    """
    make_settings(effort)
    cases = list(itertools.product((Setup.ANTIPODAL, Setup.TWO_LAWN), _jumps(steps)))
    rows = [_row(Problem(setup, jump), effort) for setup, jump in track(cases, "Certifying")]
    figure, (left, right) = panels(1, 2, (10, 4.2))
    lines: list[str] = []
    for index, (setup, tests) in enumerate(grouped(rows, "setup").items()):
        lines += _verdicts(setup, tests)
        single = [row for row in tests if not row["mix"]]
        for axes, name in ((left, "certified_bell_gap"), (right, "evidence_per_trial")):
            plot_rows(axes, single, "theta_over_pi", name, label=setup, **series(index))
    left.set(xlabel=THETA, ylabel="certified Bell gap")
    right.set(xlabel=THETA, ylabel="evidence, in nats a trial")
    right.legend()
    return Findings([Plate("bell-tests", figure, rows)], lines)
