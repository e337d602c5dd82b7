"""The public functions for one problem, in this process: scoring, optimising and bounding.

A lawn is a region of the sphere, and P is the chance that a jump of angle θ from a random point of
it lands on it again. The setup gives the rules: an antipodal lawn holds one of each pair of
opposite points, and in `two_lawn` the jump must go from the lawn L1 to outside L2. A lawn is held
either on the N sites of a grid, where a kernel smooths the jump, or as an outline, which is a set
of polygons on the sphere. A jitter is a kernel that is a real spread in θ, and a mix is a weighted
sum over angles. `effort` is "quick", "normal" or "deep". See docs/python.md.

A point is a problem (a setup, a jump and an area) on a grid or on none. `area` is the lawn's share
of the sphere, and a jump `is_trivial` if it is 0 or π. A start is a lawn from which a search
begins, and measures describe a lawn's shape. A certificate proves an upper bound on P, and `boxes`
limits the subdivisions of that proof.

A search is one try at the best lawn, with one random seed.
"""

import functools
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hopper_mpi.api import result as shown
from hopper_mpi.api.choosing import single
from hopper_mpi.bounds.certify import Certified, certify
from hopper_mpi.grids.catalogue import PAPER, build_grid
from hopper_mpi.grids.checks import check_size
from hopper_mpi.grids.grid import NO_GRID, Grid
from hopper_mpi.jobs import values
from hopper_mpi.jobs.job import checked_boxes, make_settings, wanted_parts
from hopper_mpi.jobs.values import checked_seed
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.jump import Jump, to_jump
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.model.lawns import check_lawns
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem, Setup, check_area, parse_setup
from hopper_mpi.model.resolution import (
    check_lawn_size,
    check_resolution,
    choose_grid,
    unresolved_jitter,
)
from hopper_mpi.outlines.checking.validity import check_valid_in
from hopper_mpi.outlines.outline import DegenerateOutline, Outline
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.results.bound import with_bound, with_proven_bound
from hopper_mpi.results.result import Result, check_result, grid_lawn, shown_outline, with_details
from hopper_mpi.results.temperatures import ladder_warnings
from hopper_mpi.search.settings import check_symmetry
from hopper_mpi.search.stripes import beyond_ladders
from hopper_mpi.solving.given import given_for
from hopper_mpi.solving.search import Search, check_without_grid
from hopper_mpi.solving.solve import solve
from hopper_mpi.solving.stored import sharpened
from hopper_mpi.store.parts import combined, failures
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.spelling import only_one
from hopper_mpi.support.threads import one_blas_thread

#: Radians; text such as "0.29pi" or "0.7@0.2pi + 0.3@0.4pi"; or a mapping of angles to weights.
Theta = float | str | Mapping[Any, Any]
#: Text as in a job, or a table of jitter: its offsets in radians, and its densities.
Kernel = str | tuple[ArrayLike, ArrayLike]
#: A grid, its name such as "healpix:32", a rule such as "auto", or the path of a file of points.
GridName = Grid | str | os.PathLike[str]


def _area(given: object) -> float:
    """Read the lawn's share of the sphere, which is a half if `given` is None."""
    return single("area", values.areas, given) or HALF


def _jump(theta: Theta, kernel: Kernel | None) -> Jump:
    """Read a jump and its kernel, which is the cosine smoothing if none is given."""
    given = None if isinstance(kernel, str) and not kernel else kernel
    return to_jump(theta).with_kernel(single("kernel", values.kernels, given) or COSINE)


def _grid_for(jump: Jump, name: GridName, area: float) -> Grid:
    """Build the grid that `name` means for this jump and area, and check that it resolves θ."""
    grid = build_grid(choose_grid(only_one(values.grids(name), "grid"), jump, area))
    check_size(grid.size, f"The grid {grid.name!r}")
    if marginal := check_resolution(jump, grid.name, grid.size):
        warnings.warn(marginal, stacklevel=3)
    return grid


