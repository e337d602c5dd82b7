"""The search at one point: anneal soft lawns, cool every start on the grid, and temper the best."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hopper_mpi.grids.folding import Folding, fold, wheel
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF, cap_sine
from hopper_mpi.model.lawns import highest, lawn_from, to_lawns
from hopper_mpi.model.probability import probability
from hopper_mpi.outlines.outline import RIVALS
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.soft.census import LABYRINTH, Census
from hopper_mpi.search.soft.shapes import Shape, Symmetry, distinct
from hopper_mpi.search.starts import Heights, Offer, Start, given_start, random_start, shaped_start
from hopper_mpi.search.sweeps.system import SpinSystem, unpack
from hopper_mpi.search.tempering.ladder import Candidate, Ladder, Schedule, candidate_of, leaders
from hopper_mpi.search.tempering.thermodynamics import rung_table
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import BATCH_WORK, State, Team

#: Soft lawns and the grid can each misjudge the difference between two shapes by this much P.
MISJUDGED = 2e-4
CHECKPOINT_VERSION = 4


@dataclass(frozen=True, eq=False)
class Found:
    lawns: np.ndarray
    #: The grid's.
    probability: float
    #: The start that won.
    origin: str
    diagnostics: State
    #: With no anneals: the best from other starts, for sharpening. Packed, shape (n, layers, N/8).
    runners_up: np.ndarray
    #: The record of the anneals, as docs/format.md lists it. Empty if there were none.
    census: State = field(default_factory=dict)
    #: With a list of temperatures: see `rung_table`.
    rungs: State = field(default_factory=dict)

    @property
    def rivals(self) -> np.ndarray:
        """The other lawns that outlines start from, unpacked."""
        packed = self.census.get("lawns", self.runners_up)
        return np.unpackbits(packed, axis=2, count=self.lawns.shape[1])


def first_state(carried: dict[str, np.ndarray]) -> State:
    """`carried` holds further starts by name: their colours on the job's grid, packed."""
    steps: State = {"annealed": {}, "cooled": {}, "tempered": {}}
    return {"version": CHECKPOINT_VERSION, "carried": carried} | steps


