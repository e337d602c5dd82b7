"""Make outlines for a result that already exists, which is what the `sharpen` command does.

An outline is a lawn (the region on which the grasshopper must land) on the sphere itself, and is
made by relaxing, or locally optimising, a start. A result keeps a record of each search, with its
seed and settings. Most searches make their outline without the grid, so such a search is simply run
again with no grid. A lawn that the user supplied, or that only a search on the grid could find, is
traced and relaxed instead. `stages/outline.py` and the Python API call `sharpened`.

An effort (quick, normal or deep) sets how much work is spent. A `team` is the MPI ranks that share
the work. A record's `lawn` is a digest of the grid lawn that its search found, and `is_grid_free`
says that its outline depends on neither the grid nor a user's start. A result's `details` have
"second_pass" if its lawn was taken from another result, and "imported_from" if it came from another
program. A search is one try at the best lawn for a problem, which is a setup (the rule that lawns
obey), a jump angle and an area. A grid is a set of sites that sample the sphere, and a point is a
problem on a grid. A problem's `solved` form has two lawns beyond π/2 mirrored to π − θ, and
`at_jump` converts a result to and from that.
"""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Origin, OutlineStart, ScoredOutline
from hopper_mpi.results.lawn import lawn_digest
from hopper_mpi.results.mirroring import at_jump
from hopper_mpi.results.outline import own_scored_outline, with_outline
from hopper_mpi.results.result import (
    Result,
    Tree,
    grid_lawn,
    lawn_only,
    shown_outline,
    stored_value,
    with_details,
)
from hopper_mpi.results.searches import RECORDS, record_name, records_of, searches_of, unsharpened
from hopper_mpi.search.settings import PRESETS
from hopper_mpi.solving.outline import best_outline, outlined, traced_start
from hopper_mpi.solving.search import Search
from hopper_mpi.solving.solve import solve
from hopper_mpi.solving.standard import standard_lawns, standard_loops
from hopper_mpi.support.team import ALONE, State, Team, Within, once


def _as_recorded(problem: Problem, record: Tree, effort: str) -> Search | None:
    """Return the search that a record describes, with no grid, and with its outline at `effort`.

    Settings that the record lacks come from the preset for the record's effort. Return None if its
    settings are malformed.
    """
    with contextlib.suppress(KeyError, TypeError, ValueError):
        preset = PRESETS[record.get("effort", effort)]
        settings = replace(preset, **json.loads(record.get("settings", "{}")))
        return Search(problem, None, settings, stored_value(record, "seed", int) or 0, effort)
    return None


def _is_searched(result: Result) -> bool:
    """Return whether a search found the result's lawn, at this point or in the antipodal setup.

    Only then can running the searches again give that lawn's outline.
    """
    records = records_of(result).values()
    if not result.grid or "second_pass" in result.details:
        return bool(records)
    return any(record.get("lawn") == lawn_digest(result) for record in records)


def _lawn_starts(result: Result) -> list[OutlineStart]:
    """Return the result's own outline or grid lawn as a list of one start, or an empty list.

    The outline is used if the result has no records. The list is empty if the lawn came from
    searches that need no grid for their outlines, since those are run again instead.
    """
    problem = result.problem
    records = records_of(result).values()
    if (scored := own_scored_outline(result)) and not records:
        loops = standard_loops(problem, scored.outline.lawns)
        return [OutlineStart("its outline", lambda: loops, scored.origin)]
    finders = (record for record in records if record.get("lawn") == lawn_digest(result))
    if _is_searched(result) and all(record.get("is_grid_free") for record in finders):
        return []
    grid, lawns, _ = grid_lawn(result)
    start = traced_start("its lawn", grid, standard_lawns(problem, lawns), problem)
    return [start if _is_searched(result) else start._replace(origin=Origin.START)]


def _searches(
    result: Result, effort: str, is_upgrade: bool, known: Search | None
) -> Iterator[tuple[str, Search, bool]]:
    """Yield (name, search, is_whole) for each recorded search to run again with no grid.

    Those are the searches with no outline, or with `is_upgrade` none at `effort` or higher. A
    record does not hold the user's starts, so `known` supplies the settings and starts of the job,
    if they are at hand. `is_whole` says whether `search` reproduces the original in full, so that
    its outline may be recorded under `name`.
    """
    if not (_is_searched(result) or "imported_from" in result.details):
        return  # the user has put another lawn in place of the one that was searched for
    lacking = unsharpened(records_of(result), effort if is_upgrade else "quick")
    for name, record in searches_of(result).items():
        search = _as_recorded(result.problem, record, effort)
        if not search or (shown_outline(result) and name not in lacking):
            continue
        is_whole = record.get("is_grid_free", True)
        if known:
            own = replace(
                search,
                settings=replace(known.settings, symmetry=result.symmetry),
                given=known.given,
            )
            # An earlier release's record has no `is_grid_free`, and its name cannot be matched.
            if own.name == name or "is_grid_free" not in record:
                search, is_whole = own, True
        if not search.needs_grid:
            yield name, search, is_whole


def sharpened(
    result: Result,
    effort: str,
    is_upgrade: bool,
    known: Search | None = None,
    team: Team = ALONE,
    state: State | None = None,
) -> Iterator[Result]:
    """Yield results to combine with this one, each with an outline or the cause of its failure.

    Each search that has no outline makes, at `effort`, the one that it would have made. With
    `is_upgrade`, so does each whose outline is of a lower effort. Any other lawn is relaxed alone.

    `known` has the settings and the starts of the job that made the result, if they are at hand.
    `state` is the checkpoint, and is filled in place. Its "carried" may hold further outlines to
    start from. With `known` None, only the records are used. With `state` None, the work starts
    afresh.
    """
    state = {} if state is None else state
    solved = at_jump(result, result.problem.solved.jump)
    bare = lawn_only(solved, {})
    searches = list(_searches(solved, effort, is_upgrade, known))
    step = 1 / (len(searches) + 1)
    carried = (
        OutlineStart.of(ScoredOutline.from_state(scored)) for scored in state.get("carried", [])
    )
    if starts := [*_lawn_starts(solved), *carried]:
        job = partial(best_outline, solved.problem, starts, effort)
        yield at_jump(
            outlined(bare, once(team, state, "lawn", (0, step), job), effort), result.jump
        )
    for n, (name, search, is_whole) in enumerate(searches, start=1):
        state.setdefault(name, {})
        part = Within(team, state, name, (n * step, (n + 1) * step))
        # False: the measures of the shape are not stored with the result.
        if scored := own_scored_outline(found := solve(search, False, part, part.state)):
            (record,) = records_of(found).values()
            del record["settings"], record["is_grid_free"]  # the search's first record has those
            records = {record_name(name, effort): record} if is_whole else {}
            outline = with_outline(bare, scored, {"effort": effort})
            yield at_jump(with_details(outline, **{RECORDS: records}), result.jump)