def score(
    grid: GridName, lawns: ArrayLike, theta: Theta, *, kernel: Kernel = "cosine", area: float = HALF
) -> float:
    """Return the grid's P of one lawn, shape (N,) or (1, N), or of L1 and L2, shape (2, N).

    A lawn holds 1 or True on round(area × N) of the sites. `theta` is radians, text or a mix.

    >>> import hopper_mpi as hop
    >>> grid = hop.build_grid("healpix:32")
    >>> round(hop.score(grid, grid.points @ [0.1, 0.2, 1] > 0, "0.29pi"), 2)
    0.71
    """
    area = _area(area)
    jump = _jump(theta, kernel)
    grid = _grid_for(jump, grid, area)
    if jump.is_trivial:
        raise InputError("The discrete P is undefined at 0 and pi. Give an angle between them.")
    any_lawn = Problem(Setup.NON_ANTIPODAL, jump, area=area)
    any_lawn.check_grid(grid)
    layers = np.atleast_2d(lawns)
    if len(layers) == 2:
        check_area(Setup.TWO_LAWN, area)
    for lawn in layers if len(layers) == 2 else [layers]:
        check_lawns(any_lawn, grid, np.atleast_2d(lawn))
    return probability(grid, layers.astype(np.uint8), jump)


def _as_result(start: Result | ArrayLike, problem: Problem, grid: Grid | None) -> Result:
    """Return a user's starting lawn as a `Result`. An array is taken to be on `grid`.

    Such a result is not scored yet, and has 0 in place of its P. `problem` is the search's own.
    `grid` is None if the search has none, and an array is then refused.
    """
    if isinstance(start, Result):
        return start
    if not grid:
        raise InputError("With no grid, start must be a Result. For lawns, give their own grid.")
    try:
        lawns = np.atleast_2d(np.asarray(start, float))
    except (TypeError, ValueError):
        lawns = np.empty(0)
    if lawns.shape not in ((1, grid.size), (2, grid.size)) or not np.isin(lawns, (-1, 0, 1)).all():
        raise InputError(
            f"start must be a Result, or 0s and 1s of shape ({grid.size},) or (2, {grid.size}) "
            f"for {grid.name}. Give the lawn's own grid as 'grid'."
        )
    return Result(problem, grid, 0.0, lawns, {})


def optimise(
    theta: Theta,
    setup: str = "antipodal",
    grid: GridName = PAPER,
    *,
    effort: str = "normal",
    seed: int = 1,
    kernel: Kernel = "cosine",
    area: float = HALF,
    start: Result | ArrayLike | None = None,
    sharpen: bool | None = None,
    bound: bool | None = None,
    boxes: int | None = None,
    measure: bool | None = None,
    **settings: Any,
) -> shown.Result:
    """Search one point in this process, and give it its outline, bound and measures.

    `theta` is radians, text such as "0.29pi", or a mix. `kernel`, `area`, `sharpen`, `bound`,
    `boxes`, `measure` and `settings` are a job's keys. A `kernel` may also be a table of jitter: a
    tuple of its offsets in radians, and its densities. `start` joins the usual starts: a `Result`
    from anywhere, or lawns of 0 and 1 on this grid, of shape (N,), (1, N) or (2, N). The search
    never ends below a start that is valid here. `grid` names the sites, or is "none" to find only
    an outline. `sharpen`, `bound` and `measure` turn on the outline, the certificate and the
    measures. If None, each is on, except that measures are off when both others are. `boxes=None`
    leaves that limit to the effort, and `start=None` adds no start.

    >>> import hopper_mpi as hop
    >>> round(hop.optimise("0.29pi", grid="healpix:24", effort="quick").probability, 4)
    0.7237
    """
    kind = parse_setup(setup or "antipodal")
    effort, grid = effort or "normal", grid or PAPER
    chosen = make_settings(effort, **settings)
    seed = checked_seed(seed)
    boxes = checked_boxes(boxes)
    area = _area(area)
    check_area(kind, area)
    jump = _jump(theta, kernel)
    problem = Problem(kind, jump, chosen.symmetry, area)
    check_symmetry(chosen, jump)
    parts = wanted_parts(sharpen, bound, measure)
    sites = None
    rule = only_one(values.grids(grid), "grid")
    if (why_no_grid := unresolved_jitter(rule, jump, area)) or rule == NO_GRID:
        check_without_grid(problem, chosen, parts["sharpen"], why_no_grid)
    else:
        sites = _grid_for(jump, grid, area)
        if marginal := check_lawn_size(area, sites.name, sites.size):
            warnings.warn(marginal, stacklevel=2)
        problem.check_grid(sites)
        if advice := beyond_ladders(problem, chosen):
            warnings.warn(advice, stacklevel=2)
    starts = [] if start is None or jump.is_trivial else [_as_result(start, problem, sites)]
    with one_blas_thread():
        given = [given_for(problem.solved, sites, "start", s, parts["sharpen"]) for s in starts]
        search = Search(
            problem, sites, chosen, seed, chosen.effort if parts["sharpen"] else None, given
        )
        result = with_details(solve(search, parts["measure"]), why_no_grid=why_no_grid)
    for advice in [*ladder_warnings(result), *failures(result)]:
        warnings.warn(advice, stacklevel=2)
    return shown.public(_bounded(result, effort, boxes) if parts["bound"] else result)


