"""Ways to let replicas help each other, against independent restarts of equal counted work.

Each runs on a labyrinth under 3-fold symmetry, as the search's populations do. Every outcome
is then judged as a soft lawn, so that all are on one scale.
The goal is the best P that any run reached.
"""

import argparse
import math
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.folding import wheel
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.search.soft.lawns import SoftLawn, distinct
from hopper_mpi.search.soft.populations import (
    GENERATION,
    REHEATED,
    Annealer,
    Symmetry,
)
from hopper_mpi.search.starts import Noise
from hopper_mpi.search.sweeps.cost import Cost
from hopper_mpi.search.sweeps.system import SpinSystem, unpack
from hopper_mpi.search.tempering.ladder import Ladder, Schedule
from hopper_mpi.search.tempering.pool import candidate_of, ranked
from hopper_mpi.support.tables import format_table
from hopper_mpi.support.team import Team

SYMMETRY, SITES, GOAL = Symmetry(3), 52978, 1e-4


@cache
def annealer(multiple: float) -> tuple[Annealer, float]:
    recipe = recipe_for(
        Problem(Setup.ANTIPODAL, Jump.at(multiple * math.pi)), SITES, make_settings("normal")
    )
    assert recipe.soft
    return recipe.soft.annealer, recipe.landscape.critical_temperature


def restarts(multiple: float, seed: int, generations: int) -> Iterator[list[SoftLawn]]:
    for n in range(generations):
        yield annealer(multiple)[0].evolve(SYMMETRY, [], 1, GENERATION, 1000 * seed + n)


def resampling(multiple: float, seed: int, generations: int) -> Iterator[list[SoftLawn]]:
    parents: list[SoftLawn] = []
    for n in range(generations):
        own = annealer(multiple)[0].evolve(
            SYMMETRY, parents if n > 1 else [], 1, GENERATION, 1000 * seed + n
        )
        yield (parents := distinct(parents + own)[:3])


def crossing(multiple: float, seed: int, generations: int) -> Iterator[list[SoftLawn]]:
    """A child is the sum of two parents, turned about z until they agree best."""
    own, rng = annealer(multiple)[0], np.random.default_rng(seed)
    parents = list[SoftLawn]()
    for parents in resampling(multiple, seed, 2):
        yield parents
    orders = np.arange(len(own.gains))[:, None]
    for _ in range(generations - 2):
        children = 0.05 * own.noise(SYMMETRY, GENERATION, rng)
        for child in children:
            a, b = (parents[n]["shape"][0] for n in rng.permutation(len(parents))[[0, -1]])
            a, b = a[:, 0] + 1j * a[:, 1], b[:, 0] + 1j * b[:, 1]
            overlaps = np.fft.fft((a * b.conj()).sum(axis=1), 720).real
            best, share = np.abs(overlaps).argmax(), rng.uniform(0.3, 0.7)
            both = share * a + (1 - share) * np.sign(overlaps[best]) * b * np.exp(
                1j * orders * best * math.tau / 720
            )
            child[0] += np.stack([both.real, both.imag], axis=1)
        yield (parents := distinct(parents + own.cool(SYMMETRY, children, REHEATED))[:3])


def neighbours(multiple: float, seed: int, generations: int) -> Iterator[list[SoftLawn]]:
    """Resampling a tenth further from π/2, and for the last third of the work at home."""
    own, home = annealer(multiple)[0], generations // 3
    *_, theirs = resampling(round(0.5 + 1.1 * (multiple - 0.5), 9), seed, generations - home)
    more = (0, len(own.gains) - theirs[0]["shape"].shape[1])
    parents: list[SoftLawn] = [
        {"shape": np.pad(one["shape"], ((0, 0), more, (0, 0), more)), "gain": 0} for one in theirs
    ]
    yield from [[]] * (generations - home)
    for n in range(home):
        yield (parents := own.evolve(SYMMETRY, parents, 1, GENERATION, 1000 * seed + 500 + n))


@cache
def _system(multiple: float) -> SpinSystem:
    size = max(3000, round(4 * math.pi * (len(annealer(multiple)[0].gains) / 3 / 0.9) ** 2))
    folding = wheel(size, SYMMETRY.folds, antipodal=True)
    return SpinSystem(
        Cost(Problem(Setup.ANTIPODAL, Jump.at(multiple * math.pi)), folding.grid.size, 6), folding
    )


def long_ladder(multiple: float, seed: int, generations: int) -> Iterator[list[SoftLawn]]:
    """Replica exchange on a coarse grid, with rungs enough to join 0.9λ to 0.3λ."""
    (own, order), system = annealer(multiple), _system(multiple)
    rungs = round(0.6 * math.sqrt(system.grid.size / SYMMETRY.folds))
    fixed = tuple(np.geomspace(0.9 * order, 0.3 * order, rungs))
    schedule = Schedule(rungs, fixed[0], generations * own.work(SYMMETRY) / rungs / 1.2, fixed)
    starts = [
        candidate_of(system, system.replica(Noise(str(n), seed).bits(system)), "")
        for n in range(rungs)
    ]
    ladder = Ladder(system, schedule, Team(), seed, Ladder.first_state(schedule, starts))
    list(ladder.run())
    mesh = own.soft_grid(SYMMETRY.folds)

    def shape(bits: np.ndarray) -> np.ndarray:
        colours = system.folding.unfold(unpack(bits, system.count))
        return mesh.shape_like(lambda at: colours[:, nearest_sites(system.grid, at)])

    shapes = [shape(system.from_sites(one.bits)) for one in ranked(ladder.finish())[:3]]
    yield from [[]] * (generations - 1)
    yield own.cool(SYMMETRY, np.array(shapes), 0.5)


METHODS = {one.__name__: one for one in (restarts, resampling, crossing, neighbours, long_ladder)}


def history(case: tuple[str, float, int, int]) -> list[float]:
    """The best P after each generation's worth of work."""
    gains = [max((one["gain"] for one in own), default=0.0) for own in METHODS[case[0]](*case[1:])]
    return list(0.5 + np.maximum.accumulate(gains) * annealer(case[1])[1] / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("angles", type=float, nargs="*", default=[0.49, 0.51], help="θ/π")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--generations", type=int, default=6)
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    rows = []
    with ProcessPoolExecutor(options.processes) as pool:
        for multiple in options.angles:
            cases = {
                m: [(m, multiple, seed, options.generations) for seed in range(options.seeds)]
                for m in METHODS
            }
            runs = {name: np.array(list(pool.map(history, own))) for name, own in cases.items()}
            best = max(own.max() for own in runs.values())
            for name, own in runs.items():
                hits, short = int((own[:, -1] > best - GOAL).sum()), list(best - own[:, -1])
                spent = (own <= best - GOAL).sum() + hits
                rows.append(
                    {
                        "theta/pi": multiple,
                        "method": name,
                        "mean shortfall": f"{statistics.mean(short):.1e}",
                    }
                    | {"standard error": f"{statistics.stdev(short) / len(short) ** 0.5:.0e}"}
                    | {
                        f"within {GOAL}": hits,
                        "generations for each": round(spent / hits) if hits else f"> {spent}",
                    }
                )
    print(format_table(rows))


if __name__ == "__main__":
    main()
