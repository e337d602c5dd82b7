"""A lawn on a grid as a system of Ising spins, with Metropolis sweeps, cooling and scoring.

A lawn is the region on which the grasshopper must land, and P is the chance that a jump from it
succeeds. Spins, or *colours*, are +1 on the lawn and −1 off it. The energy E = −½ Σ J_ij s_i s_j
falls linearly as P rises, where J couples sites that are about a jump apart. Each spin caches its
*field*, Σ_j J_ij s_j. `grid_search.py` and `tempering/spins.py` drive the system.

- The two-lawn setup has two *layers* of spins, each coupled only to the other. Others have one.
- A `Folding` lets one spin stand for a site and its *images* under a symmetry. A *wheel* is a grid
  that is built to have exact k-fold symmetry.
- *Heights* are any real function on the sphere that is highest on the lawn.
- A *sweep* is one try at every site that can move, and *work* is time as `Cost` models it.
- A `key` is the seed of a random stream.

`cost.problem` holds the `jump`, the lawn's `area` as a share of the sphere, and the `setup`, which
says whether lawns are *antipodal*, with opposite colours at opposite sites. `cost.sweep(n)` is the
work of a sweep with n flips. `interaction` has a *shell*, or ring of coupled sites, for each angle
of the jump, and `interaction.at` gives the jump's weight at 0 or π. PEAK is a shell's largest
integer coupling, and a coupling of 2·PEAK adds `interaction.unit` to P. `poll()` lets this MPI rank
answer messages during a long computation.

A grid is a set of sites that stands for the sphere. A jump is a hop of angle θ in a random
direction, or a mix of weighted angles. A team is the MPI ranks that share a search for the best
lawn.
"""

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

#: The most sweeps in a greedy descent. It is a guard, since a descent stops once nothing flips.
_MAX_DESCENT = 400
#: The most stages in a cooling. The cost of a sweep is estimated anew after each, so more stages
#: keep closer to the budget of work, for more calls from Python.
_COOLING_STAGES = 24
#: Settling divides its work into about this many stages, with at most one push after each.
_PUSHES = 48
#: The share of a settling's work during which edges are pushed. The rest lets them come to rest.
_PUSHING_SHARE = 0.8
#: The share of a field's last change by which a push extrapolates it. More moves edges further, and
#: overshoots more.
_MOMENTUM = 0.95
#: The fewest spins at which edges are smooth enough to push.
_FEWEST_PUSHED = 1000
#: The most sweeps in one stage, which bounds the length of one compiled call.
_MAX_SWEEPS = 100_000
#: The finished replicas that are held for reuse. Each saves rebuilding its fields, and takes
#: memory.
_KEPT = 2
#: Heights are evaluated at this many points at a time, to limit memory on a large grid.
_PIECE = 32768
#: The temperature at which cooling ends, in units of 2·PEAK, which is twice the largest coupling.
_COLD_COUPLINGS = 0.4
#: The limit on that temperature, in units of the row sum. It applies on coarse grids, where one
#: coupling is a large part of the sum.
_HIGHEST_COLD = 0.03


@dataclass(frozen=True, eq=False)
class Replica:
    """One state of the system: int8 spins and their int32 fields, of shape (layers, padded count).

    Fields are integers, so they follow from the spins exactly, and need not be saved.
    """

    spins: np.ndarray
    fields: np.ndarray

    def copy(self) -> "Replica":
        """Return an independent copy, with its fields aligned for vector instructions."""
        fields = aligned_zeros(self.fields.shape, np.int32)
        fields[:] = self.fields
        return Replica(self.spins.copy(), fields)


def unpack(bits: np.ndarray, count: int) -> np.ndarray:
    """Return spins of ±1, shape (layers, count), from `bits` that are packed eight to a byte."""
    return 2 * np.unpackbits(bits, axis=1, count=count).view(np.int8) - 1


