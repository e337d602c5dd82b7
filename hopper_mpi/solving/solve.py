"""`solve`, the one function that takes a search to its result.

    problem ─► candidates (anneals, ladders, formulas, starts) ─► relax ─► the outline ─► measures
                    └─► the grid's lawn, by replica exchange

A lawn is the region on which the grasshopper must land, and P is the probability that a jump
succeeds. Candidates come from anneals of soft lawns (colours between −1 and 1) from noise, from
ladders of replica exchange on soft lawns (for stripes), from formulas, and from the user's own
starts. A soft lawn's heights are a smooth function on the sphere, whose level line is traced as a
start. Relaxing optimises a start locally into an outline, a lawn on the sphere itself.

`problem.solved` has two lawns beyond π/2 mirrored to π − θ. `problem.standard` also has an area
above a half replaced by its complement's. The search runs on the standard form, and its result is
converted back.

A `Team` is the MPI ranks that share the search. A `Within` is a team with the checkpoint
(`team.state`) of one part of the search.

A `search` holds one try's problem (a setup, a jump and an area), grid, seed and settings, and
the user's starts as `given`. Its `anneal_plan`, `ladders` and `grid_plan` describe those parts,
and are None for a part that is not run. Its `outline_effort` (quick, normal or deep) is None if
no outline is made, and `needs_grid` says that the outline must start from the grid's lawns. A
`Found` holds the best lawns of the search on the grid, by name and best first. A `State` is a
nested dict that can be checkpointed.

A jump is the grasshopper's hop through the angle θ, a mix has several weighted angles, and a setup
is the rule that lawns obey. A grid is a set of sites that sample the sphere. With `grid` None, a
search makes only an outline.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jitter import Table
from hopper_mpi.model.lawns import endpoint_solution, to_colours
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.theory import FINE_DEGREE
from hopper_mpi.outlines.drawn import plain_shape
from hopper_mpi.outlines.outline import RIVALS, Origin, OutlineStart, ScoredOutline
from hopper_mpi.outlines.tracing.trace import lawns_on, trace_heights
from hopper_mpi.results.mirroring import at_jump
from hopper_mpi.results.result import Result
from hopper_mpi.results.searches import SOFT_LADDERS
from hopper_mpi.search.annealing import finalists
from hopper_mpi.search.grid_search import Found, GridSearch
from hopper_mpi.search.soft.anneal_plan import AnnealPlan, leading
from hopper_mpi.search.soft.shapes import Shape
from hopper_mpi.search.starts import given_start, shaped_start
from hopper_mpi.solving.outline import best_outline, given_outline, outlined, traced_start
from hopper_mpi.solving.record import anneals_record, ladders_record, recorded
from hopper_mpi.solving.search import Search
from hopper_mpi.solving.standard import posed_lawns, standard_lawns
from hopper_mpi.solving.stripes import Stripes, heights_of, run_ladders
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import ALONE, State, Team, Within, once

#: The version of the layout of a search's checkpoint. `store/earlier/searches.py` converts older
#: ones.
CHECKPOINT_VERSION = 5
#: The most annealed shapes that are relaxed if the pattern is fine. Its outline is costly, and its
#: candidates are much alike.
_FINE_RIVALS = 3


class _Candidate(NamedTuple):
    """A lawn on the grid, with its exact P there and the name of its start."""

    probability: float
    name: str
    lawns: np.ndarray


def _key(search: Search) -> int:
    """Return the root key of the search's random streams, from its seed and problem.

    A mix's weights are normalised first, so that scaling them all does not change the search.
    """
    problem = search.problem.standard
    return stream(search.seed, replace(problem, jump=problem.jump.normalised()))


def _anneal(anneal_plan: AnnealPlan, key: int, team: Within) -> State:
    """Run the anneals, and return the distinct "shapes" that they ended in, with the best first.

    `key` is the search's random key. The team may save a checkpoint or stop at each pause.
    """
    for share in anneal_plan.run(team, team.state, stream(key, 0)):
        team.pause(lambda: team.state, share)
    return {"shapes": [shape.to_state() for shape in anneal_plan.shapes(team.state)]}


def _annealed_starts(search: Search, shapes: Sequence[Shape]) -> list[OutlineStart]:
    """Return starts for the outline from the best of the annealed `shapes`, which are in order.

    Each start's loops are traced only when they are needed, from the shape's heights sampled on
    `rings` of latitude. Fewer shapes go on if the pattern is fine, that is, of a degree above
    `FINE_DEGREE`. The annealer's meshes are then dropped to save memory.
    """
    if not search.anneal_plan:
        return []
    annealer, settings = search.anneal_plan.annealer, search.settings
    most = _FINE_RIVALS if annealer.degree > FINE_DEGREE else RIVALS
    starts = []
    for shape in shapes[: finalists(annealer.problem, settings, min(most, 2 * settings.finalists))]:
        loops = partial(trace_heights, annealer.heights(shape), annealer.rings, annealer.problem)
        starts.append(OutlineStart(shape.name, loops, Origin.ANNEAL, rough=True))
    annealer.forget_meshes()
    return starts


def _stripe_starts(search: Search, stripes: Sequence[Stripes]) -> list[OutlineStart]:
    """Return a start for the outline from each shape that the ladders kept.

    Its loops are traced when they are needed, from heights sampled on `rescoring_rings` of
    latitude.
    """
    if not (ladders := search.ladders):
        return []
    problem = search.problem.standard
    starts = []
    for name, heights in heights_of(ladders, stripes).items():
        loops = partial(trace_heights, heights, ladders.rescoring_rings, problem)
        starts.append(OutlineStart(name, loops, Origin.LADDER, rough=True))
    return starts


def _outline(search: Search, starts: list[OutlineStart], team: Within) -> State:
    """Relax the starts, and return the outcome of `best_outline`.

    The user's starts are appended to `starts` in place, and formulas are added if the settings
    allow. If every start fails and the grid is not searched, the outcome is the plain shape: a
    hemisphere, a cap or two caps.

    `floors` are the user's outlines that are valid as they stand, and so bound the outcome from
    below. The setting `structured_starts` allows formulas and the plain shape.
    """
    problem, settings = search.problem.solved, search.settings
    starts += [given_outline(problem, start) for start in search.given]
    floors = [start.scored for start in search.given if start.scored]
    effort = search.outline_effort or settings.effort
    is_structured = settings.structured_starts
    outline = partial(best_outline, problem, effort=effort, team=team, floors=floors)
    with_formulas = is_structured and not settings.is_grid_only
    found = outline(starts, with_formulas=with_formulas, with_plain_shape=is_structured)
    if "failure" in found and not search.grid_plan:  # there is no other lawn to quote
        return outline([], with_plain_shape=True)
    return found


def _grid_lawns(
    search: Search, grid: Grid, shapes: Sequence[Shape], stripes: Sequence[Stripes], team: Within
) -> State:
    """Search the grid, and return its `Found` as a dict with the lawns packed into bits.

    The search starts from the annealed `shapes`, the ladders' `stripes` and the user's lawns. Its
    close runners-up are returned too if the outline is to start from them. The bits keep the
    checkpoint small.
    """
    assert search.grid_plan
    given = [
        given_start(start.name, grid, to_colours(standard_lawns(search.problem, start.lawns)))
        for start in search.given
        if start.lawns is not None
    ]
    if ladders := search.grid_plan.stripe_ladders:
        given += itertools.starmap(shaped_start, heights_of(ladders, stripes).items())
    grid_search = GridSearch(search.grid_plan, grid, _key(search), team, team.state)
    found = grid_search.run(shapes, given, bool(search.outline_effort) and search.needs_grid)
    packed = {name: np.packbits(lawns, axis=1) for name, lawns in found.lawns.items()}
    return found._replace(lawns=packed)._asdict()


def _unpacked(state: State, grid: Grid) -> Found:
    """Return the `Found` that `_grid_lawns` packed, with lawns of shape (lawns, sites)."""
    lawns = {n: np.unpackbits(b, axis=1, count=grid.size) for n, b in state["lawns"].items()}
    return Found(**state)._replace(lawns=lawns)


def _on_grid(
    search: Search, grid: Grid, found: Found | None, sharpened: State, team: Team
) -> Result:
    """Return a result with the best lawn on the grid and its exact P there.

    The candidates are the best lawn in `found` (None if the grid was not searched), the outline
    sampled at the sites, and any user's start that is valid as it stands. `sharpened` is the
    outcome of `best_outline`, or {}.
    """
    problem = search.problem.solved
    rivals = {}
    if found:
        name, lawns = next(iter(found.lawns.items()))
        rivals[name] = posed_lawns(problem, lawns)
    # Of a tabulated jitter, the grid's search uses only the mean and variance. The outline uses
    # the whole table, and so may give the better lawn on the grid too.
    if "best" in sharpened and (not found or isinstance(problem.jump.jitter, Table)):
        rivals["outline"] = lawns_on(
            ScoredOutline.from_state(sharpened["best"]).outline, grid, problem
        )
    candidates = [
        _Candidate(probability(grid, on, problem.jump, team), name, on)
        for name, on in rivals.items()
    ]
    for start in search.given:
        if start.lawns is not None and start.grid_probability is not None:
            candidates.append(_Candidate(start.grid_probability, start.name, start.lawns))
    exact, name, lawns = max(candidates, key=lambda candidate: candidate.probability)
    details = {"winning_start": name, "diagnostics": found.diagnostics if found else {"starts": 0}}
    return Result(problem, grid, exact, lawns, details)


def _exact(problem: Problem, grid: Grid | None, effort: str | None) -> Result:
    """Return the known best lawn at θ = 0 or π, with an outline unless `effort` is None.

    No search is needed there. With `grid` None, the result has no lawn on a grid.
    """
    lawns, exact = endpoint_solution(problem, grid) if grid else (None, None)
    result = Result(problem, grid, exact, lawns, {"analytic": True})
    return outlined(result, {"best": plain_shape(problem).to_state()}, effort) if effort else result


def solve(
    search: Search, measure: bool = False, team: Team = ALONE, state: State | None = None
) -> Result:
    """Return what one search finds, with its record. The result is the same on any team.

    `measure` stores the measures of the lawn's shape with the result. `state` is the checkpoint,
    and is filled in place as the search goes. Passing it again, or a state that was given to
    `team.pause`, resumes the search.

    `stream(key, n)` derives an independent random key for each part: 0 for the anneals, and 2 for
    the ladders. With `state` None, the search starts afresh.
    """
    problem, grid, effort = search.problem.solved, search.grid, search.outline_effort
    if problem.jump.is_trivial:
        return _exact(search.problem, grid, effort)
    state = {} if state is None else state
    state["version"] = CHECKPOINT_VERSION
    is_grid_first = effort and search.needs_grid
    order = ["anneals", "ladders", "grid", "outline"] if is_grid_first else list(search.shares)
    # Each part's span is the range of the progress, from 0 to 1, that its estimated work takes.
    works = (sum(share.work for share in search.shares[name]) / search.work for name in order)
    spans = dict(zip(order, itertools.pairwise([0, *itertools.accumulate(works)]), strict=True))

    def part(name: str, job: Callable[[Within], State]) -> State:
        """Return the outcome of the part `name`, running `job` unless the checkpoint has that."""
        return once(team, state, name, spans[name], job)

    shapes = []
    if search.anneal_plan:
        annealed = part("anneals", partial(_anneal, search.anneal_plan, _key(search)))
        shapes = list(map(Shape.from_state, annealed["shapes"]))

    tempered: State = {"shapes": [], "reports": []}
    if search.ladders:
        tempered = part("ladders", partial(run_ladders, search.ladders, stream(_key(search), 2)))
    stripes = [Stripes(**shape) for shape in tempered["shapes"]]

    def grid_lawns(grid: Grid) -> Found:
        """Return what the search on the grid found. A second call reuses the first's outcome."""
        return _unpacked(part("grid", partial(_grid_lawns, search, grid, shapes, stripes)), grid)

    sharpened: State = {}
    if effort:
        starts = _annealed_starts(search, leading(shapes, problem))
        starts += _stripe_starts(search, stripes)
        if grid and search.needs_grid:
            rivals = grid_lawns(grid).lawns.items()
            starts += [traced_start(name, grid, lawns, problem) for name, lawns in rivals]
        sharpened = part("outline", partial(_outline, search, starts))
    relaxed = sharpened.get("amplitudes", {})
    record = anneals_record(search, leading(shapes, problem), relaxed)
    if search.ladders:
        record["anneals"] += search.ladders.replicas
        record[SOFT_LADDERS] = ladders_record(stripes, tempered["reports"], relaxed)
    result = Result(problem, None, None, None)
    if grid:
        found = grid_lawns(grid) if search.grid_plan else None
        result = _on_grid(search, grid, found, sharpened, team)
        record |= {"thermodynamics": found.rungs} if found and found.rungs else {}
    if effort:
        result = outlined(result, sharpened, effort)
    return recorded(search, at_jump(result, search.problem.jump), record, measure)
