"""The measures of each lawn's shape, stored so that looking at a campaign is quick."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hopper_mpi.analysis.stored import METHOD, measures_tree
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Outline
from hopper_mpi.results.result import Result, Tree
from hopper_mpi.stages.stage import Plan, Stage, Task, Work, sign
from hopper_mpi.store.collection import Collection, Entry


class Lawn(NamedTuple):
    """A result without its grid, which every rank has."""

    problem: Problem
    packed: np.ndarray
    outline: Outline | None


class MeasuresStage(Stage[list[Lawn], list[Tree]]):
    name, title = "measures", "Measures"
    only_saves_time = True

    def tasks(self, plan: Plan) -> list[Task]:
        if not plan.job.measure:
            return []
        works = {name: 6e7 + 400 * grid.size for name, grid in plan.grids.items()}
        signature = sign(self.name, METHOD)
        return [
            Task(self, point, signature, works[point.grid], plan.at(point), megabytes=20)
            for point in plan.points
        ]

    def mark(self, signature: str, stored: Entry) -> str:
        return sign(signature, stored.lawn, stored.sharp_probability)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> list[Lawn]:
        stored = map(store.get, task.point.keys)
        return [
            Lawn(result.problem, np.packbits(result.lawns, axis=1), result.outline)
            for result in stored
        ]

    def run(self, work: Work[list[Lawn]]) -> list[Tree]:
        def measured(lawn: Lawn) -> Tree:
            lawns = np.unpackbits(lawn.packed, axis=1, count=work.grid.size)
            return measures_tree(Result(lawn.problem, work.grid, 0.0, lawns, outline=lawn.outline))

        return work.team.map(measured, work.inputs)

    def results(
        self, task: Task, outcome: list[Tree], store: Collection, notes: Tree
    ) -> Iterator[Result]:
        for key, tree in zip(task.point.keys, outcome, strict=True):
            yield replace(store.get(key), details={"stages": {self.name: tree}})
