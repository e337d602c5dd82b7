"""`python -m benchmarks.counting sweep …` is that sweep, with each rank counting its own work.

Whenever a ladder's ranks meet, its clock advances by the most that any of them has counted. So the
clocks are those of ranks with a core each, however few cores there are.
"""

import os
import sys
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from hopper_mpi.cli.main import main
from hopper_mpi.runtime.worker import Worker
from hopper_mpi.search.soft.populations import Annealer
from hopper_mpi.search.sweeps import moves, system

counts = {"since": 0.0, "clock": 0.0, "flip": 0.0}
_share, _build, _sweep = Worker.share, system.SpinSystem.__init__, system.SpinSystem.sweep
_morph = moves.morph


def share(self: Worker, item: Any) -> list[Any]:
    items, works = zip(*_share(self, (item, counts["since"])), strict=True)
    counts.update(clock=counts["clock"] + max(works), since=0.0)
    return list(items)


def build(self: system.SpinSystem, *arguments: Any) -> None:
    _build(self, *arguments)
    counts["flip"] = self.cost.flip
    counts["since"] += (self.cost.setting_up + self.cost.scoring) / self.team.size


def sweep(self: system.SpinSystem, replica: Any, temperatures: Any, *rest: Any) -> tuple[int, int]:
    found = _sweep(self, replica, temperatures, *rest)
    counts["since"] += len(temperatures) * self.cost.sweep(found[0] / len(temperatures))
    return found


def generation(method: Any, sown: bool = False) -> Any:
    def counted(self: Annealer, symmetry: Any, shapes: Any, *rest: Any) -> Any:
        counts["since"] += self.work(symmetry, shapes if sown else len(shapes), sown)
        return method(self, symmetry, shapes, *rest)

    return counted


def morph(rows: Any, spins: Any, fields: Any, target: Any) -> None:
    counts["since"] += (spins != target).sum() * counts["flip"]
    _morph(rows, spins, fields, target)


if __name__ == "__main__":
    patches = [
        (Worker, "share", share),
        (system.SpinSystem, "__init__", build),
        (Annealer, "cool", generation(Annealer.cool)),
        (Annealer, "hop", generation(Annealer.hop)),
        (Annealer, "sow", generation(Annealer.sow, sown=True)),
    ]
    for owner, name, counting in [
        *patches,
        (system.SpinSystem, "sweep", sweep),
        (moves, "morph", morph),
    ]:
        setattr(owner, name, counting)
    status = main()
    os.write(1, f"clock {counts['clock']}\n".encode())
    sys.exit(status)
