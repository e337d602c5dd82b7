"""The part that every result has: the grid's lawn, and the record of the searches for it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hopper_mpi.model.lawns import check_lawns, endpoint_solution
from hopper_mpi.model.probability import probability
from hopper_mpi.model.problem import Setup, check_antipodes
from hopper_mpi.results.census import anneals_of, best_lawns, merged_census, sightings
from hopper_mpi.results.result import Part, Result, Tree, subgroup, with_details


def signatures(result: Result) -> list[str]:
    """The marks of all the tasks that have been done at a result's point."""
    return str(result.details.get("searches", "")).split()


def ladder_reports(result: Result) -> list[Tree]:
    return [
        report
        for report in subgroup(result.details, "diagnostics").values()
        if isinstance(report, dict)
    ]


def runners_up(result: Result) -> np.ndarray:
    """Close rivals of other shapes, shape (n, layers, N)."""
    packed = np.asarray(result.details.get("runners_up"))
    shape = (len(result.lawns), math.ceil(result.grid.size / 8))
    if packed.dtype != np.uint8 or packed.shape[1:] != shape:
        return np.empty((0, *result.lawns.shape), np.uint8)
    return np.unpackbits(packed, axis=2, count=result.grid.size)


def seed_probabilities(result: Result) -> dict[int, float]:
    """The grid's P that each seed's own search reached."""
    record = subgroup(result.details, "seeds")
    seeds = np.ravel(record.get("seed", ())).tolist()
    reached = np.ravel(record.get("probability", ())).tolist()
    return dict(zip(seeds, reached, strict=False))


def rescored(result: Result, grid_probability: float) -> Result:
    """The result with a corrected grid P. What each seed reached moves with it."""
    details = dict(result.details)
    if seeds := seed_probabilities(result):
        reached = np.array(list(seeds.values())) + (grid_probability - result.grid_probability)
        details["seeds"] = {"seed": np.array(list(seeds)), "probability": reached}
    return replace(result, grid_probability=grid_probability, details=details)


def _rank(result: Result) -> tuple:
    """Between equal lawns the lower seed wins."""
    seed = result.details.get("seed")
    earliness = -seed if isinstance(seed, int) else -np.inf
    return result.grid_probability, earliness, result.lawns.tobytes()


def _seeds(old: Result, new: Result) -> Tree:
    best = dict(sorted([*seed_probabilities(old).items(), *seed_probabilities(new).items()]))
    if not best:
        return {}
    return {"seed": np.array(list(best)), "probability": np.array(list(best.values()))}


def _exact_probability(result: Result) -> float:
    jump = result.jump
    if jump.is_trivial and jump.theta > 1 and not result.setup.is_antipodal:
        # Two caps are the sphere's own answer, which a grid's sites may only approach.
        caps, exact = endpoint_solution(result.problem, result.grid)
        if np.array_equal(caps, result.lawns):
            return exact
        check_antipodes(Setup.ANTIPODAL, result.grid, "A jump of π")
    return probability(result.grid, result.lawns, jump)


class LawnPart(Part):
    names = (
        *("analytic", "run", "effort", "seed", "finished", "seconds", "winning_start"),
        *("algorithm", "imported_from", "searches", "second_pass", "diagnostics"),
        *("runners_up", "seeds", "census"),
    )

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        better = max(old, new, key=_rank)
        return with_details(
            replace(better, details=better.details | so_far.details),
            seeds=_seeds(old, new),
            census=merged_census(subgroup(old.details, "census"), subgroup(new.details, "census")),
            searches=" ".join(dict.fromkeys([*signatures(old), *signatures(new)])),
        )

    def false_claims(self, result: Result) -> Iterator[str]:
        problem, grid = result.problem, result.grid
        jump = problem.jump
        if stray := result.details.get("stray_theta"):
            yield f"Its theta is {stray}, which is not the main angle of its jump, {jump}."
        for lawns in (result.lawns, *runners_up(result), *best_lawns(result)):
            check_lawns(problem, grid, lawns)
        problem.check_grid(grid)
        if sum(seen.hits for seen in sightings(result)) > (anneals_of(result) or 0):
            yield "It claims more hits than anneals."
        exact = _exact_probability(result)
        slack = 2e-9 * max(jump.scale, 1)
        if not abs(exact - result.grid_probability) <= slack:
            yield f"It claims a grid P of {result.grid_probability:.9f}, but scores {exact:.9f}."
        if result.analytic and not jump.is_trivial:
            yield "It is marked analytic, but only the angles 0 and π have an exact answer."
        elif result.analytic and exact < endpoint_solution(problem, grid)[1] - slack:
            yield f"It is marked analytic, but its lawn scores {exact:.9f}, and is not the best."
        for seed, reached in seed_probabilities(result).items():
            if not reached <= exact + slack:
                yield f"Seed {seed} claims a grid P of {reached:.9f}, which no stored lawn scores."
