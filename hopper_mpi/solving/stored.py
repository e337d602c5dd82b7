"""Sharpening a result that was made earlier: its searches' outlines, or the user's lawn's own."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hopper_mpi.outlines.outline import Origin, OutlineStart, Sharp
from hopper_mpi.results.lawn import lawn_digest
from hopper_mpi.results.mirroring import at_jump
from hopper_mpi.results.outline import origin_of, own_outline
from hopper_mpi.results.result import Result, Tree, grid_lawn, lawn_only, stored_value, with_details
from hopper_mpi.results.searches import RECORDS, record_name, records_of, searches_of, unsharpened
from hopper_mpi.search.settings import PRESETS, Settings
from hopper_mpi.solving.outline import best_outline, outlined, traced_start
from hopper_mpi.solving.search import Search
from hopper_mpi.solving.solve import solve
from hopper_mpi.solving.standard import standard_lawns, standard_loops
from hopper_mpi.support.team import ALONE, State, Team, Within, once


def _settings(record: Tree) -> Settings | None:
    """Those of a search, with its effort's preset for any that it does not give."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        return replace(PRESETS[record["effort"]], **json.loads(record.get("settings", "{}")))
    return None


def _own_start(result: Result, is_searched: bool) -> OutlineStart:
    """The quoted lawn of one that no search found, and otherwise the grid's."""
    problem = result.problem
    if (outline := own_outline(result)) and not is_searched:
        loops = standard_loops(problem, outline.lawns)
        return OutlineStart("its outline", lambda: loops, origin_of(result) or Origin.START)
    grid, lawns, _ = grid_lawn(result)
    start = traced_start("its lawn", grid, standard_lawns(problem, lawns), problem)
    return start if is_searched else start._replace(origin=Origin.START)


def _carried_starts(state: State) -> list[OutlineStart]:
    """Those that a checkpoint of an earlier release had relaxed."""
    return [OutlineStart.of(Sharp.from_state(sharp)) for sharp in state.get("carried", [])]


def sharpened(
    result: Result, effort: str, is_upgrade: bool, team: Team = ALONE, state: State | None = None
) -> Iterator[Result]:
    """Results to combine with this one, each with an outline or with the cause of its failure.

    Each search that has no outline makes the one that it would have made, with no grid. With
    `is_upgrade`, so does each that has one of a lower effort. Any other lawn is relaxed alone.
    """
    state = {} if state is None else state
    solved = at_jump(result, result.problem.solved.jump)
    problem, searches = solved.problem, searches_of(result)
    finders = [r for r in searches.values() if r.get("lawn") == lawn_digest(result)]
    is_searched = bool(
        finders or (searches and (not result.grid or "second_pass" in result.details))
    )
    if not (is_searched or "imported_from" in result.details):
        searches = {}  # the user has put another lawn in the place of theirs
    lacking = unsharpened(records_of(result), effort if is_upgrade else "quick")
    redone: dict[str, Search] = {}
    for name in (name for name in searches if name in lacking or not result.outline):
        if settings := _settings(searches[name]):
            seed = stored_value(searches[name], "seed", int) or 0
            search = Search(problem, None, settings, seed, effort)
            redone |= {} if search.needs_grid else {name: search}
    step = 1 / (len(redone) + 1)
    if not is_searched or not all(record.get("is_grid_free") for record in finders):
        starts = [_own_start(solved, is_searched), *_carried_starts(state)]
        job = partial(best_outline, problem, starts, [], effort, False, False)
        outcome = once(team, state, "lawn", (0, step), job)
        yield at_jump(outlined(lawn_only(solved, {}), outcome, effort), result.jump)
    for n, (name, search) in enumerate(redone.items(), start=1):
        state.setdefault(name, {})
        part = Within(team, state, name, (n * step, (n + 1) * step))
        found = solve(search, False, part, part.state)
        if outline := found.outline:
            (record,) = records_of(found).values()
            notes = found.details["sharpening"]
            sharp = Sharp(outline, found.probability, notes["start"], Origin(notes["origin"]))
            lawn = outlined(lawn_only(solved, {}), {"best": sharp.to_state()}, effort)
            kept = {key: record[key] for key in record if key not in ("settings", "is_grid_free")}
            yield at_jump(
                with_details(lawn, **{RECORDS: {record_name(name, effort): kept}}), result.jump
            )
