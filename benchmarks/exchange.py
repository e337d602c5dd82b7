"""Ways to let replicas help each other, against independent restarts of equal counted work.

Each runs on a labyrinth under 3-fold symmetry, as the search's islands do. Every outcome is then
judged as a soft lawn, so that all are on one scale. The goal is the best P that any run reached.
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
from hopper_mpi.grids.grid import from_polar
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.kernel.cost import Cost
from hopper_mpi.search.kernel.level import Level, unpack
from hopper_mpi.search.regimes import recipe_for
from hopper_mpi.search.settings import make_settings
from hopper_mpi.search.soft.islands import BROOD, REHEATED, Breeder, Island, distinct
from hopper_mpi.search.starts import Noise
from hopper_mpi.search.tempering.ladder import Ladder, Schedule
from hopper_mpi.search.tempering.pool import candidate_of, ranked
from hopper_mpi.tables import format_table
from hopper_mpi.team import State, Team

ISLAND, SITES, GOAL = Island(3), 52978, 1e-4


@cache
def breeder(multiple: float) -> tuple[Breeder, float]:
    recipe = recipe_for(
        Setup.ANTIPODAL, Jump.at(multiple * math.pi), SITES, make_settings("normal")
    )
    assert recipe.contest
    return recipe.contest.breeder, recipe.order


def restarts(multiple: float, seed: int, generations: int) -> Iterator[list[State]]:
    for n in range(generations):
        yield breeder(multiple)[0].breed(ISLAND, [], 1, BROOD, 1000 * seed + n)


def resampling(multiple: float, seed: int, generations: int) -> Iterator[list[State]]:
    parents: list[State] = []
    for n in range(generations):
        own = breeder(multiple)[0].breed(
            ISLAND, parents if n > 1 else [], 1, BROOD, 1000 * seed + n
        )
        yield (parents := distinct(parents + own)[:3])


def crossing(multiple: float, seed: int, generations: int) -> Iterator[list[State]]:
    """A child is the sum of two parents, turned about z until they agree best."""
    own, rng = breeder(multiple)[0], np.random.default_rng(seed)
    parents = list[State]()
    for parents in resampling(multiple, seed, 2):
        yield parents
    orders = np.arange(len(own.gains))[:, None]
    for _ in range(generations - 2):
        children = 0.05 * own.noise(ISLAND, BROOD, rng)
        for child in children:
            a, b = (parents[n]["shape"][0] for n in rng.permutation(len(parents))[[0, -1]])
            a, b = a[:, 0] + 1j * a[:, 1], b[:, 0] + 1j * b[:, 1]
            overlaps = np.fft.fft((a * b.conj()).sum(axis=1), 720).real
            best, share = np.abs(overlaps).argmax(), rng.uniform(0.3, 0.7)
            both = share * a + (1 - share) * np.sign(overlaps[best]) * b * np.exp(
                1j * orders * best * math.tau / 720
            )
            child[0] += np.stack([both.real, both.imag], axis=1)
        yield (parents := distinct(parents + own.cool(ISLAND.order, children, REHEATED))[:3])


def neighbours(multiple: float, seed: int, generations: int) -> Iterator[list[State]]:
    """Resampling a tenth further from π/2, and for the last third of the work at home."""
    own, home = breeder(multiple)[0], generations // 3
    *_, theirs = resampling(round(0.5 + 1.1 * (multiple - 0.5), 9), seed, generations - home)
    more = (0, len(own.gains) - theirs[0]["shape"].shape[1])
    parents = [
        {"shape": np.pad(one["shape"], ((0, 0), more, (0, 0), more)), "gain": 0} for one in theirs
    ]
    yield from [[]] * (generations - home)
    for n in range(home):
        yield (parents := own.breed(ISLAND, parents, 1, BROOD, 1000 * seed + 500 + n))


@cache
def _level(multiple: float) -> Level:
    size = max(3000, round(4 * math.pi * (len(breeder(multiple)[0].gains) / 3 / 0.9) ** 2))
    folding = wheel(size, ISLAND.order, antipodal=True)
    return Level(Cost(Setup.ANTIPODAL, Jump.at(multiple * math.pi), folding.grid.size, 6), folding)


def long_ladder(multiple: float, seed: int, generations: int) -> Iterator[list[State]]:
    """Replica exchange on a coarse grid, with rungs enough to join 0.9λ to 0.3λ."""
    (own, order), level = breeder(multiple), _level(multiple)
    rungs = round(0.6 * math.sqrt(level.grid.size / ISLAND.order))
    fixed = tuple(np.geomspace(0.9 * order, 0.3 * order, rungs))
    schedule = Schedule(rungs, fixed[0], generations * own.work(ISLAND.order) / rungs / 1.2, fixed)
    starts = [
        candidate_of(level, level.replica(Noise(str(n), seed).bits(level)), "")
        for n in range(rungs)
    ]
    ladder = Ladder(level, schedule, Team(), seed, Ladder.first_state(level, schedule, starts))
    list(ladder.run())
    mesh = own.mesh(ISLAND.order)
    polar = (np.arange(mesh.rings // 2) + 0.5) * math.pi / mesh.rings
    nodes = from_polar(polar, np.arange(mesh.meridians)[:, None] * math.tau / 3 / mesh.meridians)
    sites = nearest_sites(level.grid, nodes.reshape(-1, 3)).reshape(nodes.shape[:2])
    colours = [
        level.folding.unfold(unpack(one.bits, level.count))[0, sites]
        for one in ranked(ladder.finish())[:3]
    ]
    shapes = mesh.potential_shapes(np.stack(colours, axis=1)[:, None].astype(np.float32))
    yield from [[]] * (generations - 1)
    yield own.cool(ISLAND.order, shapes, 0.5)


METHODS = {one.__name__: one for one in (restarts, resampling, crossing, neighbours, long_ladder)}


def history(case: tuple[str, float, int, int]) -> list[float]:
    """The best P after each generation's worth of work."""
    gains = [max((one["gain"] for one in own), default=0.0) for own in METHODS[case[0]](*case[1:])]
    return list(0.5 + np.maximum.accumulate(gains) * breeder(case[1])[1] / 2)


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
