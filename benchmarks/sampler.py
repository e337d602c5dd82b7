"""The bias of the ladders' Langevin steps: the mean thermal energy, against steps a fifth as long.

The bias goes as the square of the step, so those have a 25th of it.
"""

import math

import numpy as np

from hopper_mpi.search.stripes import StripeLadders
from hopper_mpi.search.tempering.soft import melting_point
from hopper_mpi.search.tempering.thermodynamics import standard_error
from hopper_mpi.support.tables import Row, format_table
from hopper_mpi.support.team import ALONE


def bias(stripes: int, share: float) -> Row:
    system = StripeLadders((stripes,), rungs=1, moves=1, finalists=1).system(stripes)
    melting = melting_point(system, 1, ALONE)
    replica = system.noise(0)
    system.move(replica, 0.7 * melting, 4000, key=0)
    _, ground = system.quenched(replica[0], 1000)
    runs = []
    for shrink in (1, 5):
        system.time_step /= shrink
        keys = range(3_000_000 // system.size)
        energies = [system.move(replica, share * melting, 20, key, kept=0.9) for key in keys]
        runs.append(np.array(energies[len(keys) // 10 :]) - ground)
    usual, short = (run.mean() for run in runs)
    error = math.hypot(*map(standard_error, runs))
    row: Row = {"stripes": stripes, "harmonics": system.size, "T / melting point": share}
    return row | {"bias": f"{usual / short - 1:+.2%}", "error": f"{error / short:.2%}"}


if __name__ == "__main__":
    print(format_table([bias(n, share) for n in (6, 12, 29) for share in (0.55, 0.8, 1.1)]))
