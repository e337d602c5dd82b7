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
from hopper_mpi.search.soft.anneals import Annealer
from hopper_mpi.search.soft.shapes import Symmetry
from hopper_mpi.search.sweeps import moves, system

counts = {"since": 0.0, "clock": 0.0, "flip": 0.0}
_share, _build, _sweep = Worker.share, system.SpinSystem.__init__, system.SpinSystem.sweep
_morph, _cooled = moves.morph, Annealer._cooled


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


def cooled(self: Annealer, lawns: Any, mesh: Any, temperatures: Any, away: float = 0) -> Any:
    step = self._step_work(Symmetry(mesh.folds, mesh._parts == 1), mesh.size)
    counts["since"] += len(lawns) * len(temperatures) * step
    return _cooled(self, lawns, mesh, temperatures, away)


def morph(rows: Any, spins: Any, fields: Any, target: Any) -> None:
    counts["since"] += (spins != target).sum() * counts["flip"]
    _morph(rows, spins, fields, target)


if __name__ == "__main__":
    patches = [
        (Worker, "share", share),
        (system.SpinSystem, "__init__", build),
        (Annealer, "_cooled", cooled),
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
