"""Checking everything that a result claims, from its lawn, its outline and its certificate.

docs/format.md lists the claims. One that has no evidence is false.
"""

import math
import secrets
from collections.abc import Iterator

import numpy as np

from hopper_mpi.errors import InputError
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.probability import probability
from hopper_mpi.model.setups import Setup, check_antipodes, check_lawns
from hopper_mpi.model.shapes import endpoint_solution
from hopper_mpi.outlines.rescore import estimates
from hopper_mpi.outlines.score import ACCURACY
from hopper_mpi.outlines.validity import check_outline
from hopper_mpi.store.proven import proven_at
from hopper_mpi.store.reader import ResultsFile
from hopper_mpi.store.result import Result, jump_of, runners_up, seed_probabilities

#: A sampled sharp P settles a claim once that is so many standard errors from the limit.
_CONFIDENCE = 4


def _scored(result: Result, jump: Jump) -> float:
    if jump.is_trivial and jump.theta > 1 and result.setup is Setup.NON_ANTIPODAL:
        # Two caps are the sphere's own answer, which a grid's sites may only approach.
        caps, exact = endpoint_solution(result.setup, jump.theta, result.grid)
        if np.array_equal(caps, result.lawns):
            return exact
        check_antipodes(Setup.ANTIPODAL, result.grid)
    return probability(result.grid, result.lawns, jump)


def _lawn(result: Result) -> Iterator[str]:
    jump = jump_of(result)
    if abs(result.theta - jump.theta) > 1e-12:
        yield f"Its theta is {result.theta!r}, which is not the main angle of its jump, {jump}."
    for lawns in (result.lawns, *runners_up(result)):
        check_lawns(result.setup, result.grid, lawns)
    check_antipodes(result.setup, result.grid, jump)
    exact, slack = _scored(result, jump), 2e-9 * max(jump.scale, 1)
    if not abs(exact - result.probability) <= slack:
        yield f"It claims P = {result.probability:.9f}, but scores {exact:.9f}."
    if result.analytic and not jump.is_trivial:
        yield "It is marked analytic, but only the angles 0 and π have an exact answer."
    elif (
        result.analytic
        and exact < endpoint_solution(result.setup, jump.theta, result.grid)[1] - slack
    ):
        yield f"It is marked analytic, but its lawn scores {exact:.9f}, and is not the best."
    for seed, reached in seed_probabilities(result).items():
        if not reached <= exact + slack:
            yield f"Seed {seed} claims P = {reached:.9f}, but no stored lawn scores so much."


def _sharp_slack(jump: Jump) -> float:
    return ACCURACY * max(1, jump.scale / 10)


def _outline(result: Result) -> Iterator[str]:
    jump, claim = jump_of(result), result.sharp_probability
    if not result.outline:
        yield from ["Its sharp P has no outline."] if claim is not None else []
        return
    check_outline(result.outline.lawns, result.setup.is_antipodal)
    if claim is None:
        yield "Its outline has no sharp P."
        return
    value, error, slack = math.nan, math.nan, _sharp_slack(jump)
    seed = secrets.randbits(64)  # so that no file can be fitted to the samples
    for value, error in estimates(result.outline.lawns, jump, result.setup.is_antipodal, seed):
        if not abs(abs(value - claim) - slack) < _CONFIDENCE * error or error < slack / 50:
            break
    if not abs(value - claim) <= slack:
        yield (
            f"It claims a sharp P of {claim:.8f}, but its outline scores {value:.8f} ± {error:.0e}."
        )


def _bound(result: Result) -> Iterator[str]:
    if result.certificate is None:
        yield from ["Its bound has no certificate."] if result.certified_bound is not None else []
        return
    from hopper_mpi.bounds.certificate import from_json

    proven, claim = proven_at(result), result.certified_bound
    if claim is None:
        yield "Its certificate has no certified_bound."
    elif not (least := min(claim, from_json(result.certificate).bound)) >= proven:
        yield f"It claims P ≤ {least!r}, but its certificate proves only P ≤ {proven!r}."
    # The grid's P is no lower value: smoothing can lift it above the sphere's optimum.
    sharp = result.sharp_probability
    if sharp is not None and sharp > proven + _sharp_slack(jump_of(result)):
        yield f"Its sharp P, {sharp:.8f}, is above its bound, {proven!r}."


def false_claims(result: Result) -> list[str]:
    """A sentence for each."""
    faults: list[str] = []
    for check in (_lawn, _outline, _bound):
        try:
            for fault in check(result):
                faults.append(fault)
        except InputError as error:
            faults.append(str(error))
    return faults


def false_grid_claims(file: ResultsFile) -> list[str]:
    faults = []
    for name, grid in file.grids.items():
        nside = math.isqrt(grid.size // 12)
        if np.abs(np.linalg.norm(grid.points, axis=1) - 1).max() > 1e-6:
            faults.append(f"The points of grid {name} are not unit vectors.")
        if file.attribute(f"grids/{name}", "ordering") == "RING" and (
            grid.size != 12 * nside**2 or np.abs(healpix_points(nside) - grid.points).max() > 1e-6
        ):
            faults.append(f"Grid {name} claims RING order, but its points are not HEALPix's.")
    return faults
