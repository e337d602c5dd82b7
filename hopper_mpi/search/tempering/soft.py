"""A ladder of soft lawns, which begin as noise and cool through their melting point."""

import math

import numpy as np

from hopper_mpi.search.soft.langevin import DAMPED_VELOCITY, SoftSystem
from hopper_mpi.search.tempering.ladder import Ladder
from hopper_mpi.search.tempering.rungs import Rungs
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import State, Team

#: The Langevin steps between swaps. A replica forgets its energy in about so many.
MOVES_A_STEP = 20
#: The temperatures are lowered once in each of so many rounds.
ROUNDS = 8
#: The hottest rung begins at this multiple of the melting point, where defects come and go.
_FIRST_HOTTEST = 1.1
#: The coldest rung ends at this multiple of it, where defects no longer move.
_LAST_COLDEST = 0.55
#: The values of M·T at which melting is looked for. At the first, the noise is as strong as a whole
#: lawn's potential. At the last it is a few hundred times weaker in power.
SCANNED = np.geomspace(0.4, 0.002, 24)
#: At each of those, a new replica first takes so many steps to forget its start.
SETTLING_MOVES = 60
#: Its energy is then sampled until this many harmonics have been seen, which gives it to 3%.
_SAMPLED_HARMONICS = 2000


def scan_samples(size: int) -> int:
    """How many energies are averaged at each scanned temperature, for a system of M harmonics."""
    return math.ceil(_SAMPLED_HARMONICS / size)


def melting_point(system: SoftSystem, key: int, team: Team) -> float:
    """The temperature at which half of the heat of ordering has been given off.

    M springs would hold the energy M·T/2. A lawn's excess over that is level while it is ordered,
    rises as it melts, and falls again in the liquid, where some of its springs are slack. The runs
    are short, so this lies somewhat below the temperature at which whole stripes would break up.
    """
    temperatures = SCANNED / system.size

    def excess(n: int) -> float:
        replica = system.noise(stream(key, n))
        moves = [SETTLING_MOVES] + [MOVES_A_STEP] * scan_samples(system.size)
        energies = [
            system.move(replica, temperatures[n], count, stream(key, n, turn), DAMPED_VELOCITY)
            for turn, count in enumerate(moves)
        ]
        return float(np.mean(energies[1:]) - SCANNED[n] / 2)

    excesses = np.array(team.map(excess, range(len(temperatures))))
    peak = int(excesses[:-1].argmax())
    half = (excesses[peak] + excesses[peak + 1 :].min()) / 2
    below = peak + 1 + int(np.argmax(excesses[peak + 1 :] <= half))
    pair = [below, below - 1]
    return float(np.interp(half, excesses[pair], temperatures[pair]))


class SoftLadder(Ladder[np.ndarray]):
    """Its rungs span as much as they can connect. That window slides down, round by round."""

    def __init__(self, system: SoftSystem, team: Team, key: int, state: State) -> None:
        super().__init__(team, key, state)
        self.system = system
        self.melting_point: float = state["melting_point"]
        #: After each round: the x of the replica that had the lowest energy.
        self.leaders: list[np.ndarray] = state["leaders"]
        self._leader = 0
        saved = state.get("replicas")
        self.replicas = {
            r: saved[r].copy() if saved else system.noise(stream(key, "noise", r))
            for r in team.mine(len(self.rungs.occupants))
        }
        if not saved:
            self._prepare_round()

    @classmethod
    def first_state(cls, rungs: int, moves: int, melting: float) -> State:
        """For so many Langevin steps of each replica. A round tries each gap equally often."""
        steps_per_round = 2 * math.ceil(moves / (2 * MOVES_A_STEP * ROUNDS))
        state = cls.blank_state(Rungs.new(rungs, melting), 0, ROUNDS, steps_per_round)
        return state | {"melting_point": melting, "leaders": []}

    def _own_state(self) -> State:
        replicas = self.team.collect({r: held.copy() for r, held in self.replicas.items()})
        return {"melting_point": self.melting_point, "leaders": self.leaders, "replicas": replicas}

    def _move(self, replica: np.ndarray, rung: int, key: int) -> float:
        return self.system.move(replica, self.rungs.temperatures[rung], MOVES_A_STEP, key)

    def _energies(self, reports: list[float]) -> np.ndarray:
        self._leader = int(np.argmin(reports))
        return np.array(reports)

    def _record_round(self) -> None:
        mine = {r: held[0].copy() for r, held in self.replicas.items() if r == self._leader}
        self.leaders += self.team.collect(mine)

    def _prepare_round(self) -> None:
        if self.step == self.steps:
            return
        hottest, coldest = _FIRST_HOTTEST * self.melting_point, _LAST_COLDEST * self.melting_point
        moving = np.full(len(self.rungs.occupants), self.system.size)
        last_top = self.rungs.lowest_top(hottest, coldest, moving)
        progress = self.step / (self.steps - self.steps_per_round)
        self.rungs.place(hottest + progress * (last_top - hottest), coldest, moving)
