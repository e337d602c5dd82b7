"""Replica exchange on a lawn that is held as spins on a grid, which `grid_search.py` runs.

A lawn is the region on which the grasshopper must land, and P is the chance that a jump from it
succeeds. A *score* is an integer that rises with P, and falls with the energy. A *start* is a named
lawn that entered the search.

A *ladder* has a replica on each *rung*, or temperature. In one *step* each replica makes some Monte
Carlo sweeps, and then rungs try to swap. Usually the rungs cover a window of temperatures, which
slides down after each *round* of steps, to find the best lawn. With *fixed* temperatures they stay
where they are, and thermal averages are measured. Lengths are budgeted in *work*: a count of
operations, in about nanoseconds (`sweeps/cost.py`).

`system` holds the couplings and moves the replicas. `system.cost.sweep(n)` is the work of a sweep
with n flips, and `system.cold` is the temperature below which cooling gains nothing. `bits` are
packed spins. Rung 0 is the hottest, and `rungs.occupants` lists the replica on each rung. A rung is
*measured* once it has enough independent samples for its errors to be trusted. A `key` seeds a
random stream, and a `state` is a dict that a checkpoint can store. `team.collect` merges all the
MPI ranks' dicts into one list, in order of their keys.

A grid is a set of sites that stands for the sphere, with a spin of +1 on the lawn and −1 off it. A
jump is a hop of a fixed angle in a random direction. A team is the MPI ranks that share the search
for the best lawn.
"""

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

#: The least work of a rung between swaps, unless the run is very short. With less, the overhead of
#: a step would dominate.
_LEAST_STEP = 4e5
#: The rounds of a run, unless it is very short or long. More slide the window more smoothly, but
#: each has fewer swaps from which to tune the gaps.
_USUAL_ROUNDS = 24
#: Fixed rungs are measured once a step, so they take at least this many steps if their work allows
#: a sweep in each.
_MEASUREMENTS = 4096
#: The steps of a ladder that chooses its own length, before it first doubles.
_FIRST_STEPS = 128
#: The exchanges to propose in a sweep for each movable site, where the area is conserved.
_PROPOSALS_A_SITE = 3
#: The place of the score in `SpinLadder.best`, which checkpoints store as a list.
_SCORE = 0
#: The place there of the replica's number.
_REPLICA = 1


class Candidate(NamedTuple):
    """A lawn that may be the search's answer. Checkpoints store its fields by name."""

    #: The packed colours of all sites, as checkpoints hold them: see `SpinSystem.to_sites`.
    bits: np.ndarray
    #: The system's estimate of P.
    probability: float
    #: The name of the start that it grew from.
    origin: str


def candidate_of(system: SpinSystem, replica: Replica, origin: str) -> Candidate:
    """Return the replica's present lawn, as a candidate from the start named `origin`."""
    estimate = system.probability(system.score(replica))
    return Candidate(system.to_sites(system.pack(replica)), estimate, origin)


def leaders(pool: Iterable[Candidate], margin: float) -> list[Candidate]:
    """Return the best candidate from each start, best first, if within `margin` of the best P.

    `grid_search.py` picks with this the lawns that enter a ladder, and those that it returns. One
    for each start keeps them varied.
    """
    ranked = sorted(pool, key=lambda candidate: (-candidate.probability, candidate.origin))
    best: dict[str, Candidate] = {}
    for candidate in ranked:
        if candidate.probability >= ranked[0].probability - margin:
            best.setdefault(candidate.origin, candidate)
    return list(best.values())


@dataclass(frozen=True)
class Schedule:
    """The plan of one ladder: its temperatures and its length."""

    rungs: int
    #: The temperature at which the hottest rung begins.
    hot: float
    #: The work of each rung, before any doubling.
    work: float
    #: Temperatures to be held and measured, or None for a sliding window.
    fixed: tuple[float, ...] | None = None
    #: Whether rungs swap. If not, all have one temperature, and each is an independent anneal.
    exchanges: bool = True
    #: With fixed temperatures: the harmonic degree that the jump rewards most, which sets the
    #: degrees in which order is looked for.
    leading_degree: int = 1
    #: With fixed temperatures: how often `work` may double, while some rung is not measured.
    doublings: int = 0

    @classmethod
    def until_measured(
        cls, fixed: tuple[float, ...], leading_degree: int, sweep: float, most: float
    ) -> "Schedule":
        """Return a schedule at `fixed` temperatures that doubles until every rung is measured.

        `sweep` is the work of one hot sweep. `most` limits the work of each rung, though two
        doublings are always allowed.
        """
        work = _FIRST_STEPS * max(sweep, _LEAST_STEP)
        doublings = max(2, int(math.log2(most / work)))
        return cls(len(fixed), fixed[0], work, fixed, True, leading_degree, doublings)

    def total_after(self, doublings: float) -> float:
        """Return the work of all rungs, with their final cooling, after `doublings` doublings.

        Each rung is allowed 0.2 × `work` for that cooling, and a fixed overhead of about a
        millisecond.
        """
        return self.rungs * ((2**doublings + 0.2) * self.work + 1e6)

    @property
    def total(self) -> float:
        """Return the likely work. A ladder that may double is planned as if it did so once."""
        return self.total_after(min(self.doublings, 1))


