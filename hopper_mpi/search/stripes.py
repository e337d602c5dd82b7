"""The ladders that look for antipodal stripes from noise: which a search has, and their work."""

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

#: Where fewer stripes than this are likeliest, plain anneals find them with ease.
_FEWEST_STRIPES = 6
#: No ladder runs nearer to π than this angle. Its cost grows as the sixth power of 1/(π − θ).
LONGEST_JUMP = 0.995 * math.pi
#: The caps at the poles make room for about this share of a stripe more than the plane has.
_POLAR_STRIPES = 0.25
#: A lawn holds the degrees whose eigenvalue is over this share of the largest. Others add little.
_LEAST_EIGENVALUE = 0.5
#: That band ends at this multiple of the leading degree.
_TOP_OF_BAND = 1.3
#: Rings from pole to pole for each of the leading degrees. Soft stripes do not lock onto these.
_RINGS = 2.5
#: A mesh favours some axes by as much energy as a defect costs. So finished lawns are judged, and
#: traced, on one with this many times the rings.
_RESCORING_RINGS = 2
#: Stripes of degree ℓ come out whole in most replicas after (ℓ / this)³ Langevin steps.
_HEALING_DEGREE = 5.5
#: The least number of such steps, which gives each round two swaps.
_FEWEST_MOVES = 2 * soft.MOVES_A_STEP * soft.ROUNDS
#: The last quench of a replica takes this share of its steps.
QUENCHING_SHARE = 1 / 6
#: The work of counting one lawn's defects, over the square of its degree.
_COUNTING_WORK = 1.5e4
#: What Python adds to the work of each Langevin step.
_OVERHEAD = 5e3


@dataclass(frozen=True)
class _Effort:
    #: How many counts of stripes are tried, each by a ladder of its own.
    counts: int
    #: A multiple of the steps in which most replicas heal.
    step_multiple: float
    #: See `StripeLadders`. A second shape is most often broken stripes.
    finalists: int
    #: Where formulas give stripes too, ladders run only if their work is below this.
    budget: float
    #: Where nothing else gives stripes, ladders are cut short to this work.
    limit: float


_EFFORTS = {
    "quick": _Effort(counts=2, step_multiple=0.5, finalists=1, budget=0, limit=3e10),
    "normal": _Effort(counts=3, step_multiple=1, finalists=1, budget=1e10, limit=6e11),
    "deep": _Effort(counts=3, step_multiple=2, finalists=2, budget=1.5e12, limit=2e13),
}


def degree_of(stripes: int) -> int:
    """The degree of the zonal harmonic that has so many stripes of one colour."""
    return 2 * stripes - 1


@dataclass(frozen=True)
class StripeLadders:
    """One ladder for each count of stripes. Work is counted as in `Cost`."""

    #: The likeliest first.
    counts: tuple[int, ...]
    rungs: int
    #: The Langevin steps of each replica.
    moves: int
    #: How many of each ladder's best shapes go on, to the outlines and to the grid.
    finalists: int
    _meshes: dict[int, Mesh] = field(default_factory=dict, compare=False, repr=False)

    @property
    def replicas(self) -> int:
        return self.rungs * len(self.counts)

    @property
    def degree(self) -> int:
        """That of the finest stripes."""
        return degree_of(max(self.counts))

    @property
    def _size(self) -> int:
        """The number of degrees on the mesh."""
        return math.ceil(_TOP_OF_BAND * (self.degree + 0.5)) + 1

    @property
    def _rings(self) -> int:
        return round(_RINGS * (self.degree + 0.5))

    @property
    def rescoring_rings(self) -> int:
        return _RESCORING_RINGS * self._rings

    def _mesh(self, rings: int) -> Mesh:
        if rings not in self._meshes:
            self._meshes[rings] = Mesh(Setup.ANTIPODAL, self._size, rings)
        return self._meshes[rings]

    def forget_meshes(self) -> None:
        """Their tables are the largest arrays of a search."""
        self._meshes.clear()

    def system(self, stripes: int, is_rescoring: bool = False) -> SoftSystem:
        """Soft lawns under the jump that rewards this count of stripes most.

        Soft stripes feel only the first lobe of the eigenvalues, and would come out 5% narrower
        than sharp ones. So the jump is moved a little. Only the spacing is chosen, and no pattern.
        """
        peak = degree_of(stripes) + 0.5
        eigenvalues = legendre(math.pi - BESSEL_MINIMUM / peak, self._size - 1)
        eigenvalues[::2] = 0
        eigenvalues /= eigenvalues.max()
        mesh = self._mesh(self.rescoring_rings if is_rescoring else self._rings)
        return SoftSystem(mesh, np.where(eigenvalues > _LEAST_EIGENVALUE, eigenvalues, 0))

    @property
    def _step_work(self) -> float:
        return _OVERHEAD + step_work(Setup.ANTIPODAL, self._size, self._rings, copies=1)

    @property
    def shares(self) -> list[Share]:
        """Finding the melting point, and then for each count its ladder and its defects."""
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
        return sum(share.work for share in self.shares)

    @property
    def megabytes(self) -> float:
        """Each mesh has two tables of floats, by order, odd degree and northern ring."""
        rings = self._rings + self.rescoring_rings
        return 2 * 4 * self._size**2 * rings / 4 / 1e6


def _likeliest_count(problem: Problem) -> float:
    return likeliest_stripes(problem) + _POLAR_STRIPES


def has_stripes(problem: Problem, settings: Settings) -> bool:
    """Whether a problem in its `standard` form is one for these ladders, however near to π."""
    jump = problem.jump
    if problem.setup is not Setup.ANTIPODAL or settings.is_grid_only:
        return False
    if settings.symmetry:  # it traps most replicas in broken patterns
        return False
    if jump.is_mix or jump.is_trivial or jump.mean_angle < SHORTEST_FOR_STRIPES:
        return False
    return round(_likeliest_count(problem)) >= _FEWEST_STRIPES


def ladders_for(problem: Problem, settings: Settings) -> StripeLadders | None:
    """The ladders for a problem in its `standard` form, or None if it has none."""
    if not has_stripes(problem, settings) or problem.jump.theta > LONGEST_JUMP + 1e-9:
        return None
    effort = _EFFORTS[settings.effort]
    likeliest = _likeliest_count(problem)
    near = range(round(likeliest) - effort.counts, round(likeliest) + effort.counts + 1)
    counts = tuple(sorted(near, key=lambda count: abs(count - likeliest))[: effort.counts])
    preset = PRESETS[settings.effort]
    moves = effort.step_multiple * (degree_of(counts[0]) / _HEALING_DEGREE) ** 3

    def ladders(rungs: int, moves: float) -> StripeLadders:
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
    """A warning, if the user wants stripes from noise where no ladder can look for them."""
    if settings.structured_starts or not has_stripes(problem, settings):
        return None
    if ladders_for(problem, settings):
        return None
    return (
        f"Ladders look for stripes from noise only up to {LONGEST_JUMP / math.pi:g}pi. At θ = "
        f"{problem.jump}, 'structured_starts: false' leaves only random lawns on a grid, whose "
        "stripes stay broken. Leave that key out, or give a smaller angle."
    )
