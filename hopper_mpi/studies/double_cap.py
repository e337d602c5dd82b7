"""The study `double-cap`: the least chance that a jump of π/2 from a lawn lands on it, by area.

A lawn is any region of the sphere, and its area is its share of the sphere. The chance is 0 if the
lawn holds no pair of orthogonal points. The double cap conjecture says that this is possible only
up to the area 1 − 1/√2 of two opposite caps. Ibiapina, Gomes, Pio, Belo and Ferreira claim a proof
(arXiv:2610.27523), so this study checks the search and the bounds against a claimed answer.

`effort` names a preset for how hard to work: "quick", "normal" or "deep". `make_settings` is called
first only to refuse a bad one. `seed` seeds the random numbers. `run` returns `Findings`: lines to
print, and `Plate`s, which are figures with their tables. A `Row` is a dict of one table row. A jump
starts at a random point of the lawn, and goes in a random direction. The search is the program's
numerical optimisation of the lawn.
"""

import bisect
import math
from collections.abc import Callable

import numpy as np

from hopper_mpi.api.points import certified_or_warn, optimise
from hopper_mpi.figures.plate import THEORY, Plate, panels, plot_rows, series
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.studies.common import Findings
from hopper_mpi.support.tables import Row, format_table
from hopper_mpi.support.tracking import track

#: The share of the sphere in two opposite caps of radius π/4, which hold no orthogonal pair.
TWO_CAPS = 1 - 1 / math.sqrt(2)
#: The least area at which a published computation rules out a set with no orthogonal pair: Czifra
#: et al., arXiv:2605.28709.
PUBLISHED = 0.2953
#: A jump of π/2 with the weight −1, so that maximising the score minimises the chance.
_JUMP = Jump(((math.pi / 2, -1.0),))
#: A chance below this counts as 0, since the scorer cannot tell it from 0.
_NONE = 1e-8
#: The resolution in area of both thresholds: the largest area found to have no orthogonal pair, and
#: the least that is ruled out. Halving it adds a step to each bisection.
_STEP = 1e-4


def _chance(area: float, effort: str, seed: int) -> float:
    """Return the least chance of an orthogonal pair that the search finds at `area`."""
    # The grid "none" searches exact boundaries alone. The score is minus the chance.
    keys: Row = {"area": area, "effort": effort, "seed": seed, "bound": False, "measure": False}
    return max(-optimise(_JUMP.terms, "non_antipodal", "none", **keys).probability, 0.0)  # type: ignore[arg-type]


def _certified_chance(area: float, effort: str) -> float:
    """Return a proven lower bound on the chance of an orthogonal pair at `area`.

    If the bound is positive, every lawn of that area has such a pair.
    """
    problem = Problem(Setup.NON_ANTIPODAL, _JUMP, area=area)
    return -certified_or_warn(problem, effort).certificate.bound


def _threshold(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Return the first multiple of `_STEP` above `low` at which `holds(area)`, or else `high`.

    It bisects, so `holds` must stay true once it is true. `run` uses this to find the area at which
    a chance leaves 0.
    """
    areas = np.arange(round(low / _STEP), round(high / _STEP) + 1) * _STEP
    areas = areas.round(9).tolist()
    return areas[bisect.bisect_left(areas, True, 1, len(areas) - 1, key=holds)]


def run(areas: list[float], effort: str, seed: int) -> Findings:
    """Plot the least chance found and its lower bound at `areas`, and find where each leaves 0."""
    make_settings(effort)
    rows: list[Row] = [
        {"area": area, "least_found": _chance(area, effort, seed)}
        | {"certified_least": max(_certified_chance(area, effort), 0.0)}
        for area in track(areas, "Searching")
    ]
    # The spectrum alone rules out any area above 1/3. Two caps need only a quick search.
    ruled_out = _threshold(lambda area: _certified_chance(area, effort) > 0, 0.25, 0.34)
    # `free` is the largest area with no orthogonal pair. Both bisections start from 0.25, which is
    # safely below `TWO_CAPS`.
    free = max([0.25, *(row["area"] for row in rows if row["least_found"] < _NONE)])
    free = _threshold(lambda area: _chance(area, "quick", seed) >= _NONE, free, ruled_out) - _STEP
    figure, (axes,) = panels()
    plot_rows(axes, rows, "area", "least_found", label="the least that we found", **series(0))
    plot_rows(axes, rows, "area", "certified_least", label="certified: none has less", **series(1))
    axes.axvline(TWO_CAPS, linestyle="--", label="two caps, 1 − 1/√2", **THEORY)
    axes.axvline(
        PUBLISHED, linestyle=":", label=f"ruled out by Czifra et al., {PUBLISHED}", **THEORY
    )
    axes.set(xlabel="area, as a share of the sphere", ylabel="chance of an orthogonal pair")
    axes.legend()
    lines = [
        *format_table(rows).splitlines(),
        f"We find no orthogonal pair up to an area of {free:.4f}. Two caps reach {TWO_CAPS:.5f}.",
        f"Our certificate rules such a set out from {ruled_out:.4f}. "
        f"Czifra et al. reach {PUBLISHED}.",
        "A proof that two caps are the largest is claimed by Ibiapina et al. (arXiv:2610.27523), "
        "so this checks the tool against a claimed answer.",
    ]
    return Findings([Plate("double-cap", figure, rows)], lines)