def _bounded(result: Result, effort: str, boxes: int | None) -> Result:
    """Prove a bound, and return the result with the tighter of that and any that it had.

    `boxes` is None for the effort's own limit.
    """
    certified = certified_or_warn(result.problem, effort, boxes)
    bounded = with_bound(result, certified, {"effort": effort})
    return combined(with_proven_bound(result), bounded)


def sharpen(result: Result, *, effort: str = "normal") -> shown.Result:
    """Return the result with an `outline`, whose `probability` is good to 1e-6.

    A search's result gets the outline that the search would have made. A lawn of your own is traced
    and relaxed (optimised locally), with no other candidates. An existing outline is kept if it is
    better. Raise ArithmeticError if none can be traced.

    >>> import hopper_mpi as hop
    >>> result = hop.optimise("0.29pi", grid="healpix:24", effort="quick", sharpen=False)
    >>> round(hop.sharpen(result).probability, 5)
    0.7237
    """
    check_result(result)
    make_settings(effort)
    if result.grid:
        check_lawns(result.problem, *grid_lawn(result)[:2])
    with one_blas_thread():
        result = functools.reduce(combined, sharpened(result, effort, is_upgrade=True), result)
    if not shown_outline(result):
        raise DegenerateOutline(" ".join(failures(result)))
    return shown.public(result)


def certified_or_warn(problem: Problem, effort: str, boxes: int | None = None) -> Certified:
    """Prove an upper bound on the problem's P, and warn if a part of the proof failed.

    `boxes` limits the subdivisions of the proof, or is None for the effort's limit. `bound`,
    `optimise` and the studies get their certificates from this.
    """
    make_settings(effort)
    check_area(problem.setup, problem.area)
    if (certified := certify(problem, effort, boxes)).failure:
        warnings.warn(certified.warning(problem), stacklevel=3)
    return certified


def bound(result: Result, *, effort: str = "normal", boxes: int | None = None) -> shown.Result:
    """Return the result with a `certificate` and its `certified_bound`, which no lawn's P exceeds.

    An existing bound is kept if it is tighter. `boxes` limits the subdivisions of the proof, and
    more than the effort's own number can prove a tighter bound. With `boxes=None`, the effort's
    number is used.

    >>> import hopper_mpi as hop
    >>> result = hop.optimise("0.29pi", grid="healpix:24", effort="quick", bound=False)
    >>> round(hop.bound(result).certified_bound, 2)
    0.73
    """
    check_result(result)
    return shown.public(_bounded(result, effort, checked_boxes(boxes)))


def score_outline(
    outline: Outline | Sequence[ArrayLike],
    theta: Theta,
    setup: str | None = None,
    *,
    area: float = HALF,
    kernel: Kernel = "cosine",
) -> float:
    """Return P on the real sphere, good to 1e-6, of an Outline or of one lawn's loops.

    A loop holds unit vectors, shape (n, 3), with the lawn on its left. `theta` is radians, text or
    a mix. With no `setup`, one lawn need not be antipodal. Two always must. A `kernel` counts
    only if it is a jitter.

    >>> import hopper_mpi as hop
    >>> round(hop.score_outline([[(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)]], "pi/4"), 6)
    0.75
    """
    try:
        if isinstance(outline, Outline):
            lawns = Outline(
                np.asarray(outline.vertices, float), np.asarray(outline.loops, int)
            ).lawns
        else:
            loops = [np.array(loop, float) for loop in outline]
            lawns = [[np.array(loops)] if loops and loops[0].ndim == 1 else loops]
    except (TypeError, ValueError, IndexError):
        raise InputError(
            "Give an Outline, or a list of loops that each have shape (n, 3)."
        ) from None
    kind = parse_setup(setup or ("two_lawn" if len(lawns) == 2 else "non_antipodal"))
    if len(lawns) != kind.layers:
        raise InputError(
            f"The {kind} setup needs the loops of {kind.layers}, not {len(lawns)}, lawns."
        )
    problem = Problem(kind, _jump(theta, kernel), area=_area(area))
    check_valid_in(problem, lawns)
    return outline_probability(lawns, problem)