class SpinSystem:
    """One problem on one grid: its couplings, and the operations on its replicas.

    Temperatures are in units of the mean row sum, Σ_j |J_ij|. A *score* is an integer that rises
    with P. Lawns pass in and out as `bits`: the spins of each layer, packed eight to a byte.
    """

    def __init__(
        self, cost: Cost, folding: Folding, team: Team = ALONE, as_holes: bool = False
    ) -> None:
        """Build the couplings of `cost.problem` on the folded grid, with all ranks of `team`.

        With `as_holes`, the spins that are up are the holes in a larger lawn, and the energy is
        that lawn's. On the sphere, the P of the holes would give the lawn's. On a grid, row sums
        differ from site to site, which puts a fixed field on the holes.
        """
        self.cost = cost
        self.folding = folding
        self.grid = folding.grid
        self.setup = cost.problem.setup
        self.interaction = Interaction(cost.problem.jump, self.grid.size)
        self.area = cost.problem.area
        #: The spins in each layer, without padding.
        self.count = folding.sites.shape[1]
        #: Whether moves must be exchanges, to keep the area. An antipodal lawn keeps it anyway.
        self.conserves = not self.setup.is_antipodal
        self._as_holes = as_holes
        self._rows = build_rows(folding, self.setup, self.interaction, team)
        #: The mean row sum in integer couplings, which is the unit of temperature and energy.
        self._unit = 2 * PEAK * self.interaction.row_sum
        shape = (self.setup.layers, self._rows.xyz.size // 3)
        #: The last replica made, from which the next is derived.
        self._latest = Replica(np.zeros(shape, np.int8), aligned_zeros(shape, np.int32))
        #: (score, replica) of the best finished replicas, best first.
        self._kept: list[tuple[int, Replica]] = []
        if self.conserves:
            # A field here is twice the sum of couplings to the lawn, plus the spin's own coupling.
            self._lists = np.empty((2, shape[1] + 1), np.int32)
            self._self_couplings = np.zeros(shape, np.int32)
            for sites in folding.sites[1:]:
                couplings = self.interaction.couplings(self.grid.points[sites], folding.points)
                self._self_couplings[0, : self.count] += np.round(couplings).astype(np.int32)
            # Only negative couplings let the removal of one site raise the field of another.
            repelling = sum(strength < 0 for _, strength in self.interaction.shells)
            self._slack = 2 * (PEAK * repelling * len(folding.sites) + max(-self._rows.bond, 0))
            self._latest.spins[:, : self.count] = -1
            if as_holes:
                self._self_couplings -= self._excess_row_sums()
            self._latest.fields[:] = self._self_couplings

    def _excess_row_sums(self) -> np.ndarray:
        """Return each spin's field from a lawn that covers all sites, less the mean of those.

        That is the fixed field that `as_holes` adds. It is 0 on a perfectly uniform grid.
        """
        full = self._latest.copy()
        self.reshape(full, np.packbits(np.ones((1, self.count), bool), axis=1))
        sums = full.fields[:, : self.count]
        sums -= round(sums.mean())
        return full.fields

    def pack(self, replica: Replica) -> np.ndarray:
        """Return the replica's spins as `bits`."""
        return np.packbits(replica.spins[:, : self.count] > 0, axis=1)

    def replica(self, bits: np.ndarray) -> Replica:
        """Return a new replica with these spins.

        It is derived from the last one made, by flipping the spins that differ, which are often
        few.
        """
        self._recall(bits)
        self.reshape(self._latest, bits)
        return self._latest.copy()

    def keep(self, replica: Replica) -> None:
        """Hold on to `replica` if it is among the best, since the next step may ask for it."""
        self._kept.append((self.score(replica), replica))
        self._kept.sort(key=lambda pair: -pair[0])
        del self._kept[_KEPT:]

    def _recall(self, bits: np.ndarray) -> None:
        """If a kept replica has exactly these spins, make it the one to derive the next from."""
        for place, (_, replica) in enumerate(self._kept):
            if np.array_equal(self.pack(replica), bits):
                self._latest = self._kept.pop(place)[1]
                return

    def reshape(self, replica: Replica, bits: np.ndarray) -> None:
        """Change the spins of `replica` to `bits` in place, and update its fields."""
        poll()
        target = np.zeros_like(replica.spins)
        target[:, : self.count] = unpack(bits, self.count)
        if self._has_symmetric_rows and not replica.spins.any():
            replica.spins[:] = target
            for spins, field in zip(target, replica.fields[::-1], strict=True):
                first_field(self._rows, spins, field)
        else:
            moves.morph(self._rows, replica.spins, replica.fields, target)

    @cached_property
    def _has_symmetric_rows(self) -> bool:
        """Return whether `first_field` may be used, which halves the work of a first replica.

        It needs J to be exactly symmetric. Rotations by 2π/k are inexact in float32, so that holds
        only for a folding by the antipodal map alone.
        """
        rows = self._rows
        is_paired = not self.conserves and len(self.folding.sites) == 2
        in_dots, middle, reach_squared = rows.profiles[:, :3].T
        # No shell may reach a distance of 0, where the dot product is 1 and the chord is 0.
        is_hollow = all((in_dots - middle) ** 2 > 1.02 * reach_squared)
        return is_paired and is_hollow and not (len(rows.dense) or rows.bond)

    def from_shape(self, heights: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return the bits of a lawn, given a function from points (n, 3) to heights (layers, n).

        Formulas, and shapes that were found with no grid, become spins this way.
        """
        values = np.empty((self.setup.layers, self.count), np.float32)
        for first in range(0, self.count, _PIECE):  # a large grid's points are never copied whole
            points = self.grid.points.take(self.folding.sites[0, first : first + _PIECE], axis=0)
            values[:, first : first + _PIECE] = heights(points).round(13)  # CPUs round differently
        return self.from_heights(values)

    def to_sites(self, bits: np.ndarray) -> np.ndarray:
        """Return packed colours for all sites in the grid's own order, as checkpoints hold them."""
        return np.packbits(self.folding.unfold(unpack(bits, self.count)) > 0, axis=1)

    def from_sites(self, packed: np.ndarray) -> np.ndarray:
        """Return the bits of the spins, from the packed colours that `to_sites` gives."""
        return np.packbits(
            np.unpackbits(packed, axis=1).take(self.folding.sites[0], axis=1), axis=1
        )

    def from_heights(self, heights: np.ndarray) -> np.ndarray:
        """Return the bits of the lawn where `heights`, shape (layers, count), are highest.

        An antipodal lawn takes the positive heights. Any other takes as many as its area needs.
        """
        colours = highest(heights[0], self.area)[None] if self.conserves else heights > 0
        return np.packbits(colours, axis=1)

    def from_colours(self, colours: np.ndarray) -> np.ndarray:
        """Return the bits for `colours` of ±1, shape (layers, count), with the area made right.

        The sites with the lowest fields leave the lawn, or those with the highest join it. It
        serves lawns that come from elsewhere, such as another grid, whose count of sites may be a
        little off.
        """
        bits = np.packbits(colours > 0, axis=1)
        if not self.conserves or np.count_nonzero(colours > 0) == lawn_sites(self.area, self.count):
            return bits
        fields = self.replica(bits).fields[:, : self.count]
        # 2³² exceeds any field, so sites are ranked by colour first and by field second.
        return self.from_heights(colours * 2.0**32 + fields)

    def lawns_on(self, grid: Grid, bits: np.ndarray) -> np.ndarray:
        """Return the lawns that `bits` describe, at the sites of `grid`, as results hold them.

        If this system is on a wheel, `grid` is another grid. The lawn there is the sites with the
        highest fields from the wheel's lawn. That keeps the symmetry, which a descent on `grid`
        could break.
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
        """Return −2 × the energy in integer couplings, up to a constant.

        Replicas are ranked by this, which is exact and cheap. With a conserved area, only the
        lawn's own sites are summed, and `_self_couplings` corrects for each spin's coupling to its
        images.
        """
        total = moves.alignment(replica.spins, replica.fields, self.conserves)
        if self.conserves:
            return 2 * (total + moves.alignment(replica.spins, self._self_couplings, True))
        return total

    def energy(self, score: np.ndarray) -> np.ndarray:
        """Return the energy for each score, in the units of the temperatures.

        Replica exchange needs these for its swaps, and for the specific heat.
        """
        return -0.5 * score / self._unit

    def probability(self, score: float) -> float:
        """Return the estimate of P for a score. Its error is nearly the same for all lawns.

        The error comes from the fitted and rounded couplings, and from taking the grid as uniform.
        """
        pairs = len(self.folding.sites) * score / (8 * PEAK * self.setup.layers)
        return pairs * self.interaction.unit / (2 * self.area) + self._baseline

    def exact_probability(self, replica: Replica) -> float:
        """Return the P that `probability` estimates, with the problem's kernel and no rounding.

        It is slow, and serves to correct the estimate in thermal averages.
        """
        lawns = self.lawns_on(self.grid, self.pack(replica))
        jump = self.cost.problem.jump
        if not self._as_holes:
            return probability(self.grid, lawns, jump)
        return rescaled(
            probability(self.grid, 1 - lawns, jump), jump.total, 1 - self.area, self.area
        )

    @cached_property
    def _baseline(self) -> float:
        """Return the part of P that is the same for all lawns, which the score leaves out.

        `ends` is from jumps of exactly 0 or π. `halves` is what the shells give for uncorrelated
        colours, which a score over spins of ±1 omits.
        """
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
        """Sweep `replica` in place, once at each of `temperatures`.

        Return the flips made, and how many sites could move. `pace` applies only to exchanges: it
        is the mean number of proposals of each pair in a sweep, or 0 for cooling, which needs no
        detailed balance.
        """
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
        """Anneal `replica` in place from the temperature `hot`, for about `work`, and descend.

        Each stage gets an equal share of the work. Its number of sweeps comes from the cost of a
        sweep in the stage before, since sweeps get cheaper as fewer spins flip.
        """
        # There are at least three stages, and the first assumes that half of the spins flip.
        stages = int(np.clip(work / self.cost.typical_sweep, 3, _COOLING_STAGES))
        last_sweep = self.cost.sweep(self.cost.spins / 2)
        for stage in range(stages):
            count = int(min(max(work / stages / last_sweep, 1), _MAX_SWEEPS))
            progress = (stage + np.arange(count) / count) / stages
            flips, _ = self.sweep(replica, cooling(hot, self.cold, progress), key + stage)
            last_sweep = self.cost.sweep(flips / count)
        self.descend(replica, key + stages)

    def settle(self, replica: Replica, hot: float, work: float, key: int) -> None:
        """Anneal as `cool` does, but with momentum, for a lawn that already has its shape.

        A sweep moves an edge, or grows a wave on it, by a small part of a lattice spacing. So after
        every few sweeps, edges are pushed further the way they were going. A push would not keep a
        conserved area, so such lawns are only cooled.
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
            # Capping each stage's share at a third ensures at least three stages.
            spent += min((count * last_sweep + self.cost.sweep(pushed)) / work, 1 / 3)
            stage += 1
        self.descend(replica, key + stage)

    @property
    def cold(self) -> float:
        """Return the temperature below which cooling gains nothing, which is about one coupling."""
        return min(_COLD_COUPLINGS / self.interaction.row_sum, _HIGHEST_COLD)


def cooling(hot: float, cold: float, progress: np.ndarray) -> np.ndarray:
    """Return T = cold + (hot − cold) · (1 − progress)^1.5, or `hot` if that is below `cold`.

    `progress` is the fraction of the work that is done. It is the curve that anneals follow, and it
    slows down near `cold`.
    """
    return min(cold, hot) + max(hot - cold, 0) * (1 - progress) ** 1.5
