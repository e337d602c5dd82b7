"""The grid's lawn, with what is known of the search that found it."""

from collections.abc import Iterator

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.lawns import check_lawns, endpoint_solution
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Problem, Setup, check_antipodes
from hopper_mpi.model.resolution import unresolved_jitter
from hopper_mpi.results.result import (
    Part,
    Result,
    Tree,
    digest,
    grid_lawn,
    lawn_only,
    shown_outline,
    subgroup,
    with_details,
)


def signatures(result: Result) -> list[str]:
    """The marks of all the tasks that have been done at a result's point."""
    return str(result.details.get("searches", "")).split()


def ladder_reports(result: Result) -> list[Tree]:
    return [
        report
        for report in subgroup(result.details, "diagnostics").values()
        if isinstance(report, dict)
    ]


def lawn_digest(result: Result) -> str:
    """A digest of the grid's lawns, which two lawns share with their mirror image."""
    lawns = result.lawns
    return "" if lawns is None else digest(np.packbits(lawns != lawns[:, :1]).tobytes())


def lawn_rank(result: Result) -> tuple:
    """Between equal lawns the lower seed wins."""
    seed = result.details.get("seed")
    earliness = -seed if isinstance(seed, int) else -np.inf
    if result.lawns is None:
        return (result.analytic,)
    return result.grid_probability, earliness, result.lawns.tobytes(), result.analytic


def _exact_probability(problem: Problem, grid: Grid, lawns: np.ndarray) -> float:
    jump = problem.jump
    if jump.is_trivial and jump.theta > 1 and not problem.setup.is_antipodal:
        # Two caps are the sphere's own answer, which a grid's sites may only approach.
        caps, exact = endpoint_solution(problem, grid)
        if np.array_equal(caps, lawns):
            return exact
        check_antipodes(Setup.ANTIPODAL, grid, "A jump of π")
    return probability(grid, lawns, jump)


class LawnPart(Part):
    names = (
        *("analytic", "run", "effort", "seed", "finished", "seconds", "winning_start"),
        *("algorithm", "imported_from", "searches", "second_pass", "diagnostics", "why_no_grid"),
        # Only earlier releases wrote these.
        *("runners_up", "seeds", "census", "thermodynamics"),
    )

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        better = max(old, new, key=lawn_rank)
        own = {name: value for name, value in better.details.items() if name in self.names}
        return with_details(
            lawn_only(better, own | so_far.details),
            searches=" ".join(dict.fromkeys([*signatures(old), *signatures(new)])),
            why_no_grid=old.details.get("why_no_grid") or new.details.get("why_no_grid"),
        )

    def false_claims(self, result: Result) -> Iterator[str]:
        problem = result.problem
        jump = problem.jump
        if stray := result.details.get("stray_theta"):
            yield f"Its theta is {stray}, which is not the main angle of its jump, {jump}."
        if result.analytic and not jump.is_trivial:
            yield "It is marked analytic, but only the angles 0 and π have an exact answer."
        if result.outline and not result.grid:
            return
        grid, lawns, claim = grid_lawn(result)
        check_lawns(problem, grid, lawns)
        problem.check_grid(grid)
        if not shown_outline(result) and (why := unresolved_jitter(grid, jump, problem.area)):
            yield f"It quotes the grid's P, but {why}. Sweep its job again, or run 'sharpen'."
        exact = _exact_probability(problem, grid, lawns)
        slack = 2e-9 * max(jump.scale, 1)
        if not abs(exact - claim) <= slack:
            yield f"It claims a grid P of {claim:.9f}, but scores {exact:.9f}."
        is_analytic = result.analytic and jump.is_trivial
        if is_analytic and exact < endpoint_solution(problem, grid)[1] - slack:
            yield f"It is marked analytic, but its lawn scores {exact:.9f}, and is not the best."
