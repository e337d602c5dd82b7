"""A result's outline, whose P is the lower end of the bracket."""

import math
import secrets
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hopper_mpi.model.lawns import mirrored
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.checking.rescore import estimates, rescored_with_jitter
from hopper_mpi.outlines.checking.validity import check_valid_in
from hopper_mpi.outlines.framing import turn_onto
from hopper_mpi.outlines.outline import (
    MAX_VERTICES,
    Origin,
    Outline,
    ScoredOutline,
    Turn,
    mirror_image,
    sharp_slack,
    unturned,
    with_turn,
)
from hopper_mpi.outlines.scoring.probability import outline_probability
from hopper_mpi.results.lawn import lawn_digest
from hopper_mpi.results.result import (
    Part,
    Result,
    Tree,
    lawn_only,
    shown_outline,
    stored_array,
    subgroup,
    with_details,
)
from hopper_mpi.results.searches import records_of

#: A sampled sharp P settles a claim once that is so many standard errors from the limit.
_CONFIDENCE = 4
_PROBABILITIES = ("sharp_probability", "jittered_probability")


def outline_from(tree: Tree, layers: int) -> Outline:
    vertices, loops = np.asarray(tree["vertices"], np.float64), np.asarray(tree["loops"], np.int64)
    if vertices.shape[1:] != (3,) or loops.shape[1:] != (3,) or len(vertices) > MAX_VERTICES:
        raise ValueError(
            f"its outline is not up to {MAX_VERTICES:,} vertices and loops, in 3 columns"
        )
    lawn, start, stop = loops.T
    if (
        set(lawn) != set(range(layers))
        or not ((start >= 0) & (start < stop) & (stop <= len(vertices))).all()
    ):
        raise ValueError("its outline's loops do not fit its lawns and vertices")
    matrix = stored_array(tree, "turn", "f", 2)
    is_turn = matrix.shape == (3, 3) and np.allclose(matrix @ matrix.T, np.eye(3), 0, 1e-14)
    return Outline(
        vertices, loops, Turn(matrix, tree.get("exchanged") is True) if is_turn else None
    )


def _as_solved(outline: Outline, problem: Problem) -> Outline:
    """To or from the problem as it is solved, so that two mirror images are treated alike."""
    return outline if problem.solved == problem else mirror_image(outline)


def own_outline(result: Result) -> Outline | None:
    """Its outline in the frame in which that was found, which depends on no grid."""
    problem = result.problem
    return result.outline and _as_solved(unturned(_as_solved(result.outline, problem)), problem)


def _on_its_lawn(outline: Outline, result: Result) -> Outline:
    """The outline, turned to lie on the result's grid lawn if there is one."""
    problem, grid, lawns = result.problem, result.grid, result.lawns
    own = unturned(_as_solved(outline, problem))
    if grid and lawns is not None:
        lawns = lawns if problem.solved == problem else mirrored(lawns)
        own = with_turn(own, turn_onto(own, grid, lawns, problem.solved))
    return _as_solved(own, problem)


def _noted_origin(result: Result) -> Origin | None:
    text = str(subgroup(result.details, "sharpening").get("origin"))
    return Origin(text) if text in list(Origin) else None


def origin_of(result: Result) -> Origin | None:
    """Where the quoted lawn came from. None if an older file does not say."""
    if shown_outline(result):
        return _noted_origin(result)
    if "imported_from" in result.details:
        return Origin.START
    if result.analytic:
        return Origin.FORMULA
    return Origin.GRID if any("origin" in r for r in records_of(result).values()) else None


def scored(result: Result, outline: Outline, probability: float) -> Result:
    """The result with an outline that has this P. With jitter, its P for none is worked out too."""
    result = replace(result, outline=outline)
    if not result.jump.jitter:
        return replace(result, sharp_probability=probability)
    own = own_outline(result) or outline
    sharp = outline_probability(own.lawns, result.problem.without_jitter)
    return replace(result, sharp_probability=sharp, jittered_probability=probability)


def with_outline(result: Result, sharp: ScoredOutline, notes: Tree) -> Result:
    notes = notes | {"start": sharp.name, "origin": str(sharp.origin)}
    bare = lawn_only(result, {"sharpening": notes})
    return scored(bare, _on_its_lawn(sharp.outline, result), sharp.probability)


