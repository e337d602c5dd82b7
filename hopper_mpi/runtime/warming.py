"""Filling an empty cache of numba's compiled code, before a campaign's tasks start.

Each function here runs a tiny problem only in order to compile the kernels that it calls. The ranks
divide the functions, and later load each other's code from the cache. A cogwheel is a lawn whose
edge waves about the equator, and an outline is a lawn's edge as a polygon on the sphere.

A lawn is the region of the sphere on which the grasshopper must land. The numbers here (grids of
3,162 sites, degree 1, three steps, the random stream 0) only keep each run short and repeatable,
since all results are discarded. The last argument of `cogwheel` is a sign that matters only for two
lawns. `world` is the group of all MPI ranks, and `job.sharpen` says whether outlines are wanted.

A problem is a setup (the rules for the lawn), a jump of angle θ and the lawn's area. A grid is a
set of sites on the sphere, and an antipodal lawn holds one of each pair of opposite points.
"""

from hopper_mpi.grids.grid import NO_GRID
from hopper_mpi.jobs.job import Job
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.model.shapes import Cogs
from hopper_mpi.outlines.drawn import cogwheel
from hopper_mpi.outlines.relaxing.relax import relax
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.runtime.forecast import trial
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.search.soft.anneals import Annealer

#: A problem whose lawns have cogs, at θ = 0.9 rad. Any such problem compiles the same code.
_PROBLEM = Problem(Setup.ANTIPODAL, Jump.at(0.9))
#: The cogwheel that serves as an outline. Its exact shape does not matter.
_COGS = Cogs(number=7, halves=2, height=0.3)


def _search_grids() -> None:
    """Compile the Monte Carlo search on a grid, with and without antipodal symmetry."""
    trial(Setup.ANTIPODAL, "tdesign:3162")
    trial(Setup.NON_ANTIPODAL, "tdesign:3162")


def _anneal() -> None:
    """Compile annealing in spherical harmonics, and evaluating its result at given points."""
    annealer = Annealer(_PROBLEM, degree=1)
    shape, *_ = annealer.batch(key=0, number=0)
    # Heights are a smooth function that is positive on the lawn. Any points will do, so these are
    # the vertices of the cogwheel's first loop.
    annealer.heights(shape)(cogwheel(_PROBLEM, _COGS, 1)[0][0])


def _relax() -> None:
    """Compile the local optimisation of an outline."""
    relax(cogwheel(_PROBLEM, _COGS, 1), _PROBLEM, polygon_error=1e-4, steps=3)


def _score() -> None:
    """Compile the scoring of an outline."""
    outline_probability(cogwheel(_PROBLEM, _COGS, 1), _PROBLEM)


def warm_up(job: Job, world: World) -> None:
    """Compile this rank's share of the code that the job needs, and wait for the other ranks."""
    has_grid = set(job.grid) != {NO_GRID}
    wanted = {_search_grids: has_grid, _anneal: True, _relax: job.sharpen, _score: job.sharpen}
    for part in [part for part in wanted if wanted[part]][world.rank :: world.size]:
        part()
    world.allgather(None)
