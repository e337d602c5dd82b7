"""Planning the replica exchange that finds stripes from noise, for jumps of an angle θ near π.

There the best antipodal lawn, the region on which the grasshopper must land, has many narrow
stripes. Plain annealing leaves *defects*, where a stripe ends or forks, and replica exchange heals
them. A replica is a *soft* lawn: spherical harmonics that move by Langevin steps, or *moves*, on a
mesh of rings. A *ladder* has a replica at each of its temperatures, or *rungs*, and seeks one count
n of stripes, whose *leading degree* is ℓ = 2n − 1. *Formulas* are the other source of stripes.

This file chooses the ladders and estimates their *work*, in about nanoseconds. `solving/stripes.py`
runs them, and docs/stripes.md has the method.

An antipodal lawn holds one of each pair of opposite points. A `problem` is the jump and the rules
(`setup`) that the lawn obeys. A problem's `standard` form is the equivalent one that is searched,
whose area is at most a half. A jump `is_mix` if it has several weighted angles, and `is_trivial` if
it is 0 or π. `settings` are the user's choices: `effort` names a preset, `structured_starts` allows
formulas, `is_grid_only` forbids soft lawns, and `start_sweeps` scales the moves. A `Share` is a
part of the work, with its `width`: the most MPI ranks that can share it.

A jump is a hop of angle θ in a random direction, and a search is one try at the lawn that keeps the
most jumps. Its shapes go on to an outline (a polygon for the lawn's edge) or to a grid of sites.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.theory import BESSEL_MINIMUM, legendre, likeliest_stripes
from hopper_mpi.outlines.formulas import SHORTEST_FOR_STRIPES
from hopper_mpi.search.settings import PRESETS, Settings
from hopper_mpi.search.soft.langevin import SoftSystem
from hopper_mpi.search.soft.mesh import Mesh, step_work
from hopper_mpi.search.tempering import soft
from hopper_mpi.support.team import Share

#: The lowest likeliest count of stripes that gets ladders. Plain anneals find fewer with ease.
_FEWEST_STRIPES = 6
#: The largest θ, in radians, at which a ladder runs. Its cost grows as 1/(π − θ)⁶.
LONGEST_JUMP = 0.995 * math.pi
#: The stripes to add to the planar estimate of their count, to allow for the caps at the poles.
_POLAR_STRIPES = 0.25
#: A lawn holds the degrees whose eigenvalue is over this share of the largest. Others add little.
_LEAST_EIGENVALUE = 0.5
#: The band of degrees that a lawn holds ends by this multiple of the leading degree.
_TOP_OF_BAND = 1.3
#: The mesh's rings from pole to pole, over the leading degree. With this many, soft stripes do not
#: lock onto the rings.
_RINGS = 2.5
#: Finished lawns are rescored and traced on a mesh with this many times the rings, since the usual
#: mesh favours some axes by as much energy as a defect costs.
_RESCORING_RINGS = 2
#: Stripes of degree ℓ come out whole in most replicas after (ℓ / _HEALING_DEGREE)³ Langevin steps.
_HEALING_DEGREE = 5.5
#: A replica's Langevin steps are a multiple of this, which gives each round two tries at swaps.
_FEWEST_MOVES = 2 * soft.MOVES_A_STEP * soft.ROUNDS
#: The length of a replica's final quench, as a share of its Langevin steps.
QUENCHING_SHARE = 1 / 6
#: The work of counting one lawn's defects, over the square of its degree.
_COUNTING_WORK = 1.5e4
#: The work that Python adds to each Langevin step.
_OVERHEAD = 5e3


@dataclass(frozen=True)
class _Effort:
    """What one preset of effort spends on ladders."""

    #: How many counts of stripes are tried, each by a ladder of its own.
    counts: int
    #: The Langevin steps, as a multiple of those in which most replicas heal.
    step_multiple: float
    #: How many of each ladder's best shapes go on. A second shape is most often broken stripes.
    finalists: int
    #: Where formulas give stripes too, ladders run only if their work is below this.
    budget: float
    #: Where nothing else gives stripes, ladders are cut short to this work.
    limit: float


#: The limits for each preset, by name. docs/stripes.md lists the angles that they reach.
_EFFORTS = {
    "quick": _Effort(counts=2, step_multiple=0.5, finalists=1, budget=0, limit=3e10),
    "normal": _Effort(counts=3, step_multiple=1, finalists=1, budget=1e10, limit=6e11),
    "deep": _Effort(counts=3, step_multiple=2, finalists=2, budget=1.5e12, limit=2e13),
}


def degree_of(stripes: int) -> int:
    """Return the degree of the zonal harmonic that has `stripes` stripes of each colour."""
    return 2 * stripes - 1


@dataclass(frozen=True)
class StripeLadders:
    """The plan of a search's ladders, one for each count of stripes."""

    #: The counts of stripes of one colour, the likeliest first.
    counts: tuple[int, ...]
    #: The replicas in each ladder.
    rungs: int
    #: The Langevin steps of each replica.
    moves: int
    #: How many of each ladder's best shapes go on, to the outlines and to the grid.
    finalists: int
    _meshes: dict[int, Mesh] = field(default_factory=dict, compare=False, repr=False)

    @property
    def replicas(self) -> int:
        """Return the count of replicas in all the ladders together.

        Each counts as one try in a result's record, and in a run's forecast.
        """
        return self.rungs * len(self.counts)

    @property
    def degree(self) -> int:
        """Return the leading degree of the finest stripes."""
        return degree_of(max(self.counts))

    @property
    def _size(self) -> int:
        """Return the number of degrees on the mesh, which all the ladders share."""
        return math.ceil(_TOP_OF_BAND * (self.degree + 0.5)) + 1

    @property
    def _rings(self) -> int:
        """Return the rings from pole to pole of the mesh on which replicas move."""
        return round(_RINGS * (self.degree + 0.5))

    @property
    def rescoring_rings(self) -> int:
        """Return the rings of the finer mesh, on which finished lawns are scored and traced."""
        return _RESCORING_RINGS * self._rings

    def _mesh(self, rings: int) -> Mesh:
        """Return the cached mesh with `rings` rings, building it if need be."""
        if rings not in self._meshes:
            self._meshes[rings] = Mesh(Setup.ANTIPODAL, self._size, rings)
        return self._meshes[rings]

    def forget_meshes(self) -> None:
        """Free the cached meshes, whose tables are the largest arrays of a search."""
        self._meshes.clear()

    def system(self, stripes: int, is_rescoring: bool = False) -> SoftSystem:
        """Return the system of soft lawns under the jump that most rewards `stripes` stripes.

        Soft stripes depend only on the first peak of the eigenvalues P_ℓ(cos θ), and at the true θ
        would come out 5% narrower than hard-edged ones. So θ is moved to put that peak at the
        wanted degree. That chooses the spacing, and nothing else of the pattern. With
        `is_rescoring`, the system is on the finer mesh.
        """
        peak = degree_of(stripes) + 0.5
        # P_ℓ(cos δ) ≈ J₀((ℓ + ½) δ), and J₀ has its first minimum at BESSEL_MINIMUM.
        eigenvalues = legendre(math.pi - BESSEL_MINIMUM / peak, self._size - 1)
        eigenvalues[::2] = 0
        eigenvalues /= eigenvalues.max()
        mesh = self._mesh(self.rescoring_rings if is_rescoring else self._rings)
        return SoftSystem(mesh, np.where(eigenvalues > _LEAST_EIGENVALUE, eigenvalues, 0))

    @property
    def _step_work(self) -> float:
        """Return the work of one Langevin step of one replica."""
        return _OVERHEAD + step_work(Setup.ANTIPODAL, self._size, self._rings, copies=1)

    @property
    def shares(self) -> list[Share]:
        """Return the parts of the work, each with the number of MPI ranks that can share it.

        The first is the scan for the melting point. Then each count of stripes has its ladder, and
        the counting of its lawns' defects.
        """
        harmonics = math.ceil(self.degree**2 / 2)
        scanning = soft.SETTLING_MOVES + soft.MOVES_A_STEP * soft.scan_samples(harmonics)
        scan = Share(len(soft.SCANNED) * scanning * self._step_work, len(soft.SCANNED))
        moves = self.rungs * self.moves * (1 + QUENCHING_SHARE)
        lawns = soft.ROUNDS + self.rungs
        each = [
            Share(moves * self._step_work, self.rungs),
            Share(lawns * _COUNTING_WORK * self.degree**2, lawns),
        ]
        return [scan, *each * len(self.counts)]

    @property
    def work(self) -> float:
        """Return the total work of the scan and of all the ladders."""
        return sum(share.work for share in self.shares)

    @property
    def megabytes(self) -> float:
        """Return the memory of both meshes' tables.

        Each mesh has two tables of 4-byte floats, by order, odd degree and northern ring. It goes
        into a run's estimate of the memory for each rank.
        """
        rings = self._rings + self.rescoring_rings
        return 2 * 4 * self._size**2 * rings / 4 / 1e6