def own_scored_outline(result: Result) -> ScoredOutline | None:
    """Its outline in its own frame, with its start. One that names no origin is the user's."""
    if (outline := own_outline(result)) is None:
        return None
    notes = subgroup(result.details, "sharpening")
    origin = _noted_origin(result) or Origin.START
    return ScoredOutline(
        outline, result.outline_probability or 0.0, str(notes.get("start", "")), origin
    )


def offer_of(result: Result, name: str) -> ScoredOutline | None:
    """Its outline, as an offer of this name to another point."""
    sharp = own_scored_outline(result)
    return sharp and replace(sharp, name=name, origin=Origin.NEIGHBOUR)


def outline_rank(result: Result) -> tuple:
    """No turn changes it."""
    if (outline := own_outline(result)) is None:
        return (False,)
    return (
        True,
        bool(shown_outline(result)),
        result.outline_probability or 0.0,
        outline.vertices.tobytes(),
    )


class OutlinePart(Part):
    names = ("outline", *_PROBABILITIES, "sharpening")

    def stored(self, result: Result) -> Tree:
        tree: Tree = {}
        if result.outline:
            tree["outline"] = {"vertices": result.outline.vertices, "loops": result.outline.loops}
            if turn := result.outline.turn:
                tree["outline"] |= {"turn": turn.matrix, "exchanged": turn.exchanges}
        claims = {name: getattr(result, name) for name in _PROBABILITIES}
        return tree | {name: claim for name, claim in claims.items() if claim is not None}

    def read(self, result: Result) -> Result:
        details = dict(result.details)
        group = details.pop("outline", None)
        claim = details.pop("sharp_probability", None)
        jittered = details.pop("jittered_probability", None)
        return replace(
            result,
            details=details,
            outline=None if group is None else outline_from(group, result.setup.layers),
            sharp_probability=None if claim is None else float(claim),
            jittered_probability=None if jittered is None else float(jittered),
        )

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """The better outline is turned onto the better lawn, if that came from elsewhere."""

        def has_the_lawn(result: Result) -> bool:
            return lawn_digest(result) == lawn_digest(so_far)

        def rank(result: Result) -> tuple:
            is_turned = bool(result.outline and result.outline.turn)
            return outline_rank(result), has_the_lawn(result), is_turned

        better = max(new, old, key=rank)
        outline = better.outline
        if outline and not has_the_lawn(better):
            outline = _on_its_lawn(outline, so_far)
        notes = (result.details.get("sharpening") for result in (better, new, old))
        claims = {name: getattr(better, name) for name in _PROBABILITIES}
        so_far = replace(so_far, outline=outline, **claims)
        return with_details(so_far, sharpening=next(filter(None, notes), None))

    def false_claims(self, result: Result) -> Iterator[str]:
        claim = result.sharp_probability
        if not result.outline:
            if claim is not None or result.jittered_probability is not None:
                yield "Its sharp P has no outline."
            return
        check_valid_in(result.problem, result.outline.lawns)
        if claim is None:
            yield "Its outline has no sharp P."
            return
        value = error = math.nan
        slack = sharp_slack(result.jump)
        seed = secrets.randbits(64)  # so that no file can be fitted to the samples
        for value, error in estimates(result.outline.lawns, result.problem, seed):
            is_close = abs(abs(value - claim) - slack) < _CONFIDENCE * error
            if not is_close or error < slack / 50:
                break
        if not abs(value - claim) <= slack:
            score = f"{value:.8f} ± {error:.0e}"
            yield f"It claims a sharp P of {claim:.8f}, but its outline scores {score}."
        if (claim := result.jittered_probability) is not None:
            value = rescored_with_jitter(result.outline.lawns, result.problem, seed)
            if not abs(value - claim) <= slack:
                yield f"It claims a jittered P of {claim:.8f}, but its outline scores {value:.8f}."

    def failure(self, result: Result) -> str | None:
        cause = subgroup(result.details, "sharpening").get("failure")
        return cause and f"Sharpening failed at {result.key}, whose grid lawn is kept: {cause}"
