"""A ladder of lawns on a grid, whose replicas are spins."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hopper_mpi.search.sweeps.system import Replica, SpinSystem, cooling
from hopper_mpi.search.tempering.ladder import Ladder
from hopper_mpi.search.tempering.rungs import Rungs
from hopper_mpi.search.tempering.thermodynamics import Order, Recorder, is_measured
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import State, Team

#: The least work between swaps, unless the run is very short: less drowns in overheads.
_LEAST_STEP = 4e5
#: The gaps are tuned, and the window slides, once in each round.
_USUAL_ROUNDS = 24
#: Fixed rungs are measured at each step, so they take at least this many if they have the sweeps.
_MEASUREMENTS = 4096
#: A ladder that chooses its own length first takes this many steps.
_FIRST_STEPS = 128


class Candidate(NamedTuple):
    #: For all sites, as checkpoints hold them: see `SpinSystem.to_sites`.
    bits: np.ndarray
    #: The system's estimate of P.
    probability: float
    #: The start that it grew from.
    origin: str


def candidate_of(system: SpinSystem, replica: Replica, origin: str) -> Candidate:
    estimate = system.probability(system.score(replica))
    return Candidate(system.to_sites(system.pack(replica)), estimate, origin)


def leaders(pool: Iterable[Candidate], margin: float) -> list[Candidate]:
    """The best from each start, if that is within the margin of the best of all; best first."""
    ranked = sorted(pool, key=lambda candidate: (-candidate.probability, candidate.origin))
    best: dict[str, Candidate] = {}
    for candidate in ranked:
        if candidate.probability >= ranked[0].probability - margin:
            best.setdefault(candidate.origin, candidate)
    return list(best.values())


@dataclass(frozen=True)
class Schedule:
    """How a ladder spends `work` on each rung, as its window slides down from `hot`."""

    rungs: int
    hot: float
    work: float
    fixed: tuple[float, ...] | None = None
    exchanges: bool = True
    #: With fixed temperatures: ℓ*, which sets the degrees in which order is looked for.
    leading_degree: int = 1
    #: With fixed temperatures: how often `work` may double, while some rung is not measured.
    doublings: int = 0

    @classmethod
    def until_measured(
        cls, fixed: tuple[float, ...], leading_degree: int, sweep: float, most: float
    ) -> "Schedule":
        """A run that doubles up to `most` work for each rung. `sweep` is a hot sweep's work."""
        work = _FIRST_STEPS * max(sweep, _LEAST_STEP)
        doublings = max(2, int(math.log2(most / work)))
        return cls(len(fixed), fixed[0], work, fixed, True, leading_degree, doublings)

    def total_after(self, doublings: float) -> float:
        """The work of all rungs, with their last cooling, if it doubles so many times."""
        return self.rungs * ((2**doublings + 0.2) * self.work + 1e6)

    @property
    def total(self) -> float:
        """The likely work. A ladder that may double is planned as if it did so once."""
        return self.total_after(min(self.doublings, 1))


class _Report(NamedTuple):
    """What one replica did in a step."""

    score: int
    flips: int
    movable: int
    #: The order parameter, or NaN if it was not measured.
    order: float


