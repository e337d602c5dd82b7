"""One setup and jump on one grid, ready for sweeps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopper_mpi.grids.blocks import compact_order
from hopper_mpi.grids.folding import Folding
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import lawn_sites, rescaled
from hopper_mpi.model.lawns import highest, lawn_from, to_lawns
from hopper_mpi.model.probability import probability, row_sums
from hopper_mpi.search.sweeps import moves
from hopper_mpi.search.sweeps.cost import Cost
from hopper_mpi.search.sweeps.couplings import build_rows
from hopper_mpi.search.sweeps.interaction import Interaction
from hopper_mpi.search.sweeps.rows import PEAK, first_field
from hopper_mpi.support.polling import poll
from hopper_mpi.support.team import ALONE, Team, aligned_zeros

_MAX_DESCENT = 400
_COOLING_STAGES = 24
#: Settling pushes edges at most so often, during this share of its work, and with this momentum.
_PUSHES, _PUSHING_SHARE, _MOMENTUM = 48, 0.8, 0.95
#: With fewer spins, edges are not smooth enough to push.
_FEWEST_PUSHED = 1000
_MAX_SWEEPS = 100_000
#: The finished replicas that are held for the next step.
_KEPT = 2
#: A shape is given so many points at a time.
_PIECE = 32768


@dataclass(frozen=True, eq=False)
class Replica:
    """Spins and their cached fields. Fields are integers, so they follow from the spins exactly."""

    spins: np.ndarray
    fields: np.ndarray

    def copy(self) -> "Replica":
        fields = aligned_zeros(self.fields.shape, np.int32)
        fields[:] = self.fields
        return Replica(self.spins.copy(), fields)


def unpack(bits: np.ndarray, count: int) -> np.ndarray:
    """Spins of ±1, shape (layers, count)."""
    return 2 * np.unpackbits(bits, axis=1, count=count).view(np.int8) - 1


class SpinSystem:
    """Temperatures are in units of the mean row sum. A score is an integer that rises with P.

    Lawns pass in and out as `bits`: the spins of all layers, packed eight to a byte.
    """

    def __init__(
        self, cost: Cost, folding: Folding, team: Team = ALONE, as_holes: bool = False
    ) -> None:
        """With `as_holes`, the spins that are up are the holes in a lawn, and P follows that lawn.

        On the sphere, the P of the holes gives the lawn's. On a grid, row sums differ from site to
        site, which puts a fixed field on the holes.
        """
        self.cost = cost
        self.folding = folding
        self.grid = folding.grid
        self.setup = cost.problem.setup
        self.interaction = Interaction(cost.problem.jump, self.grid.size)
        self.area = cost.problem.area
        self.count = folding.sites.shape[1]
        self.conserves = not self.setup.is_antipodal
        self._as_holes = as_holes
        self._rows = build_rows(folding, self.setup, self.interaction, team)
        self._unit = 2 * PEAK * self.interaction.row_sum
        shape = (self.setup.layers, self._rows.xyz.size // 3)
        self._latest = Replica(np.zeros(shape, np.int8), aligned_zeros(shape, np.int32))
        self._kept: list[tuple[int, Replica]] = []
        if self.conserves:
            # A field here is twice the sum of couplings to the lawn, plus the spin's own coupling.
            self._lists = np.empty((2, shape[1] + 1), np.int32)
            self._self_couplings = np.zeros(shape, np.int32)
            for sites in folding.sites[1:]:
                couplings = self.interaction.couplings(self.grid.points[sites], folding.points)
                self._self_couplings[0, : self.count] += np.round(couplings).astype(np.int32)
            repelling = sum(strength < 0 for _, strength in self.interaction.shells)
            self._slack = 2 * (PEAK * repelling * len(folding.sites) + max(-self._rows.bond, 0))
            self._latest.spins[:, : self.count] = -1
            if as_holes:
                self._self_couplings -= self._excess_row_sums()
            self._latest.fields[:] = self._self_couplings

    def _excess_row_sums(self) -> np.ndarray:
        """Each spin's field from a lawn that covers all sites, less the mean of those."""
        full = self._latest.copy()
        self.reshape(full, np.packbits(np.ones((1, self.count), bool), axis=1))
        sums = full.fields[:, : self.count]
        sums -= round(sums.mean())
        return full.fields

    def pack(self, replica: Replica) -> np.ndarray:
        return np.packbits(replica.spins[:, : self.count] > 0, axis=1)

    def replica(self, bits: np.ndarray) -> Replica:
        """A new replica. It is grown from the last one made, which is often much like it."""
        self._recall(bits)
        self.reshape(self._latest, bits)
        return self._latest.copy()

    def keep(self, replica: Replica) -> None:
        """Hold on to the best finished replicas, since the next step is likely to ask for them."""
        self._kept.append((self.score(replica), replica))
        self._kept.sort(key=lambda pair: -pair[0])
        del self._kept[_KEPT:]

    def _recall(self, bits: np.ndarray) -> None:
        for place, (_, replica) in enumerate(self._kept):
            if np.array_equal(self.pack(replica), bits):
                self._latest = self._kept.pop(place)[1]
                return

    def reshape(self, replica: Replica, bits: np.ndarray) -> None:
        poll()
        target = np.zeros_like(replica.spins)
        target[:, : self.count] = unpack(bits, self.count)
        if self._fills_by_halves and not replica.spins.any():
            replica.spins[:] = target
            for spins, field in zip(target, replica.fields[::-1], strict=True):
                first_field(self._rows, spins, field)
        else:
            moves.morph(self._rows, replica.spins, replica.fields, target)

    @cached_property
    def _fills_by_halves(self) -> bool:
        """See `first_field`. A wheel's turns round, so only antipodes give symmetric rows."""
        rows = self._rows
        is_paired = not self.conserves and len(self.folding.sites) == 2
        in_dots, middle, top = rows.profiles[:, :3].T
        is_hollow = all((in_dots - middle) ** 2 > 1.02 * top)  # a chord of 0 is in no shell
        return is_paired and is_hollow and not (len(rows.dense) or rows.bond)

    def from_shape(self, heights: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The bits of a lawn whose heights, shape (layers, n), are a function of the points."""
        values = np.empty((self.setup.layers, self.count), np.float32)
        for first in range(0, self.count, _PIECE):  # a large grid's points are never copied whole
            points = self.grid.points.take(self.folding.sites[0, first : first + _PIECE], axis=0)
            values[:, first : first + _PIECE] = heights(points).round(13)  # CPUs round differently
        return self.from_heights(values)

    def to_sites(self, bits: np.ndarray) -> np.ndarray:
        """Bits for all sites in the grid's own order, which is how checkpoints hold them."""
        return np.packbits(self.folding.unfold(unpack(bits, self.count)) > 0, axis=1)

    def from_sites(self, packed: np.ndarray) -> np.ndarray:
        return np.packbits(
            np.unpackbits(packed, axis=1).take(self.folding.sites[0], axis=1), axis=1
        )

    def from_heights(self, heights: np.ndarray) -> np.ndarray:
        """The bits of the valid lawn that prefers the higher spins; heights are (layers, M)."""
        colours = highest(heights[0], self.area)[None] if self.conserves else heights > 0
        return np.packbits(colours, axis=1)

    def from_colours(self, colours: np.ndarray) -> np.ndarray:
        """The bits for colours of ±1, with any surplus area taken where it is worth least."""
        bits = np.packbits(colours > 0, axis=1)
        if not self.conserves or np.count_nonzero(colours > 0) == lawn_sites(self.area, self.count):
            return bits
        fields = self.replica(bits).fields[:, : self.count]
        return self.from_heights(colours * 2.0**32 + fields)

    def lawns_on(self, grid: Grid, bits: np.ndarray) -> np.ndarray:
        """Lawns on this system's grid, or on another by sampling their fields.

        That keeps a wheel's symmetry, which a descent on the other grid could break.
        """
        colours = self.folding.unfold(unpack(bits, self.count))
        if grid is self.grid:
            return to_lawns(colours)
        order = compact_order(grid)
        wheel_order = compact_order(self.grid)
        lawns = []
        heights = np.empty(grid.size)
        for other in colours[::-1]:
            ends = self.grid.points[wheel_order[other[wheel_order] > 0]]
            shells = self.interaction.shells
            heights[order] = sum(
                s * row_sums(shell, grid.points[order], ends) for shell, s in shells
            )
            lawns.append(lawn_from(heights, grid, self.cost.problem))
        return to_lawns(np.array(lawns))

    def score(self, replica: Replica) -> int:
        """−2 × the energy, up to a constant."""
        total = moves.alignment(replica.spins, replica.fields, self.conserves)
        if self.conserves:
            return 2 * (total + moves.alignment(replica.spins, self._self_couplings, True))
        return total

    def energy(self, score: np.ndarray) -> np.ndarray:
        return -0.5 * score / self._unit

    def probability(self, score: float) -> float:
        """An estimate of P. Its error is nearly the same for all lawns on this system."""
        pairs = len(self.folding.sites) * score / (8 * PEAK * self.setup.layers)
        return pairs * self.interaction.unit / (2 * self.area) + self._baseline

    def exact_probability(self, replica: Replica) -> float:
        """What `probability` estimates, with the problem's own kernel and no rounding."""
        lawns = self.lawns_on(self.grid, self.pack(replica))
        jump = self.cost.problem.jump
        if not self._as_holes:
            return probability(self.grid, lawns, jump)
        return rescaled(
            probability(self.grid, 1 - lawns, jump), jump.total, 1 - self.area, self.area
        )

    @cached_property
    def _baseline(self) -> float:
        """The part of P that is the same for all lawns."""
        interaction = self.interaction
        ends = (
            interaction.at(0)
            if self.setup.layers == 1
            else (interaction.at(0) + interaction.at(math.pi)) / 2
        )
        halves = sum(s * shell.row_sum for shell, s in interaction.shells) * self.grid.size / 4
        return ends if self.conserves else ends + halves

    def sweep(
        self, replica: Replica, temperatures: np.ndarray, key: int, pace: float = 0.0
    ) -> tuple[int, int]:
        """Sweep once at each temperature. Return the flips made and the sites that could move."""
        poll()
        state = (self._rows, replica.spins, replica.fields, temperatures * self._unit, key)
        if self.conserves:
            return moves.exchange_sweeps(*state, pace, self._slack, self._lists)
        return moves.flip_sweeps(*state), self.count

    def descend(self, replica: Replica, key: int) -> None:
        """Make moves that raise P until none is left."""
        for attempt in range(_MAX_DESCENT):
            if self.sweep(replica, np.zeros(1), key + attempt)[0] == 0:
                break

    def cool(self, replica: Replica, hot: float, work: float, key: int) -> None:
        """Anneal from `hot` for about `work` (see `Cost`), and descend."""
        stages = int(np.clip(work / self.cost.typical_sweep, 3, _COOLING_STAGES))
        last_sweep = self.cost.sweep(self.cost.spins / 2)
        for stage in range(stages):
            count = int(min(max(work / stages / last_sweep, 1), _MAX_SWEEPS))
            progress = (stage + np.arange(count) / count) / stages
            flips, _ = self.sweep(replica, cooling(hot, self.cold, progress), key + stage)
            last_sweep = self.cost.sweep(flips / count)
        self.descend(replica, key + stages)

    def settle(self, replica: Replica, hot: float, work: float, key: int) -> None:
        """As `cool`, for a lawn that has its shape already. Its edges get momentum.

        A sweep moves an edge, or grows a wave on it, by a small part of a site. So after every few
        sweeps, edges are pushed on the way they were going.
        """
        if self.conserves or self.count < _FEWEST_PUSHED:
            self.cool(replica, hot, work, key)
            return
        before = replica.fields.copy()
        spent = 0.0
        stage = 0
        last_sweep = self.cost.sweep(self.cost.spins / 2)
        while spent < 1:
            count = int(min(max(work / _PUSHES / last_sweep, 1), _MAX_SWEEPS))
            temperatures = cooling(hot, self.cold, np.full(count, spent))
            flips, _ = self.sweep(replica, temperatures, key + stage)
            last_sweep = self.cost.sweep(flips / count)
            pushed = 0
            if spent < _PUSHING_SHARE:
                target = replica.spins.copy()
                momentum = _MOMENTUM if stage else 0.0
                pushed = moves.look_ahead(target, replica.fields, before, momentum)
                moves.morph(self._rows, replica.spins, replica.fields, target)
            spent += min((count * last_sweep + self.cost.sweep(pushed)) / work, 1 / 3)
            stage += 1
        self.descend(replica, key + stage)

    @property
    def cold(self) -> float:
        """A temperature below which cooling gains nothing: about one coupling's worth."""
        return min(0.4 / self.interaction.row_sum, 0.03)


def cooling(hot: float, cold: float, progress: np.ndarray) -> np.ndarray:
    """The temperature once a fraction `progress` of the work is done."""
    return min(cold, hot) + max(hot - cold, 0) * (1 - progress) ** 1.5