class Search:
    """A search that can stop at any pause, and resume on any team with the same result.

    It never ends below an offer that has a P.
    """

    def __init__(
        self, recipe: Recipe, grid: Grid, seed: int, team: Team, offers: Sequence[Offer] = ()
    ) -> None:
        self.recipe = recipe
        self.grid = grid
        self.team = team
        self.offers = list(offers)
        self.key = stream(seed, recipe.problem)
        self._margin = MISJUDGED / cap_sine(recipe.posed.area)
        self._state = first_state({})
        self._ladder: tuple[str, Ladder] | None = None

    def snapshot(self) -> State:
        if not self._ladder:
            return self._state
        return self._state | {"ladder": {self._ladder[0]: self._ladder[1].snapshot()}}

    def restore(self, state: State | None) -> None:
        self._state = state or self._state

    def run(self) -> Found:
        recipe = self.recipe
        total = self.recipe.work
        done = 0.0

        def follow(step: Iterator[float], work: float) -> None:
            nonlocal done
            for fraction in step:
                self.team.pause(self.snapshot, min((done + fraction * work) / total, 1))
            done += work

        for number, census in enumerate(recipe.censuses):
            state = self._state["annealed"].setdefault(str(number), {})
            work = sum(share.work for share in census.shares)
            follow(census.run(self.team, state, stream(self.key, number)), work)
            census.annealer.forget_meshes()
        starts = self._starts()
        record = self._record()
        for census in recipe.censuses:
            census.annealer.forget_meshes()
        # The field on holes costs as much as ten replicas. A search can do without it, a mean not.
        as_holes = recipe.posed.area > HALF and recipe.is_measuring
        system = SpinSystem(recipe.landscape.cost, self._folding(), self.team, as_holes)
        follow(self._cool(system, starts), recipe.cooling.work)
        if "tempering" in recipe.ladders:
            follow(self._settle_leaders(system, starts), recipe.leader_work)
        for name, schedule in recipe.ladders.items():
            if name not in self._state["tempered"]:
                follow(self._temper(system, name, schedule), schedule.total)
        # Anneals have rivals of their own.
        wanted = 1 if record or recipe.problem.symmetry else self._rivals
        best = leaders(self._pool(), self._margin)[:wanted]
        lawns = [system.lawns_on(self.grid, system.from_sites(leader.bits)) for leader in best]
        lawns = list(map(self._at_its_area, lawns))
        rungs = self._rungs(system)
        del system  # its couplings are large, and scoring needs room
        return replace(self._outcome(lawns, best[0].origin, len(starts), record), rungs=rungs)

    def _folding(self) -> Folding:
        problem = self.recipe.problem
        antipodal = problem.setup.is_antipodal
        if not (folds := problem.symmetry):
            return fold(self.grid, antipodal)
        fewest = math.ceil(2 * folds / problem.area)  # so that each sector holds some of the lawn
        return wheel(max(self.grid.size, fewest), folds, antipodal)

    def _at_its_area(self, lawns: np.ndarray) -> np.ndarray:
        """Above a half, the search was for the complement. Rounding may leave that a site off."""
        if (area := self.recipe.posed.area) <= HALF:
            return lawns
        return highest(-lawns[0].astype(np.int8), area).astype(np.uint8)[None]

    def _rungs(self, system: SpinSystem) -> State:
        """What the ladder measured, for the posed problem. It is empty if nothing was measured."""
        ladder = self._state["tempered"].get("tempering", {})
        if not ladder.get("samples"):
            return {}
        posed = self.recipe.posed
        sites = system.grid.size / (self.recipe.problem.symmetry or 1)
        table = rung_table(ladder["samples"], sites, system.cold)
        # The estimate of P has nearly the same error for all the lawns of one temperature.
        means = table["mean_probability"] - ladder["estimate_errors"]
        table["mean_probability"] = self.recipe.as_posed(means)
        table["mean_error"] *= posed.jump.scale * self.recipe.problem.area / posed.area
        return table | {"sweeps": ladder["sweeps"]}

    @property
    def _rivals(self) -> int:
        """A fine pattern's outline is costly, and its rivals are much alike."""
        landscape = self.recipe.landscape
        most = RIVALS // 4 if landscape.leading_degree > LABYRINTH else RIVALS
        return min(most, landscape.settings.finalists * (2 if self.recipe.censuses else 1))

    def _shapes(self, number: int) -> list[Shape]:
        """The shapes of a census that are close enough to be its best."""
        shapes = Census.shapes(self._state["annealed"][str(number)])
        least = shapes[0].probability - self._margin
        return [shape for shape in shapes if shape.probability >= least]

    def _heights(self, shape: Shape) -> Heights:
        annealer = self.recipe.censuses[0].annealer
        return annealer.mesh(Symmetry(shape.symmetry.folds), annealer.judged_size).sampler(
            shape.heights
        )

    def _soft_starts(self) -> list[Start]:
        """The grid's smoothing ranks shapes in its own way, so they are judged again with it."""
        censuses = self.recipe.censuses
        count = self.recipe.landscape.settings.finalists
        smoothed = replace(censuses[0].annealer, h=self.grid.spacing)
        shapes = [shape for n in range(len(censuses)) for shape in self._shapes(n)[:count]]
        best = distinct(smoothed.judged([shape])[0] for shape in shapes)[:count]
        names = [shape.name for shape in best]  # two censuses number their chains alike
        least = best[0].probability - self._margin
        return [
            shaped_start(shape.name + "'" * names[:n].count(shape.name), self._heights(shape))
            for n, shape in enumerate(best)
            if shape.probability >= least
        ]

    def _starts(self) -> list[Start]:
        recipe, grid = self.recipe, self.grid
        sign = -1 if recipe.posed.area > HALF else 1
        starts = [given_start(offer.name, grid, sign * offer.colours) for offer in self.offers]
        for name, packed in self._state["carried"].items():
            starts.append(given_start(name, grid, unpack(packed, grid.size)))
        for formula in recipe.formulas:
            heights = partial(formula.heights, recipe.problem.setup.layers)
            starts.append(shaped_start(formula.name, heights))
        if recipe.censuses:
            starts += self._soft_starts()
        names = (f"random {n + 1}" for n in range(recipe.random_starts))
        return starts + [random_start(name, self.key) for name in names]

    def _record(self) -> State:
        """The best shapes go on uncooled, since the grid would draw them to its own liking."""
        if not self.recipe.censuses:
            return {}
        problem = self.recipe.problem
        shapes = self._shapes(0)
        lawns = []
        for shape in shapes[: self._rivals]:
            layers = self._heights(shape)(self.grid.points)
            colours = np.array([lawn_from(layer, self.grid, problem) for layer in layers])
            lawns.append(self._at_its_area(to_lawns(colours)))
        estimates = np.array([shape.probability for shape in shapes])
        return {
            "anneals": self.recipe.censuses[0].anneals,
            "estimates": self.recipe.as_posed(estimates),
            "hits": np.array([shape.hits for shape in shapes]),
            "amplitudes": np.array([shape.amplitudes for shape in shapes], np.float32),
            "lawns": np.packbits(lawns, axis=2),
        }

    def _cool(self, system: SpinSystem, starts: list[Start]) -> Iterator[float]:
        recipe = self.recipe
        hot = recipe.landscape.critical_temperature

        def cool(start: Start, _crew: Team) -> State:
            replica = system.replica(start.bits(system))
            key = stream(self.key, "cool", start.name)
            if start.is_random and recipe.melting_work:
                system.cool(replica, hot, recipe.melting_work, key)
            elif not start.is_random and recipe.settling_work:
                system.settle(replica, recipe.warm / 2, recipe.settling_work, key)
            system.keep(replica)
            return candidate_of(system, replica, start.name)._asdict()

        batch = math.ceil(BATCH_WORK * recipe.cooling.width / (recipe.cooling.work + 1))
        jobs = {start.name: partial(cool, start) for start in starts}
        return self.team.work_through(jobs, self._state["cooled"], batch)

    def _settle_leaders(self, system: SpinSystem, starts: list[Start]) -> Iterator[float]:
        """The best start, and the second if it is too close for a brief cooling to have ranked."""
        recipe = self.recipe
        cooled = self._state["cooled"]

        def settle(leader: Candidate, _crew: Team) -> State:
            replica = system.replica(system.from_sites(leader.bits))
            system.settle(replica, recipe.warm / 4, recipe.leader_work, stream(self.key, "leader"))
            system.keep(replica)
            return candidate_of(system, replica, leader.origin)._asdict()

        best = leaders((Candidate(**cooled[start.name]) for start in starts), self._margin / 4)[:2]
        jobs = {f"{leader.origin}, further": partial(settle, leader) for leader in best}
        return self.team.work_through(jobs, cooled)

    def _pool(self) -> list[Candidate]:
        entries = list(self._state["cooled"].values())
        for ladder in self._state["tempered"].values():
            entries += ladder["pool"]
        return [Candidate(**entry) for entry in entries]

    def _temper(self, system: SpinSystem, name: str, schedule: Schedule) -> Iterator[float]:
        if not (state := self._state.pop("ladder", {}).get(name)):
            # A start joins if it is behind by no more than a ladder this long can make up.
            reach = min(6, schedule.work / system.cost.typical_sweep / 4) / system.grid.size
            margin = reach if schedule.exchanges else math.inf
            state = Ladder.first_state(schedule, leaders(self._pool(), margin))
        ladder = Ladder(system, schedule, self.team, stream(self.key, name), state)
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

    def _outcome(self, lawns: list[np.ndarray], origin: str, starts: int, record: State) -> Found:
        best = lawns[0]
        exact = probability(self.grid, lawns[0], self.recipe.posed.jump, self.team)
        for offer in self.offers:
            if offer.probability is not None and offer.probability > exact:
                best = to_lawns(offer.colours)
                exact = offer.probability
                origin = offer.name
        reports = enumerate(ladder["report"] for ladder in self._state["tempered"].values())
        facts = {"starts": starts} | {f"ladder_{n}": report for n, report in reports}
        return Found(best, exact, origin, facts, np.packbits(lawns, axis=2)[1:], record)
