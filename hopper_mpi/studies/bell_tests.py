"""Which single angle or mix best tells a singlet from any lawns, by certified bounds alone.

A mix is scaled so that Σ |weight| = 1: each run of the test then picks one angle. Its gap, and its
least visibility, are never better than a weighted mean of its angles' own unless the angles pull
the lawns in different directions. Pairs of angles with either sign are tried, to find out.
"""

import itertools
import math

from hopper_mpi.analysis.bell import gap, least_visibility, singlet_score
from hopper_mpi.bounds.certify import certify
from hopper_mpi.figures.plate import THETA, Plate, column, grouped, panels, series
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.studies.common import Findings
from hopper_mpi.support.errors import warn
from hopper_mpi.support.tables import Row, rounded_down, rounded_up
from hopper_mpi.support.tracking import track

#: Mixes pair the multiples of π/20 up to π/2. Beyond it, antipodal lawns only change sign.
_PAIRED = 20
_SHARES = (0.2, 0.5, 0.8, -0.2)


def _jumps(steps: int) -> list[Jump]:
    single = sorted({n / steps for n in range(1, steps // 2 + 1)} | {1 / q for q in range(2, 9)})
    jumps = [Jump.at(angle * math.pi) for angle in single]
    angles = [n * math.pi / min(_PAIRED, steps) for n in range(min(_PAIRED, steps) // 2)]
    for (a, b), share in itertools.product(itertools.combinations(angles, 2), _SHARES):
        jumps.append(Jump.mixing([(a, share), (b, 1 - abs(share))]))
        jumps += [Jump.mixing([(b, share), (a, 1 - abs(share))])] if share < 0 else []
    return [*jumps, Jump.mixing([(math.pi / 4, 0.5), (3 * math.pi / 4, -0.5)])]


def _row(problem: Problem, effort: str) -> Row:
    setup, jump = problem.setup, problem.jump
    certificate, failure = certify(problem, effort)
    if failure:
        warn(f"The solver failed at {setup} {jump} ({failure}), which has the spectral bound.")
    return {
        "setup": str(setup),
        "theta_over_pi": over_pi(jump.theta),
        "mix": str(jump) if jump.is_mix else None,
        "singlet_probability": singlet_score(problem),
        "certified_bound": certificate.bound,
        "certified_bell_gap": gap(problem, certificate.bound),
        "least_visibility": least_visibility(problem, certificate.bound),
        "certified_at": jump.exact,
    }


def _verdicts(setup: str, rows: list[Row]) -> list[str]:
    lines = []
    for kind, tests in grouped(
        [row | {"kind": "mix" if row["mix"] else "angle"} for row in rows], "kind"
    ).items():
        widest = max(tests, key=lambda row: round(row["certified_bell_gap"], 9))
        hardiest = min(tests, key=lambda row: round(row["least_visibility"] or 1, 9))
        at, noisy = widest["certified_at"], hardiest["certified_at"]
        line = f"{setup}, best {kind} of {len(tests)}: "
        line += f"a gap of {rounded_down(widest['certified_bell_gap'], 6)} at {at}"
        if hardiest["least_visibility"]:
            line += f"; visibility down to {rounded_up(hardiest['least_visibility'], 6)} at {noisy}"
        lines.append(line)
    return lines


def run(steps: int, effort: str) -> Findings:
    make_settings(effort)
    cases = list(itertools.product((Setup.ANTIPODAL, Setup.TWO_LAWN), _jumps(steps)))
    # One lawn has P = 1 at θ = 0 by assumption, so such a mix is its other angle alone.
    cases = [(setup, jump) for setup, jump in cases if setup.layers == 2 or jump.terms[0][0]]
    rows = [_row(Problem(setup, jump), effort) for setup, jump in track(cases, "Certifying")]
    figure, (left, right) = panels(1, 2, (10, 4.2))
    lines = []
    for index, (setup, tests) in enumerate(grouped(rows, "setup").items()):
        lines += _verdicts(setup, tests)
        single = [row for row in tests if not row["mix"]]
        left.plot(
            column(single, "theta_over_pi"),
            column(single, "certified_bell_gap"),
            label=f"{setup}, one angle",
            **series(index),
        )
        for is_mix in (True, False):
            wins = [row for row in tests if row["least_visibility"] and bool(row["mix"]) == is_mix]
            dots = {"marker": ".", "alpha": 0.35, "fillstyle": "full", "label": f"{setup}, mixes"}
            style: Row = series(index) | {"linestyle": "none"} | (dots if is_mix else {})
            right.plot(
                column(wins, "certified_bell_gap"), column(wins, "least_visibility"), **style
            )
    left.set(xlabel=THETA, ylabel="certified Bell gap")
    right.set(xlabel="certified Bell gap", ylabel="least visibility")
    figure.legend(loc="outside upper center", ncols=4)
    return Findings([Plate("bell-tests", figure, rows)], lines)