class _Report(NamedTuple):
    """What one replica did in a step."""

    score: int
    #: The flips made in all its sweeps.
    flips: int
    #: The sites that could move in its last sweep.
    movable: int
    #: The order parameter, or NaN if it was not measured.
    order: float


class SpinLadder(Ladder[Replica]):
    """A ladder whose replicas are spins.

    It begins with a trial step, number −1, which only counts flips. Those give the cost of a sweep,
    and so how to divide the work into steps.
    """

    def __init__(
        self, system: SpinSystem, schedule: Schedule, team: Team, key: int, state: State
    ) -> None:
        """Start from a `first_state`, or resume from a `snapshot`, on the MPI ranks of `team`.

        Each rank rebuilds only its own replicas, from the packed spins in `state`.
        """
        super().__init__(team, key, state, schedule.exchanges)
        self.system = system
        self.schedule = schedule
        #: For each replica, the start that it grew from.
        self.origins: list[str] = state["origins"]
        #: For each rung, the sweeps in a step.
        self.sweeps = state["sweeps"]
        #: For each rung, how often each pair of sites is proposed for exchange in a sweep.
        self.paces = state["paces"]
        #: Shape (2, rungs): this round's sums of flips per sweep, and of movable sites.
        self.counts = state["counts"]
        #: The best score so far, and the replica that reached it. Only that replica's rank has the
        #: up-to-date `best_bits`.
        self.best: list[int] | None = state["best"]
        self.recorder = Recorder(state.get("recorder"))
        self._order = None
        if schedule.fixed:
            self._order = Order(system.grid, system.area, schedule.leading_degree)
        self.best_bits = system.from_sites(state["best_bits"])
        mine = team.mine(schedule.rungs)
        # A replica is derived from the last one made, so those of one start are made together.
        alike = sorted(mine, key=self.origins.__getitem__)
        made = {r: system.replica(system.from_sites(state["bits"][r])) for r in alike}
        self.replicas = {r: made[r] for r in mine}

    @classmethod
    def first_state(cls, schedule: Schedule, entrants: list[Candidate]) -> State:
        """Return the starting state. `entrants`, best first, fill the ladder from its cold end.

        They are repeated if there are more rungs than entrants.
        """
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
        """Return the work of each rung over all `steps`, with the doublings so far."""
        return self.schedule.work * 2 ** self.recorder.state["doublings"]

    @property
    def samples(self) -> State:
        """Return what each round measured. It is empty unless the temperatures are fixed."""
        return self.recorder.state["samples"]

    def _own_state(self) -> State:
        """Return the rest of a checkpoint, with every replica's spins. All ranks must call this."""
        mine = {
            r: self.system.to_sites(self.system.pack(held)) for r, held in self.replicas.items()
        }
        holder = self.best[_REPLICA] % self.team.size if self.best else 0
        best = {0: self.best_bits} if self.team.rank == holder else {}
        kept = ("origins", "sweeps", "paces", "counts", "best")
        return {name: getattr(self, name) for name in kept} | {
            "recorder": self.recorder.state,
            "best_bits": self.system.to_sites(self.team.collect(best)[0]),
            "bits": self.team.collect(mine),
        }

    def _order_of(self, replica: Replica) -> float:
        """Return the replica's order parameter, or NaN if this step does not measure it.

        With fixed temperatures it is measured in the last step of a round, and at intervals that
        keep its cost, taken as that of a new replica, to about a quarter of the work. The order
        parameter is the largest share of the lawn's power in one degree of spherical harmonics.
        """
        every = math.ceil(4 * self.system.cost.new_replica * self.steps / self.work)
        if not self._order or self.step < 0 or (self.step + 1) % self.steps_per_round % every:
            return math.nan
        return self._order(self.system.folding.unfold(replica.spins[:, : self.system.count]))

    def _move(self, replica: Replica, rung: int, key: int) -> _Report:
        """Make one step's sweeps of `replica` at this rung's temperature, and report on them."""
        temperatures = np.full(self.sweeps[rung], self.rungs.temperatures[rung])
        flips, movable = self.system.sweep(replica, temperatures, key, float(self.paces[rung]))
        return _Report(self.system.score(replica), flips, movable, self._order_of(replica))

    def _energies(self, reports: list[_Report]) -> np.ndarray:
        """Return each replica's energy relative to replica 0, and record the step.

        This also updates the measurements, the `counts` and the best lawn so far.
        """
        scores, flips, movable, orders = map(np.array, zip(*reports, strict=True))
        if self.schedule.fixed and self.step >= 0:
            on_rungs = self.rungs.occupants
            self.recorder.add(scores[on_rungs], orders[on_rungs])
        self.counts += [flips[self.rungs.occupants] / self.sweeps, movable[self.rungs.occupants]]
        leader = int(np.argmax(scores))
        if self.best is None or scores[leader] > self.best[_SCORE]:
            self.best = [int(scores[leader]), leader]
            if leader in self.replicas:
                self.best_bits = self.system.pack(self.replicas[leader])
        return self.system.energy(scores - scores[0])

    def _record_round(self) -> None:
        """Log the best P so far and, with fixed temperatures, the round's averages."""
        assert self.best
        self.log.setdefault("best_probability", []).append(
            self.system.probability(self.best[_SCORE])
        )
        if self.schedule.fixed:
            swap_rates = self.log["swap_rates"][-1]
            self.recorder.end_round(self.system, self.rungs.temperatures, swap_rates)

    def _prepare_round(self) -> None:
        """Set the next round's temperatures, sweeps and paces, from the last round's flips.

        Every rung gets about the same work in a step, so colder rungs make more sweeps.
        """
        flips, movable = self.counts / self.steps_per_round
        if self.step and self.schedule.fixed:
            self._double_if_too_short()
        elif not self.step:
            # On a tiny grid, the first sweep's exchanges go over the same sites many times.
            flips = np.full_like(flips, min(flips.mean(), self.system.cost.spins))
            # A sliding window cools, so its sweeps are taken to flip 0.6 as many spins as the
            # trial's.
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
            self.paces = _PROPOSALS_A_SITE / np.maximum(movable * change, 1)
        self.counts[:] = 0

    def _double_if_too_short(self) -> None:
        """Double the length of a finished run, if a rung is not measured and doublings remain."""
        if self.step < self.steps or self.recorder.state["doublings"] == self.schedule.doublings:
            return
        if not is_measured(self.samples, self.system.cold).all():
            self.recorder.join_rounds()
            self.steps_per_round *= 2

    def _divide_work(self, sweep: float) -> None:
        """Set `rounds` and `steps_per_round`, where `sweep` is the work of one sweep.

        A step should hold at least one sweep. A round has an even number of steps, so that it tries
        each gap equally often.
        """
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
        """Set the next round's temperatures, given each rung's `flips` in a sweep.

        Unless they are fixed, the hottest follows the `cooling` curve, so that the coldest reaches
        `system.cold`, or a quarter of `hot` if that is lower, in the last round.
        """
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
        """Return, for the lawn on each rung, the system's estimate of P minus the exact P.

        The estimate uses rounded couplings, so `grid_search.py` subtracts these from each rung's
        mean P. All ranks must call this.
        """
        system = self.system
        errors = {}
        for r, replica in self.replicas.items():
            estimate = system.probability(system.score(replica))
            errors[r] = estimate - system.exact_probability(replica)
        return np.array(self.team.collect(errors))[self.rungs.occupants]

    def finish(self) -> list[Candidate]:
        """Return candidates, by cooling the coldest quarter of the replicas and the best lawn seen.

        Without exchanges, every replica is an anneal of its own, and is cooled. The replicas are
        overwritten.
        """
        rung_of = np.argsort(self.rungs.occupants)
        results = {}
        for r, replica in self.replicas.items():
            hot = self.rungs.temperatures[rung_of[r]]
            key = stream(self.key, "finish", r)
            if not self.schedule.exchanges or 4 * (rung_of[r] + 1) > 3 * len(rung_of):
                self.system.cool(replica, hot, self.schedule.work / 10, key)
                results[r] = candidate_of(self.system, replica, self.origins[r])
            if self.best and r == self.best[_REPLICA]:
                self.system.reshape(replica, self.best_bits)
                self.system.descend(replica, stream(self.key, "best"))
                results[-1] = candidate_of(self.system, replica, self.origins[r])
        return self.team.collect(results)

    def diagnostics(self) -> State:
        """Return the ladder's log, with the name and size of its grid."""
        facts = {"grid": self.system.grid.name, "sites": self.system.grid.size}
        return facts | super().diagnostics()
