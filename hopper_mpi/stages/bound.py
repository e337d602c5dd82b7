"""The bound: a certificate that no lawn does better, which is the upper end of the bracket."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from hopper_mpi.outlines.outline import sharp_slack
from hopper_mpi.stages.stage import Stage, Work
from hopper_mpi.stages.tasks import Plan, Task, sign
from hopper_mpi.store.collection import Collection, Entry
from hopper_mpi.store.mirroring import at_jump
from hopper_mpi.store.proven import proven_at, sealed
from hopper_mpi.store.result import Result, Tree, jump_of, key_of, lawn_only, subgroup
from hopper_mpi.support.tables import rounded_up

if TYPE_CHECKING:
    from hopper_mpi.bounds.certify import Certified
    from hopper_mpi.jobs.job import Job

_WORK = {"quick": 2e8, "normal": 2e8, "deep": 5e9}


def with_bound(result: Result, certified: "Certified", notes: Tree) -> Result:
    certificate, failure = certified
    bare = lawn_only(result, {"bounding": notes | ({"failure": failure} if failure else {})})
    return sealed(
        replace(bare, certificate=certificate.to_json(), certified_bound=certificate.bound)
    )


class BoundStage(Stage[None, "Certified"]):
    name, title = "bound", "Certificates"

    def is_wanted(self, job: "Job") -> bool:
        return job.bound

    def tasks(self, plan: Plan) -> list[Task]:
        """A bound needs no lawn, but is stored with one."""
        effort = plan.job.effort
        return [
            Task(self, point, sign("bound", effort), _WORK[effort], plan.at(point, "search"))
            for point in plan.points
        ]

    def memory(self, task: Task, plan: Plan, ranks: int) -> float:
        return 25e6

    def is_outdated(self, task: Task, store: Collection) -> bool:
        return any(store.index[key].bound == math.inf for key in task.point.keys)

    def inputs(self, task: Task, plan: Plan, store: Collection) -> None:
        return None

    def run(self, work: Work[None]) -> "Certified":
        from hopper_mpi.bounds.certify import certify

        return work.team.on_first_rank(lambda: certify(work.problem, work.job.effort))

    def results(
        self, task: Task, outcome: "Certified", store: Collection, notes: Tree
    ) -> Iterator[Result]:
        for key, jump in zip(task.point.keys, task.point.jumps, strict=True):
            stored = at_jump(store.get(key), task.point.problem.jump)
            yield at_jump(with_bound(stored, outcome, notes), jump)

    def has_failed(self, outcome: "Certified") -> bool:
        return outcome.failure is not None

    def verdict(self, stored: Entry) -> str:
        return (
            f"P ≤ {rounded_up(stored.bound)}" + " with no jitter" * stored.problem.jump.has_jitter
        )

    def is_in(self, result: Result) -> bool:
        return result.certificate is not None

    def failure(self, result: Result) -> str | None:
        cause, key = subgroup(result.details, "bounding").get("failure"), key_of(result)
        return cause and f"The solver failed at {key}, which has the spectral bound: {cause}"

    def false_claims(self, result: Result) -> Iterator[str]:
        claim, sharp = result.certified_bound, result.sharp_probability
        if result.certificate is None:
            yield from ["Its bound has no certificate."] if claim is not None else []
            return
        proven, certificate = proven_at(result)
        if claim is None:
            yield "Its certificate has no certified_bound."
        elif not (least := min(claim, certificate.bound)) >= proven:
            yield f"It claims P ≤ {least!r}, but its certificate proves only P ≤ {proven!r}."
        # The grid's P is no lower value: smoothing can lift it above the sphere's optimum.
        if sharp is not None and sharp > proven + sharp_slack(jump_of(result)):
            yield f"Its sharp P, {sharp:.8f}, is above its bound, {proven!r}."
