"""`python -m benchmarks.counting sweep …` is that sweep, with each rank counting its own work.

Whenever a ladder's ranks meet, its clock advances by the most that any of them has counted. So the
clocks are those of ranks with a core each, however few cores there are.
"""

import os
import sys
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from hopper_mpi.campaign.worker import Worker
from hopper_mpi.cli.main import main
from hopper_mpi.search.kernel import level, sweeps
from hopper_mpi.search.soft.islands import Breeder

counts = {"since": 0.0, "clock": 0.0, "flip": 0.0}
_share, _build, _sweep = Worker.share, level.Level.__init__, level.Level.sweep
_cool, _morph = Breeder.cool, sweeps.morph


def share(self: Worker, item: Any) -> list[Any]:
    items, works = zip(*_share(self, (item, counts["since"])), strict=True)
    counts.update(clock=counts["clock"] + max(works), since=0.0)
    return list(items)


def build(self: level.Level, *arguments: Any) -> None:
    _build(self, *arguments)
    counts["flip"] = self.cost.flip
    counts["since"] += (self.cost.setting_up + self.cost.scoring) / self.team.size


def sweep(self: level.Level, replica: Any, temperatures: Any, *rest: Any) -> tuple[int, int]:
    found = _sweep(self, replica, temperatures, *rest)
    counts["since"] += len(temperatures) * self.cost.sweep(found[0] / len(temperatures))
    return found


def cool(self: Breeder, order: int, shapes: Any, hot: float) -> Any:
    counts["since"] += self.work(order, len(shapes))
    return _cool(self, order, shapes, hot)


def morph(rows: Any, spins: Any, fields: Any, target: Any) -> None:
    counts["since"] += (spins != target).sum() * counts["flip"]
    _morph(rows, spins, fields, target)


if __name__ == "__main__":
    patches = [(Worker, "share", share), (level.Level, "__init__", build), (Breeder, "cool", cool)]
    for owner, name, counting in [
        *patches,
        (level.Level, "sweep", sweep),
        (sweeps, "morph", morph),
    ]:
        setattr(owner, name, counting)
    status = main()
    os.write(1, f"clock {counts['clock']}\n".encode())
    sys.exit(status)
