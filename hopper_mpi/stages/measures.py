"""The measures of each lawn's shape, stored so that looking at a campaign is quick."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hopper_mpi.analysis.stored import METHOD, measures_tree, stored_measures
from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.outline import Outline
from hopper_mpi.stages.stage import Stage, Work
from hopper_mpi.stages.tasks import Plan, Task, sign
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.store.result import Result, Tree, jump_of, result_at
from hopper_mpi.support.tables import Row

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job

#: Another machine may round a measure differently, by this much.
_ROUNDING = 1e-6


class Lawn(NamedTuple):
    """A result without its grid, which every rank has."""

    jump: Jump
    packed: np.ndarray
    outline: Outline | None


def _differs(stored: object, own: object) -> bool:
    if isinstance(own, float | np.ndarray) and stored is not None:
        is_alike = np.asarray(stored).shape == np.shape(own)
        return not (is_alike and np.allclose(np.asarray(stored), own, rtol=0, atol=_ROUNDING))
    return own is None or stored is None or stored != own


class MeasuresStage(Stage[list[Lawn], list[Tree]]):
    name, title = "measures", "Measures"

    def is_wanted(self, job: "Job") -> bool:
        return job.measure

    def tasks(self, plan: Plan) -> list[Task]:
        works = {name: 6e7 + 400 * grid.size for name, grid in plan.grids.items()}
        signature = sign(self.name, METHOD)
        return [Task(self, one, signature, works[one.grid], plan.at(one)) for one in plan.points]

    def memory(self, task: Task, plan: Plan, ranks: int) -> float:
        return 20e6

    def mark(self, signature: str, stored: Entry) -> str:
        return sign(signature, stored.lawn, stored.sharp_probability)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> list[Lawn]:
        stored = map(store.get, task.point.keys)
        return [Lawn(jump_of(one), np.packbits(one.lawns, axis=1), one.outline) for one in stored]

    def run(self, work: Work[list[Lawn]]) -> list[Tree]:
        def measured(lawn: Lawn) -> Tree:
            from hopper_mpi.analysis.shape import measure

            lawns = np.unpackbits(lawn.packed, axis=1, count=work.grid.size)
            bare = result_at(replace(work.problem, jump=lawn.jump), work.grid, 0.0, lawns, {})
            return measures_tree(own := replace(bare, outline=lawn.outline), measure(own))

        team = work.team
        return team.collect({n: measured(work.inputs[n]) for n in team.mine(len(work.inputs))})

    def results(
        self, task: Task, outcome: list[Tree], store: Collection, notes: Tree
    ) -> Iterator[Result]:
        for key, tree in zip(task.point.keys, outcome, strict=True):
            yield replace(store.get(key), details={"stages": {self.name: tree}})

    def is_in(self, result: Result) -> bool:
        return stored_measures(result) is not None

    def false_claims(self, result: Result) -> Iterator[str]:
        """Stale measures are never shown, and so claim nothing."""
        if not (stored := stored_measures(result)):
            return
        from hopper_mpi.analysis.shape import measure

        own: Row = measure(result)
        for name in sorted(stored.keys() | own.keys()):
            # A shape with no axis of its own may have several views that are equally good.
            is_free = name == "axis" and "boundary" not in own
            if not is_free and _differs(stored.get(name), own.get(name)):
                if isinstance(own.get(name, stored.get(name)), np.ndarray):
                    yield f"Its stored measure '{name}' is not its lawn's."
                else:
                    yield f"It stores {name} = {stored.get(name)}, but measures {own.get(name)}."
