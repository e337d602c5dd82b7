"""The search at one point: cool many starts, temper the best, lift them, and repeat."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.grids.catalogue import build_grid
from hopper_mpi.grids.folding import Folding, fold, wheel
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.probability import probability_terms
from hopper_mpi.search.entrants import Entrant, EntrantMaker
from hopper_mpi.search.ladder import Ladder, Schedule
from hopper_mpi.search.level import Level
from hopper_mpi.search.pool import Candidate, candidate_of, finalists, ranked
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.team import State, Team, stream

#: Candidates this close in P have found the same optimum.
_AGREEMENT = 3e-5
#: Ranks report to each other after about this much cooling.
_BATCH_WORK = 1e8


@dataclass(frozen=True, eq=False)
class Outcome:
    lawns: np.ndarray
    probability: float
    #: The start that won.
    origin: str
    diagnostics: State


class Search:
    """A search that can stop at any pause, and resume on any team with the same result.

    It is a fixed list of stages. Each level has a stage that cools its entrants into the pool,
    and may have ladders that add to the pool.
    """

    def __init__(self, recipe: Recipe, grid: Grid, seed: int, team: Team) -> None:
        self.recipe, self.grid, self.team = recipe, grid, team
        self.key = stream(seed, recipe.setup, f"{recipe.theta:.10f}", grid.size)
        self.last = len(recipe.coarse_grids)
        self.stage = 0
        self.pool: list[Candidate] = []
        self.cooled: list[Candidate] = []
        self.reports: list[State] = []
        self.ladder: Ladder | None = None
        self._ladder_state: State | None = None

    @cached_property
    def stages(self) -> list[tuple[int, Schedule | None]]:
        levels = range(self.last + 1)
        return [(index, step) for index in levels for step in (None, *self.recipe.schedules(index))]

    def snapshot(self) -> State:
        kept = {"stage": self.stage, "pool": self.pool, "cooled": self.cooled}
        return kept | {"reports": self.reports, "ladder": self.ladder and self.ladder.snapshot()}

    def restore(self, state: State) -> None:
        self.stage, self.reports = state["stage"], state["reports"]
        self.pool = [Candidate(*entry) for entry in state["pool"]]
        self.cooled = [Candidate(*entry) for entry in state["cooled"]]
        self._ladder_state = state["ladder"]

    def run(self) -> Outcome:
        works = [step.total if step else self.recipe.start_work(i) for i, step in self.stages]
        level, built = None, -1
        while self.stage < len(self.stages):
            index, schedule = self.stages[self.stage]
            if level is None or built != index:
                level = None  # free one level's couplings before building the next's
                level, built = (
                    Level(self.recipe.setup, self.recipe.theta, self.folding(index)),
                    index,
                )
            for fraction in self._temper(level, schedule) if schedule else self._cool(level, index):
                done = sum(works[: self.stage]) + fraction * works[self.stage]
                self.team.pause(self.snapshot, done / sum(works))
            self.stage += 1
        assert level is not None
        best = ranked(self.pool)[0]
        lawns = level.lawns_on(self.grid, best.bits)
        del level
        return self.outcome(best, lawns)

    def outcome(self, best: Candidate, lawns: np.ndarray) -> Outcome:
        part = slice(self.team.rank, None, self.team.size)
        terms = self.team.share(probability_terms(self.grid, lawns, self.recipe.theta, part))
        close = {c.origin for c in self.pool if c.probability > best.probability - _AGREEMENT}
        ladders = {f"ladder_{i}": report for i, report in enumerate(self.reports)}
        facts = {"agreeing_starts": len(close), "starts": self.recipe.entrants(0)}
        return Outcome(lawns, math.fsum(np.concatenate(terms)), best.origin, facts | ladders)

    def folding(self, index: int) -> Folding:
        antipodal = self.recipe.setup.is_antipodal
        if order := self.recipe.settings.symmetry:
            return wheel(self.recipe.costs[index].sites, order, antipodal)
        grid = self.grid if index == self.last else build_grid(self.recipe.coarse_grids[index])
        return fold(grid, antipodal)

    def entrants(self, level: Level, index: int) -> list[Entrant]:
        maker = EntrantMaker(self.recipe, level, index, self.key)
        if index:
            return maker.lifted(self.pool, self.folding(index - 1)) + maker.structured()
        return maker.structured() + maker.symmetric() + maker.random()

    def _cool(self, level: Level, index: int) -> Iterator[float]:
        entrants = self.entrants(level, index)
        each = entrants[-1].work + level.cost.new_replica
        batch_size = self.team.size * math.ceil(_BATCH_WORK / each)
        while (first := len(self.cooled)) < len(entrants):
            batch, results = entrants[first : first + batch_size], {}
            for task in self.team.mine(len(batch)):
                entrant = batch[task]
                replica = level.replica(entrant.bits())
                if entrant.work:
                    key = stream(self.key, self.stage, first + task)
                    level.cool(replica, entrant.hot, entrant.work, key)
                results[task] = candidate_of(level, replica, entrant.origin)
            self.cooled += self.team.collect(results)
            yield len(self.cooled) / len(entrants)
        self.pool, self.cooled = self.cooled, []

    def _temper(self, level: Level, schedule: Schedule) -> Iterator[float]:
        error, final = 1 / level.grid.size, self.stages[self.stage][0] == self.last
        chosen = finalists(
            self.pool, schedule.rungs, 2e-5 + (2 if final else 12) * error, 0.3 * error
        )
        if self.recipe.settings.method == "anneal":
            chosen = list({c.origin: c for c in reversed(ranked(self.pool))}.values())
        state = self._ladder_state or Ladder.first_state(schedule, chosen)
        self.ladder = Ladder(level, schedule, self.team, stream(self.key, self.stage), state)
        yield from self.ladder.run()
        self.pool += self.ladder.finish()
        self.reports.append(self.ladder.diagnostics())
        self.ladder = self._ladder_state = None
