"""Sharpening a result that was made earlier: its searches' outlines, or the user's lawn's own."""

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
    """A record's search with no grid. Its effort's preset has any settings that it lacks."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        preset = PRESETS[record.get("effort", effort)]
        settings = replace(preset, **json.loads(record.get("settings", "{}")))
        return Search(problem, None, settings, stored_value(record, "seed", int) or 0, effort)
    return None


def _is_searched(result: Result) -> bool:
    """Whether its lawn is one that a search found, here or in the antipodal setup."""
    records = records_of(result).values()
    if not result.grid or "second_pass" in result.details:
        return bool(records)
    return any(record.get("lawn") == lawn_digest(result) for record in records)


def _lawn_starts(result: Result) -> list[OutlineStart]:
    """Its own lawn as a start, unless the search that found that needs no grid for its outline."""
    problem = result.problem
    records = records_of(result).values()
    if (sharp := own_scored_outline(result)) and not records:
        loops = standard_loops(problem, sharp.outline.lawns)
        return [OutlineStart("its outline", lambda: loops, sharp.origin)]
    finders = (record for record in records if record.get("lawn") == lawn_digest(result))
    if _is_searched(result) and all(record.get("is_grid_free") for record in finders):
        return []
    grid, lawns, _ = grid_lawn(result)
    start = traced_start("its lawn", grid, standard_lawns(problem, lawns), problem)
    return [start if _is_searched(result) else start._replace(origin=Origin.START)]


def _searches(
    result: Result, effort: str, is_upgrade: bool, known: Search | None
) -> Iterator[tuple[str, Search, bool]]:
    """The searches that lack an outline: each one's name, itself with no grid, and whether that is
    all of it. A record does not hold its search's `starts`."""
    if not (_is_searched(result) or "imported_from" in result.details):
        return  # the user has put another lawn in the place of theirs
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
            if own.name == name or "is_grid_free" not in record:  # an earlier release's cannot say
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
    """Results to combine with this one, each with an outline or with the cause of its failure.

    Each search that has no outline makes the one that it would have made, with no grid. With
    `is_upgrade`, so does each that has one of a lower effort. Any other lawn is relaxed alone.
    `known` has the settings and the starts of the job that made the result, where that is at hand.
    The state's `carried` holds further outlines to start from.
    """
    state = {} if state is None else state
    solved = at_jump(result, result.problem.solved.jump)
    bare = lawn_only(solved, {})
    searches = list(_searches(solved, effort, is_upgrade, known))
    step = 1 / (len(searches) + 1)
    carried = (
        OutlineStart.of(ScoredOutline.from_state(sharp)) for sharp in state.get("carried", [])
    )
    if starts := [*_lawn_starts(solved), *carried]:
        job = partial(best_outline, solved.problem, starts, effort)
        yield at_jump(
            outlined(bare, once(team, state, "lawn", (0, step), job), effort), result.jump
        )
    for n, (name, search, is_whole) in enumerate(searches, start=1):
        state.setdefault(name, {})
        part = Within(team, state, name, (n * step, (n + 1) * step))
        if sharp := own_scored_outline(found := solve(search, False, part, part.state)):
            (record,) = records_of(found).values()
            del record["settings"], record["is_grid_free"]  # the search's first record has those
            records = {record_name(name, effort): record} if is_whole else {}
            outline = with_outline(bare, sharp, {"effort": effort})
            yield at_jump(with_details(outline, **{RECORDS: records}), result.jump)
