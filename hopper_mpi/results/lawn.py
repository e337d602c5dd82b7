"""A result's lawn on its grid, with the provenance of the search: merging and verifying them.

A lawn is the region on which the grasshopper must land, held here as 0s and 1s on a grid's sites,
with the shape (lawns, sites). The grid's P is the probability that a jump succeeds, summed over
those sites. A result is analytic if it is the known answer at θ = 0 or π.

A `result` is all that is known at one point, which is a problem on a grid, and its `details` are
a nested dict (a `Tree`) of provenance and diagnostics. A `problem` is a setup (the rule that
lawns obey), a jump, and the lawn's area as a share of the sphere. An antipodal lawn holds one of
each pair of opposite points. An outline is a lawn on the sphere itself, and a jitter is a random
spread of the jump's angle.

`store/parts.py` calls the methods of the `Part` below, to merge and verify results. In `merged`,
`old` and `new` are two results at one point, and `so_far` is their combination, with the parts
that have been merged already.

A jump is the grasshopper's hop through the angle θ, and a grid is a set of sites that sample the
sphere. A search is one try, with one seed, at the best lawn.
"""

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
    """Return the signatures of all the tasks that have been done at the result's point.

    A signature is a digest of all that decides a task's outcome. Storing it keeps the task from
    being repeated.
    """
    return str(result.details.get("searches", "")).split()


def ladder_reports(result: Result) -> list[Tree]:
    """Return the diagnostics of each replica-exchange ladder in the search that found the lawn.

    `status` and the report use them to show how well the search sampled.
    """
    return [
        report
        for report in subgroup(result.details, "diagnostics").values()
        if isinstance(report, dict)
    ]


def lawn_digest(result: Result) -> str:
    """Return a digest of the grid's lawns, or "" if there are none.

    Each lawn is taken relative to its first site, so complementing it changes nothing. Two lawns at
    θ therefore have the same digest as their counterparts at π − θ. It tells whether two lawns are
    the same without keeping both. A search's record stores it, to show whether that search found
    the result's lawn, and merging uses it to see whether an outline was aligned with this lawn.
    """
    lawns = result.lawns
    return "" if lawns is None else digest(np.packbits(lawns != lawns[:, :1]).tobytes())


def lawn_rank(result: Result) -> tuple:
    """Return a sort key by which the better grid lawn is the greater.

    The higher P wins, then the lower seed, and then the bytes, so the order of merging cannot
    matter.
    """
    seed = result.details.get("seed")
    earliness = -seed if isinstance(seed, int) else -np.inf
    if result.lawns is None:
        return (result.analytic,)
    return result.grid_probability, earliness, result.lawns.tobytes(), result.analytic


def _exact_probability(problem: Problem, grid: Grid, lawns: np.ndarray) -> float:
    """Return the grid P that these lawns should claim, computed afresh in float64."""
    jump = problem.jump
    if jump.is_trivial and jump.theta > 1 and not problem.setup.is_antipodal:
        # A trivial jump is 0 or π, so θ > 1 means π. There the best lawn is two opposite caps. They
        # are stored with their exact P on the sphere, which a sum over sites may only approach.
        caps, exact = endpoint_solution(problem, grid)
        if np.array_equal(caps, lawns):
            return exact
        check_antipodes(Setup.ANTIPODAL, grid, "A jump of π")
    return probability(grid, lawns, jump)


class LawnPart(Part):
    """Merges and verifies the grid's lawn, its P, and the provenance of its search."""

    names = (
        *("analytic", "run", "effort", "seed", "finished", "seconds", "winning_start"),
        *("algorithm", "imported_from", "searches", "second_pass", "diagnostics", "why_no_grid"),
        # Only earlier releases wrote these.
        *("runners_up", "seeds", "census", "thermodynamics"),
    )

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Return the better grid lawn with its provenance, and with both results' signatures.

        Only the `details` of `so_far` are kept, so this part must be merged first.
        """
        better = max(old, new, key=lawn_rank)
        own = {name: value for name, value in better.details.items() if name in self.names}
        return with_details(
            lawn_only(better, own | so_far.details),
            searches=" ".join(dict.fromkeys([*signatures(old), *signatures(new)])),
            why_no_grid=old.details.get("why_no_grid") or new.details.get("why_no_grid"),
        )

    def false_claims(self, result: Result) -> Iterator[str]:
        """Yield a sentence for each false claim about the angle, the grid's P or being analytic.

        Raises InputError if the lawns are not valid for the problem on this grid.

        The claimed P may be off by 2e-9 for rounding, times any larger `jump.scale`, which is
        the Σ |weight| of a mix of angles. `stray_theta` is noted on reading, if the stored θ and
        the stored jump disagree.
        """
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