def _likeliest_count(problem: Problem) -> float:
    """Return the best estimate, not rounded, of the number of stripes of one colour."""
    return likeliest_stripes(problem) + _POLAR_STRIPES


def has_stripes(problem: Problem, settings: Settings) -> bool:
    """Return whether a problem in its `standard` form suits ladders, whatever they would cost."""
    jump = problem.jump
    if problem.setup is not Setup.ANTIPODAL or settings.is_grid_only:
        return False
    if settings.symmetry:  # a symmetry traps most replicas in broken patterns
        return False
    if jump.is_mix or jump.is_trivial or jump.mean_angle < SHORTEST_FOR_STRIPES:
        return False
    return round(_likeliest_count(problem)) >= _FEWEST_STRIPES


def ladders_for(problem: Problem, settings: Settings) -> StripeLadders | None:
    """Return the ladders for a problem in its `standard` form, or None if it gets none.

    They seek the counts nearest to the likeliest. Ladders over the effort's `budget` are left out
    if formulas give stripes too, and those over its `limit` are shortened.
    """
    if not has_stripes(problem, settings) or problem.jump.theta > LONGEST_JUMP + 1e-9:
        return None
    effort = _EFFORTS[settings.effort]
    likeliest = _likeliest_count(problem)
    near = range(round(likeliest) - effort.counts, round(likeliest) + effort.counts + 1)
    counts = tuple(sorted(near, key=lambda count: abs(count - likeliest))[: effort.counts])
    preset = PRESETS[settings.effort]
    moves = effort.step_multiple * (degree_of(counts[0]) / _HEALING_DEGREE) ** 3

    def ladders(rungs: int, moves: float) -> StripeLadders:
        """Return the plan, with `moves` rounded up so that all rounds are whole."""
        whole = _FEWEST_MOVES * math.ceil(moves / _FEWEST_MOVES)
        return StripeLadders(counts, rungs, whole, effort.finalists)

    # The budget is for the preset, so that asking for more never gives less.
    work = ladders(preset.rungs, moves).work
    if settings.structured_starts and work > effort.budget:
        return None
    moves *= min(1, effort.limit / work) * settings.start_sweeps / preset.start_sweeps
    is_listed = isinstance(settings.temperatures, tuple)  # those are the grid's temperatures
    return ladders(preset.rungs if is_listed else settings.rungs, max(moves, 1))


def beyond_ladders(problem: Problem, settings: Settings) -> str | None:
    """Return a warning if the user wants stripes from noise where no ladder runs, or else None.

    Jobs and the API show it before a search that could only end in broken stripes.
    """
    if settings.structured_starts or not has_stripes(problem, settings):
        return None
    if ladders_for(problem, settings):
        return None
    return (
        f"Ladders look for stripes from noise only up to {LONGEST_JUMP / math.pi:g}pi. At θ = "
        f"{problem.jump}, 'structured_starts: false' leaves only random lawns on a grid, whose "
        "stripes stay broken. Leave that key out, or give a smaller angle."
    )
