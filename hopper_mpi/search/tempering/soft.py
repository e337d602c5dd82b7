"""Replica exchange on soft lawns, which begin as noise and cool through their melting point.

A lawn is the region on which the grasshopper must land. A *soft* lawn is M spherical harmonic
coefficients x, which move by Langevin dynamics (`soft/langevin.py`). For jumps near π it orders
into stripes, with *defects* where a stripe ends or forks. Exchange heals those.

A *ladder* has a replica on each *rung*, or temperature. In one *step* each replica makes some
*moves*, which are Langevin time steps, and then rungs try to swap. After each *round* of steps the
temperatures are lowered. `solving/stripes.py` runs these ladders: see docs/stripes.md.

`system` moves the replicas, and its `size` is M. A replica has the shape (2, M): x and its
velocity. Rung 0 is the hottest, and a *gap* lies between two neighbouring rungs. A `key` seeds a
random stream, and a `state` is a dict that a checkpoint can store. `team.collect` merges all the
MPI ranks' dicts into one list, in order of their keys.

A jump is the grasshopper's hop of a fixed angle. A team is the MPI ranks that share a ladder.
"""

import math

import numpy as np

from hopper_mpi.search.soft.langevin import DAMPED_VELOCITY, SoftSystem
from hopper_mpi.search.tempering.ladder import Ladder
from hopper_mpi.search.tempering.rungs import Rungs
from hopper_mpi.support.streams import stream
from hopper_mpi.support.team import State, Team

#: The Langevin steps between swaps, which is about how long a replica takes to forget its energy.
MOVES_A_STEP = 20
#: The rounds in a run. More lower the temperatures more smoothly, but each has fewer swaps from
#: which to tune the gaps.
ROUNDS = 8
#: The hottest rung begins at this multiple of the melting point, where defects come and go.
_FIRST_HOTTEST = 1.1
#: The coldest rung ends at this multiple of it, where defects no longer move.
_LAST_COLDEST = 0.55
#: The values of M·T at which melting is looked for. At the first, the thermal noise is as strong as
#: a whole lawn's potential. At the last it is a few hundred times weaker in power.
SCANNED = np.geomspace(0.4, 0.002, 24)
#: The Langevin steps in which a new replica forgets its start, at each scanned temperature.
SETTLING_MOVES = 60
#: The number of samples × M at each scanned temperature, which gives the energy to 3%.
_SAMPLED_HARMONICS = 2000


def scan_samples(size: int) -> int:
    """Return how many energies are averaged at each scanned temperature, for M = `size`."""
    return math.ceil(_SAMPLED_HARMONICS / size)


def melting_point(system: SoftSystem, key: int, team: Team) -> float:
    """Return the temperature at which half of the heat of ordering has been given off.

    M harmonic oscillators would hold the energy M·T/2. A lawn's excess over that is level while it
    is ordered, rises as it melts, and falls again in the liquid, where some of its modes have
    little restoring force. The result is where the excess is half-way between its peak and its
    lowest value on the cold side. The runs are short, so this lies somewhat below the temperature
    at which whole stripes would break up.

    `key` seeds the random streams, and the ranks of `team` share the temperatures. A `SoftLadder`
    sets its temperatures as multiples of this, since defects heal only near it.
    """
    temperatures = SCANNED / system.size

    def excess(n: int) -> float:
        """Return the mean of E − M·T/2 in a short run from noise, at scanned temperature `n`."""
        replica = system.noise(stream(key, n))
        moves = [SETTLING_MOVES] + [MOVES_A_STEP] * scan_samples(system.size)
        energies = [
            system.move(replica, temperatures[n], count, stream(key, n, sample), DAMPED_VELOCITY)
            for sample, count in enumerate(moves)
        ]
        return float(np.mean(energies[1:]) - SCANNED[n] / 2)

    excesses = np.array(team.map(excess, range(len(temperatures))))
    peak = int(excesses[:-1].argmax())
    half = (excesses[peak] + excesses[peak + 1 :].min()) / 2
    below = peak + 1 + int(np.argmax(excesses[peak + 1 :] <= half))
    pair = [below, below - 1]
    return float(np.interp(half, excesses[pair], temperatures[pair]))


class SoftLadder(Ladder[np.ndarray]):
    """A ladder of soft lawns. Its window of temperatures is as wide as exchange allows."""

    def __init__(self, system: SoftSystem, team: Team, key: int, state: State) -> None:
        """Start from a `first_state`, or resume from a `snapshot`, on the MPI ranks of `team`.

        Each rank makes only its own replicas, from noise unless `state` holds saved ones.
        """
        super().__init__(team, key, state)
        self.system = system
        self.melting_point: float = state["melting_point"]
        #: After each round: the x of the replica that had the lowest energy.
        self.leaders: list[np.ndarray] = state["leaders"]
        #: The replica that had the lowest energy in the last step.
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
        """Return the starting state of `rungs` replicas that make at least `moves` moves each.

        `melting` is the melting point. A round has an even number of steps, so that it tries each
        gap equally often.
        """
        steps_per_round = 2 * math.ceil(moves / (2 * MOVES_A_STEP * ROUNDS))
        state = cls.blank_state(Rungs.new(rungs, melting), 0, ROUNDS, steps_per_round)
        return state | {"melting_point": melting, "leaders": []}

    def _own_state(self) -> State:
        """Return the rest of a checkpoint, with all replicas. All ranks must call this."""
        replicas = self.team.collect({r: held.copy() for r, held in self.replicas.items()})
        return {"melting_point": self.melting_point, "leaders": self.leaders, "replicas": replicas}

    def _move(self, replica: np.ndarray, rung: int, key: int) -> float:
        """Make one step's moves in place, at this rung's temperature. Return the energy."""
        return self.system.move(replica, self.rungs.temperatures[rung], MOVES_A_STEP, key)

    def _energies(self, reports: list[float]) -> np.ndarray:
        """Return the reports, which are the energies, and note which replica has the lowest."""
        self._leader = int(np.argmin(reports))
        return np.array(reports)

    def _record_round(self) -> None:
        """Add the x of the replica with the lowest energy to `leaders`, on every rank.

        The caller counts their defects, to report how the stripes healed.
        """
        mine = {r: held[0].copy() for r, held in self.replicas.items() if r == self._leader}
        self.leaders += self.team.collect(mine)

    def _prepare_round(self) -> None:
        """Lower the hottest rung linearly, so that the coldest is at its goal in the last round."""
        if self.step == self.steps:
            return
        hottest, coldest = _FIRST_HOTTEST * self.melting_point, _LAST_COLDEST * self.melting_point
        moving = np.full(len(self.rungs.occupants), self.system.size)
        last_top = self.rungs.lowest_top(hottest, coldest, moving)
        progress = self.step / (self.steps - self.steps_per_round)
        self.rungs.place(hottest + progress * (last_top - hottest), coldest, moving)
