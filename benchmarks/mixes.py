"""A mix of k angles against those angles alone: a quick search's CPU time, and its couplings."""

import time

from hopper_mpi import build_grid, optimise
from hopper_mpi.grids.folding import fold
from hopper_mpi.model.jump import Jump, to_jump
from hopper_mpi.model.problem import Setup
from hopper_mpi.search.sweeps.couplings import build_rows
from hopper_mpi.search.sweeps.interaction import Interaction
from hopper_mpi.support.tables import format_table
from hopper_mpi.support.team import Team

GRID = "tdesign:52978"
MIXES = [("0.2pi", "0.4pi"), ("0.25pi", "0.45pi", "0.7pi"), ("0.2pi", "0.3pi", "0.4pi", "0.65pi")]


def cost(jump: Jump) -> tuple[float, int]:
    grid = build_grid(GRID)
    times = []
    for _ in range(3):
        start = time.process_time()
        optimise(dict(jump.terms), grid=grid, effort="quick", sharpen=False, bound=False)
        times.append(time.process_time() - start)
    rows = build_rows(fold(grid, True), Setup.ANTIPODAL, Interaction(jump, grid.size), Team())
    return min(times), sum(getattr(part, "nbytes", 0) for part in rows)


def main() -> None:
    rows = []
    for angles in MIXES:
        seconds, memory = cost(to_jump(dict.fromkeys(angles, 1 / len(angles))))
        alone = [cost(to_jump(angle)) for angle in angles]
        rows.append(
            {"mix": " ".join(angles), "k": len(angles)}
            | {"time / mean angle's": round(seconds / sum(t for t, _ in alone) * len(angles), 2)}
            | {
                "couplings / mean angle's": round(
                    memory / sum(m for _, m in alone) * len(angles), 2
                )
            }
        )
    print(format_table(rows))


if __name__ == "__main__":
    main()
