"""The search for the best lawn on a grid: cool every start as spins, and temper the best.

A lawn is the region on which the grasshopper must land, and P is the chance that a jump from it
succeeds. A *start* is a named lawn to begin from: a formula, a random lawn, one that the caller
gives, or a *shape* that an anneal found with no grid. Anneals are for *sharp* jumps, of exactly θ,
or for the jump as the grid smooths it. A *ladder* is one run of replica exchange, and a *rung* is
one of its temperatures. *Work* is a count of operations, in about nanoseconds.

`solving/solve.py` runs this search, which follows a `GridPlan`. Its long steps are generators that
yield the fraction done, so that it can save a checkpoint between any two yields.

`system` is the `SpinSystem` that holds the couplings and moves replicas, and `bits` are packed
spins. To *settle* a lawn is to anneal it gently, so that only its edges move. A *candidate* is a
finished lawn with its P and the name of its start (`origin`). `leaders` picks each start's best
candidate, within a margin of the best P. `_margin` is the gap in P within which a ranking may be
wrong. A `schedule` gives a ladder's temperatures and work.

The plan's `posed` problem is the user's. Its `problem` is the equivalent one that is searched, with
an area of at most a half, and with `jump.scale`, the Σ |weight| of the jump's angles, equal to 1.
`team.work_through` shares named jobs among MPI ranks, and skips those already in the checkpoint.
BATCH_WORK is the work that a rank does between pauses.

A grid is a set of sites that stands for the sphere, with a spin of +1 on the lawn and −1 off it. A
jump is a hop of angle θ in a random direction, and a problem is a jump with the rules that the lawn
obeys. A team is the MPI ranks that share the search.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.folding import Folding, fold, wheel
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF
from hopper_mpi.outlines.outline import RIVALS
from hopper_mpi.search.grid_plan import GridPlan, as_posed
from hopper_mpi.search.soft.anneal_plan import HOPS, leading, margin
from hopper_mpi.search.soft.shapes import Shape, distinct
from hopper_mpi.search.starts import Start, given_start, random_start, shaped_start
from hopper_mpi.search.sweeps.system import SpinSystem, unpack
from hopper_mpi.search.tempering.spins import Candidate, Schedule, SpinLadder, candidate_of, leaders
from hopper_mpi.search.tempering.thermodynamics import rung_table
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import BATCH_WORK, State, Team

#: How many of the best starts are settled further, and enter the ladder. Each more costs as much as
#: many Monte Carlo sweeps.
_LEADERS = 2
#: The largest lag in P, times the number of sites, at which a start may still join a ladder.
_MOST_CATCH_UP = 6


class Found(NamedTuple):
    """The outcome of a search on a grid."""

    #: The best lawn and then any close rivals, by the name of the start that each grew from.
    lawns: dict[str, np.ndarray]
    #: The number of starts, and each ladder's log.
    diagnostics: State
    #: The thermal averages, if the user listed temperatures: see `rung_table`.
    rungs: State


class GridSearch:
    """One search, which can stop at any pause and resume on any team with the same result."""

    def __init__(self, grid_plan: GridPlan, grid: Grid, key: int, team: Team, state: State) -> None:
        """Prepare a search by the MPI ranks of `team`. `key` seeds its random streams.

        `state` is empty, or comes from a checkpoint. Its `carried` holds further starts by name, as
        packed colours on the grid. `anneals`, `cooled` and `tempered` hold what each step has done
        so far, and `ladder` holds a ladder that was interrupted.
        """
        self.grid_plan = grid_plan
        self.grid = grid
        self.key = key
        self.team = team
        self._margin = margin(grid_plan.problem)
        self._state: State = {"carried": {}, "anneals": {}, "cooled": {}, "tempered": {}} | state
        self._ladder: tuple[str, SpinLadder] | None = None

    def _snapshot(self) -> State:
        """Return the state for a checkpoint, with any running ladder. All ranks must call this."""
        if not self._ladder:
            return self._state
        return self._state | {"ladder": {self._ladder[0]: self._ladder[1].snapshot()}}

    def run(self, shapes: Sequence[Shape], given: Sequence[Start], with_rivals: bool) -> Found:
        """Carry out the plan, and return the best lawns.

        Args:
            shapes: What the plan's `sharp_anneals` found, best first.
            given: Further starts.
            with_rivals: Whether to return the lawns that are close behind the best too.
        """
        grid_plan = self.grid_plan
        total = grid_plan.work
        done = 0.0

        def follow(step: Iterator[float], work: float) -> None:
            """Run one step that costs `work`, pausing for checkpoints and progress."""
            nonlocal done
            for fraction in step:
                self.team.pause(self._snapshot, min((done + fraction * work) / total, 1))
            done += work

        smoothed = []
        if anneal_plan := grid_plan.smoothed_anneals:
            state = self._state["anneals"]
            follow(anneal_plan.run(self.team, state, stream(self.key, 1)), anneal_plan.work)
            smoothed = anneal_plan.shapes(state)
        starts = [*given, *self._starts(shapes if grid_plan.sharp_anneals else [], smoothed)]
        # A lawn over a half is searched as its holes. Correcting their energy for the grid's uneven
        # row sums costs as much as ten replicas, and only thermal averages need it.
        as_holes = grid_plan.posed.area > HALF and grid_plan.is_measuring
        system = SpinSystem(grid_plan.grid_problem.cost, self._folding(), self.team, as_holes)
        follow(self._cool(system, starts), grid_plan.cooling.work)
        if "tempering" in grid_plan.ladders:
            follow(self._settle_leaders(system, starts), grid_plan.leader_work)
        for name, schedule in grid_plan.ladders.items():
            if name not in self._state["tempered"]:
                follow(self._temper(system, name, schedule), schedule.total)
        wanted = min(RIVALS, grid_plan.grid_problem.settings.finalists) if with_rivals else 1
        lawns = {
            leader.origin: system.lawns_on(self.grid, system.from_sites(leader.bits))
            for leader in leaders(self._pool(), self._margin)[:wanted]
        }
        reports = enumerate(ladder["report"] for ladder in self._state["tempered"].values())
        facts = {"starts": len(starts)} | {f"ladder_{n}": report for n, report in reports}
        return Found(lawns, facts, self._rungs(system))

    def _folding(self) -> Folding:
        """Return the map from spins to sites, in which sites related by a symmetry share a spin.

        With a k-fold symmetry, the spins are on a `wheel`: another grid, which has it exactly.
        """
        problem = self.grid_plan.problem
        antipodal = problem.setup.is_antipodal
        if not (folds := problem.symmetry):
            return fold(self.grid, antipodal)
        fewest = math.ceil(2 * folds / problem.area)  # so that each sector holds some of the lawn
        return wheel(max(self.grid.size, fewest), folds, antipodal)

    def _rungs(self, system: SpinSystem) -> State:
        """Return the ladder's thermal averages for the posed problem, or {} if it took none."""
        ladder = self._state["tempered"].get("tempering", {})
        if not ladder.get("samples"):
            return {}
        posed = self.grid_plan.posed
        sites = system.grid.size / (self.grid_plan.problem.symmetry or 1)
        table = rung_table(ladder["samples"], sites, system.cold)
        # The estimate of P has nearly the same error for all the lawns of one temperature.
        means = table["mean_probability"] - ladder["estimate_errors"]
        table["mean_probability"] = as_posed(posed, means)
        table["mean_error"] *= posed.jump.scale * self.grid_plan.problem.area / posed.area
        return table | {"sweeps": ladder["sweeps"]}

    def _soft_starts(self, sharp: Sequence[Shape], smoothed: Sequence[Shape]) -> list[Start]:
        """Return starts from the best shapes of the `sharp` anneals and the `smoothed` ones.

        The grid's smoothing ranks shapes differently, so all are rescored with it. The best
        labyrinths, which are fine patterns with many local optima, then get basin hopping with it.
        The rescorer is the annealer with `h` set to this grid's spacing. A repeated name gets a
        prime, since checkpoints and random streams are keyed by name.
        """
        grid_plan = self.grid_plan
        if not (anneal_plan := grid_plan.sharp_anneals or grid_plan.smoothed_anneals):
            return []
        rescorer = replace(anneal_plan.annealer, h=self.grid.spacing)
        count = grid_plan.finalists
        shapes = (
            [*sharp, *smoothed] if grid_plan.is_hopping else [*sharp[:count], *smoothed[:count]]
        )
        best = distinct(self.team.map(lambda shape: rescorer.rescored([shape])[0], shapes))[:count]
        if grid_plan.is_hopping:
            key = stream(self.key, "smoothed")
            hopped = self.team.map(
                lambda s: rescorer.basin_hop(key, s, s.symmetry, HOPS)[0], best[: 2 * _LEADERS]
            )
            best = distinct(hopped)
        names = [shape.name for shape in best]  # the two anneal plans may use the same names
        starts = [
            shaped_start(shape.name + "'" * names[:n].count(shape.name), rescorer.heights(shape))
            for n, shape in enumerate(leading(best, grid_plan.problem))
        ]
        rescorer.forget_meshes()
        return starts

    def _starts(self, sharp: Sequence[Shape], smoothed: Sequence[Shape]) -> list[Start]:
        """Return the starts: carried ones, formulas, the anneals' best shapes and random lawns.

        `sharp` and `smoothed` are the shapes from the two kinds of anneal. Carried starts are those
        in the state's `carried`.
        """
        grid_plan, grid = self.grid_plan, self.grid
        carried = self._state["carried"].items()
        randoms = (f"random {n + 1}" for n in range(grid_plan.random_starts))
        return [
            *(given_start(name, grid, unpack(packed, grid.size)) for name, packed in carried),
            *(shaped_start(formula.name, formula.heights) for formula in grid_plan.formulas),
            *self._soft_starts(sharp, smoothed),
            *(random_start(name, self.key) for name in randoms),
        ]

    def _cool(self, system: SpinSystem, starts: list[Start]) -> Iterator[float]:
        """Cool each start into a candidate in the state's `cooled`, yielding the fraction done.

        A random start is annealed from the critical temperature. Any other only has its edges
        settled.
        """
        grid_plan = self.grid_plan
        hot = grid_plan.grid_problem.critical_temperature

        def cool(start: Start, _sub_team: Team) -> State:
            """Cool one start on one rank, and return its candidate as a dict for the checkpoint."""
            replica = system.replica(start.bits(system))
            key = stream(self.key, "cool", start.name)
            if start.is_random and grid_plan.melting_work:
                system.cool(replica, hot, grid_plan.melting_work, key)
            elif not start.is_random and grid_plan.settling_work:
                system.settle(replica, grid_plan.warm / 2, grid_plan.settling_work, key)
            system.keep(replica)
            return candidate_of(system, replica, start.name)._asdict()

        batch = math.ceil(BATCH_WORK * grid_plan.cooling.width / (grid_plan.cooling.work + 1))
        jobs = {start.name: partial(cool, start) for start in starts}
        return self.team.work_through(jobs, self._state["cooled"], batch)

    def _settle_leaders(self, system: SpinSystem, starts: list[Start]) -> Iterator[float]:
        """Settle the best cooled start for longer, into `cooled`, yielding the fraction done.

        The second best is settled too, if it is too close for the brief cooling to have ranked
        them.
        """
        grid_plan = self.grid_plan
        cooled = self._state["cooled"]

        def settle(leader: Candidate, _sub_team: Team) -> State:
            """Settle one candidate further on one rank, and return the outcome as a dict."""
            replica = system.replica(system.from_sites(leader.bits))
            system.settle(
                replica, grid_plan.warm / 4, grid_plan.leader_work, stream(self.key, "leader")
            )
            system.keep(replica)
            return candidate_of(system, replica, leader.origin)._asdict()

        best = leaders((Candidate(**cooled[start.name]) for start in starts), self._margin / 4)[
            :_LEADERS
        ]
        jobs = {f"{leader.origin}, further": partial(settle, leader) for leader in best}
        return self.team.work_through(jobs, cooled)

    def _pool(self) -> list[Candidate]:
        """Return all the candidates so far, from cooling and from finished ladders."""
        entries = list(self._state["cooled"].values())
        for ladder in self._state["tempered"].values():
            entries += ladder["pool"]
        return [Candidate(**entry) for entry in entries]

    def _temper(self, system: SpinSystem, name: str, schedule: Schedule) -> Iterator[float]:
        """Run or resume the ladder `name`, yielding the fraction done.

        A new ladder is filled from the best candidates so far. Its own candidates and measurements
        go into the state's `tempered`.
        """
        if not (state := self._state.pop("ladder", {}).get(name)):
            # A start joins if it is behind by no more than a ladder this long can make up.
            reach = (
                min(_MOST_CATCH_UP, schedule.work / system.cost.typical_sweep / 4)
                / system.grid.size
            )
            margin = reach if schedule.exchanges else math.inf
            entrants = leaders(self._pool(), margin)
            if schedule.exchanges and not self.grid_plan.grid_problem.is_small:
                # Making a replica of another lawn costs as much as many sweeps.
                entrants = entrants[:_LEADERS]
            state = SpinLadder.first_state(schedule, entrants)
        ladder = SpinLadder(system, schedule, self.team, stream(self.key, name), state)
        self._ladder = (name, ladder)
        yield from ladder.run()
        errors = ladder.estimate_errors() if schedule.fixed else None
        found = [candidate._asdict() for candidate in ladder.finish()]
        self._state["tempered"][name] = {
            "pool": found,
            "report": ladder.diagnostics(),
            "samples": ladder.samples,
            "estimate_errors": errors,
            "sweeps": round(ladder.work / system.cost.typical_sweep),
        }
        self._ladder = None
