"""The loop of replica exchange, shared among the MPI ranks of a *team*.

A *ladder* has a replica on each *rung*, and each rung has a temperature. In one *step*, every
replica moves at its rung's temperature, and then neighbouring rungs try to trade temperatures.
After each *round* of steps, the temperatures are chosen anew. `spins.py` and `soft.py` supply the
two kinds of replica. A `State` is a dict that a checkpoint can store.

Rung 0 is the hottest, and a *gap* lies between two neighbouring rungs. `rungs.occupants` lists the
replica on each rung, and `rungs.tally` counts each gap's swaps tried and made. A *report* is
whatever a subclass's `_move` returns. A `key` seeds a random stream. `team.collect` merges all the
MPI ranks' dicts into one list, in order of their keys.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, Generic, TypeVar

import numpy as np

from hopper_mpi.search.tempering.rungs import Rungs
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import State, Team

#: The type of one replica, which each subclass chooses.
Replica = TypeVar("Replica")


class Ladder(ABC, Generic[Replica]):
    """The base of both ladders. Replica r lives on rank r mod size, and all else on every rank."""

    #: This rank's replicas, by number. Each kind of ladder makes its own from the state.
    replicas: dict[int, Replica]

    def __init__(self, team: Team, key: int, state: State, exchanges: bool = True) -> None:
        """Start or resume from `state`: a `snapshot`, or a `blank_state` with a subclass's keys.

        `key` seeds the random streams. Without `exchanges`, the replicas are independent anneals.
        """
        self.team = team
        self.key = key
        self.exchanges = exchanges
        self.rounds: int = state["rounds"]
        self.steps_per_round: int = state["steps_per_round"]
        self.step: int = state["step"]
        self.rungs = Rungs(**state["rungs"])
        #: Under each name, a row for each finished round.
        self.log: dict[str, list] = state["log"]

    @staticmethod
    def blank_state(rungs: Rungs, step: int, rounds: int, steps_per_round: int) -> State:
        """Return the state that all ladders have, with an empty log.

        `step` is the next to be taken. One below 0 is a trial step, which tries no swaps. `rungs`
        holds the temperatures and their occupants. The run has `rounds` rounds of `steps_per_round`
        steps. Subclasses add their own keys to make a first state.
        """
        counts = {"step": step, "rounds": rounds, "steps_per_round": steps_per_round}
        return counts | {"rungs": asdict(rungs), "log": {"temperatures": [], "swap_rates": []}}

    @abstractmethod
    def _move(self, replica: Replica, rung: int, key: int) -> Any:
        """Move `replica` in place for one step at this rung's temperature, and return a report."""

    @abstractmethod
    def _energies(self, reports: list[Any]) -> np.ndarray:
        """Return each replica's energy, in the units of the temperatures, from all the reports."""

    @abstractmethod
    def _record_round(self) -> None:
        """Note whatever else a finished round has shown."""

    @abstractmethod
    def _prepare_round(self) -> None:
        """Choose the temperatures of the next round, if there is one."""

    @abstractmethod
    def _own_state(self) -> State:
        """Return the replicas of all ranks, and whatever else the subclass needs to resume."""

    @property
    def steps(self) -> int:
        """Return the count of steps in the whole run."""
        return self.rounds * self.steps_per_round

    def snapshot(self) -> State:
        """Return a state from which any team resumes with the same result. All ranks must call.

        Checkpoints store it.
        """
        counts = self.blank_state(self.rungs, self.step, self.rounds, self.steps_per_round)
        return counts | {"log": self.log} | self._own_state()

    def run(self) -> Iterator[float]:
        """Move and swap, yielding the fraction done after each step."""
        while self.step < self.steps:
            rung_of = np.argsort(self.rungs.occupants)
            reports = {
                r: self._move(replica, rung_of[r], stream(self.key, self.step, r))
                for r, replica in self.replicas.items()
            }
            energies = self._energies(self.team.collect(reports))
            if self.step >= 0 and self.exchanges:
                self.rungs.swap(energies, self.step, np.random.default_rng([self.key, self.step]))
            self.step += 1
            if self.step % self.steps_per_round == 0:
                self._end_round()
            yield self.step / self.steps

    def _end_round(self) -> None:
        """Log the round and tune the gaps, unless it was only a trial step. Prepare the next."""
        if self.step:
            tried, made, _ = self.rungs.tally
            self.log["temperatures"].append(self.rungs.temperatures)
            self.log["swap_rates"].append(made / np.maximum(tried, 1))
            self._record_round()
            self.rungs.tune()
        self._prepare_round()
        self.rungs.tally[:] = 0

    def diagnostics(self) -> State:
        """Return the log, with a row for each round, and how well the rungs exchanged.

        The mean swap rate is over the second half of the rounds, by when the gaps are tuned. A
        result keeps these, so that a user can see whether the ladder mixed.
        """
        rows = {name: np.array(values) for name, values in self.log.items()}
        tuned = rows["swap_rates"][len(rows["swap_rates"]) // 2 :]
        if not (tuned.size and self.exchanges):
            return {name: values for name, values in rows.items() if name != "swap_rates"}
        return rows | {"mean_swap_rate": float(tuned.mean()), "round_trips": self.rungs.round_trips}