class SpinLadder(Ladder[Replica]):
    """Its step −1 only counts flips, which tell how to divide its work into steps."""

    def __init__(
        self, system: SpinSystem, schedule: Schedule, team: Team, key: int, state: State
    ) -> None:
        super().__init__(team, key, state, schedule.exchanges)
        self.system = system
        self.schedule = schedule
        self.origins: list[str] = state["origins"]
        #: For each rung: its sweeps in a step and its pace, then this round's sums of flips in a
        #: sweep and of movable sites.
        self.sweeps = state["sweeps"]
        self.paces = state["paces"]
        self.counts = state["counts"]
        #: The best score so far and the replica that reached it; only its rank has the bits.
        self.best: list[int] | None = state["best"]
        self.recorder = Recorder(state.get("recorder"))
        self._order = None
        if schedule.fixed:
            self._order = Order(system.grid, system.area, schedule.leading_degree)
        self.best_bits = system.from_sites(state["best_bits"])
        mine = team.mine(schedule.rungs)
        # Each is grown from the last, so those of one start are made together.
        alike = sorted(mine, key=self.origins.__getitem__)
        made = {r: system.replica(system.from_sites(state["bits"][r])) for r in alike}
        self.replicas = {r: made[r] for r in mine}

    @classmethod
    def first_state(cls, schedule: Schedule, entrants: list[Candidate]) -> State:
        """Entrants, best first, fill the ladder from its cold end, repeated as needed."""
        seated = [entrants[seat % len(entrants)] for seat in reversed(range(schedule.rungs))]
        return cls.blank_state(Rungs.new(schedule.rungs, schedule.hot), -1, 1, 1) | {
            "origins": [entrant.origin for entrant in seated],
            "sweeps": np.full(schedule.rungs, 2),  # the second sweep shows how many sites will move
            "paces": np.zeros(schedule.rungs),
            "counts": np.zeros((2, schedule.rungs)),
            "best": None,
            "best_bits": entrants[0].bits,
            "bits": [entrant.bits for entrant in seated],
        }

    @property
    def work(self) -> float:
        """The work of each rung, in all `steps`."""
        return self.schedule.work * 2 ** self.recorder.state["doublings"]

    @property
    def samples(self) -> State:
        """What each round measured. It is empty, unless the temperatures are fixed."""
        return self.recorder.state["samples"]

    def _own_state(self) -> State:
        mine = {
            r: self.system.to_sites(self.system.pack(held)) for r, held in self.replicas.items()
        }
        holder = self.best[1] % self.team.size if self.best else 0
        best = {0: self.best_bits} if self.team.rank == holder else {}
        kept = ("origins", "sweeps", "paces", "counts", "best")
        return {name: getattr(self, name) for name in kept} | {
            "recorder": self.recorder.state,
            "best_bits": self.system.to_sites(self.team.collect(best)[0]),
            "bits": self.team.collect(mine),
        }

    def _order_of(self, replica: Replica) -> float:
        """The order parameter, once a round and as often again as little work allows; or NaN."""
        every = math.ceil(4 * self.system.cost.new_replica * self.steps / self.work)
        if not self._order or self.step < 0 or (self.step + 1) % self.steps_per_round % every:
            return math.nan
        return self._order(self.system.folding.unfold(replica.spins[:, : self.system.count]))

    def _move(self, replica: Replica, rung: int, key: int) -> _Report:
        temperatures = np.full(self.sweeps[rung], self.rungs.temperatures[rung])
        flips, movable = self.system.sweep(replica, temperatures, key, float(self.paces[rung]))
        return _Report(self.system.score(replica), flips, movable, self._order_of(replica))

    def _energies(self, reports: list[_Report]) -> np.ndarray:
        scores, flips, movable, orders = map(np.array, zip(*reports, strict=True))
        if self.schedule.fixed and self.step >= 0:
            on_rungs = self.rungs.occupants
            self.recorder.add(scores[on_rungs], orders[on_rungs])
        self.counts += [flips[self.rungs.occupants] / self.sweeps, movable[self.rungs.occupants]]
        leader = int(np.argmax(scores))
        if self.best is None or scores[leader] > self.best[0]:
            self.best = [int(scores[leader]), leader]
            if leader in self.replicas:
                self.best_bits = self.system.pack(self.replicas[leader])
        return self.system.energy(scores - scores[0])

    def _record_round(self) -> None:
        assert self.best
        self.log.setdefault("best_probability", []).append(self.system.probability(self.best[0]))
        if self.schedule.fixed:
            swap_rates = self.log["swap_rates"][-1]
            self.recorder.end_round(self.system, self.rungs.temperatures, swap_rates)

    def _prepare_round(self) -> None:
        flips, movable = self.counts / self.steps_per_round
        if self.step and self.schedule.fixed:
            self._double_if_too_short()
        elif not self.step:
            # On a tiny grid, the first sweep's exchanges go over the same sites many times.
            flips = np.full_like(flips, min(flips.mean(), self.system.cost.spins))
            self._divide_work(
                self.system.cost.sweep(flips[0] * (1 if self.schedule.fixed else 0.6))
            )
        if self.step < self.steps:
            before = self.rungs.temperatures
            self._slide(flips)
            # An edge's thermal width, and so its flips, are proportional to the temperature.
            change = np.minimum(self.rungs.temperatures / before, 1)
            costs = np.array([self.system.cost.sweep(count) for count in flips * change])
            work = max(self.work / self.steps, costs.max())
            self.sweeps = np.round(work / costs).astype(int)
            self.paces = 3 / np.maximum(movable * change, 1)
        self.counts[:] = 0

    def _double_if_too_short(self) -> None:
        if self.step < self.steps or self.recorder.state["doublings"] == self.schedule.doublings:
            return
        if not is_measured(self.samples, self.system.cold).all():
            self.recorder.join_rounds()
            self.steps_per_round *= 2

    def _divide_work(self, sweep: float) -> None:
        """Into rounds, each an even number of steps with at least one such sweep in a step."""
        work = self.schedule.work
        if self.schedule.doublings:
            self.rounds = _FIRST_STEPS // 4
            self.steps_per_round = 4
            return
        fewest = _MEASUREMENTS if self.schedule.fixed else 2 * _USUAL_ROUNDS
        steps = max(4, round(work / max(sweep, min(_LEAST_STEP, work / fewest))))
        self.rounds = min(max(_USUAL_ROUNDS, int(steps**0.5)), steps // 2)
        self.steps_per_round = 2 * round(steps / self.rounds / 2)

    def _slide(self, flips: np.ndarray) -> None:
        schedule = self.schedule
        if schedule.fixed:
            self.rungs.temperatures = np.array(sorted(schedule.fixed, reverse=True))
            return
        coldest = min(self.system.cold, schedule.hot / 4)
        if not schedule.exchanges:
            self.rungs.strides[:] = 0
        lowest_top = self.rungs.lowest_top(schedule.hot, coldest, flips)
        progress = np.array(self.step / (self.steps - self.steps_per_round))
        top = float(cooling(schedule.hot, lowest_top, progress))
        self.rungs.place(top, coldest, flips * top / self.rungs.temperatures[0])

    def estimate_errors(self) -> np.ndarray:
        """For the lawn on each rung, the system's estimate of P minus the exact P."""
        system = self.system
        errors = {}
        for r, replica in self.replicas.items():
            estimate = system.probability(system.score(replica))
            errors[r] = estimate - system.exact_probability(replica)
        return np.array(self.team.collect(errors))[self.rungs.occupants]

    def finish(self) -> list[Candidate]:
        """Cool the best state seen, and the coldest quarter of the replicas, into candidates.

        Without exchanges, every replica is an anneal of its own, and is cooled.
        """
        rung_of = np.argsort(self.rungs.occupants)
        results = {}
        for r, replica in self.replicas.items():
            hot = self.rungs.temperatures[rung_of[r]]
            key = stream(self.key, "finish", r)
            if not self.schedule.exchanges or 4 * (rung_of[r] + 1) > 3 * len(rung_of):
                self.system.cool(replica, hot, self.schedule.work / 10, key)
                results[r] = candidate_of(self.system, replica, self.origins[r])
            if self.best and r == self.best[1]:
                self.system.reshape(replica, self.best_bits)
                self.system.descend(replica, stream(self.key, "best"))
                results[-1] = candidate_of(self.system, replica, self.origins[r])
        return self.team.collect(results)

    def diagnostics(self) -> State:
        facts = {"grid": self.system.grid.name, "sites": self.system.grid.size}
        return facts | super().diagnostics()
