"""A result's outline: attaching, storing, merging and verifying it.

An outline is a lawn (the region on which the grasshopper must land) on the sphere itself, as loops
of great-circle arcs. Its success probability P is a real lawn's, and so is a lower bound on the
optimum. The sharp P is for jumps of exactly θ, and the jittered P includes a spread of that angle.

An outline is found in its own frame, which depends on no grid. It is stored turned (rotated or
reflected) to overlap the result's lawn on the grid, with the `Turn` that undoes that. Its start is
the shape from which it was relaxed, and its origin is the kind of that start. Both are noted in
`details["sharpening"]`.

A `result` is all that is known at one point, which is a problem on a grid, and its `details` are
a nested dict (a `Tree`) of provenance and diagnostics. A `problem` is a setup (the rule that
lawns obey), a jump, and the lawn's area as a share of the sphere. A `ScoredOutline` is an
outline with its P, start and origin.

`store/parts.py` calls the methods of the `Part` below, to store, read, merge and verify a
result. In `merged`, `old` and `new` are two results at one point, and `so_far` is their
combination, with the parts that have been merged already.

A jump is the grasshopper's hop, and a grid is a set of sites that sample the sphere. To relax a
shape is to optimise its P locally.
"""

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

#: A Monte Carlo check of a sharp P stops once its difference from the claim is this many standard
#: errors inside or outside the tolerance. Raising it makes a wrong verdict rarer, and the check
#: longer.
_CONFIDENCE = 4
#: The check also stops once the tolerance is this many standard errors, so that it ends even for a
#: claim that lies right at the tolerance.
_SLACK_OVER_ERROR = 50
#: The fields of `Result` that hold an outline's P, which are stored under the same names.
_PROBABILITIES = ("sharp_probability", "jittered_probability")


def outline_from(tree: Tree, layers: int) -> Outline:
    """Return the outline in a stored group `outline/`. Raises ValueError if it is malformed.

    `layers` is the number of lawns, 1 or 2. `vertices` has the shape (V, 3). Each row of `loops`
    holds a lawn's index, and the start and stop of one loop's vertices. A stored turn that is not
    an orthogonal 3 × 3 matrix is ignored.
    """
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
    """Convert an outline between a problem and its `solved` form, in either direction.

    Two lawns at θ > π/2 are solved at π − θ, with the second lawn complemented. Turning outlines in
    that form gives the results at θ and π − θ the same turn.
    """
    return outline if problem.solved == problem else mirror_image(outline)


def own_outline(result: Result) -> Outline | None:
    """Return the result's outline in the frame in which it was found, or None if it has none."""
    problem = result.problem
    return result.outline and _as_solved(unturned(_as_solved(result.outline, problem)), problem)


def _on_its_lawn(outline: Outline, result: Result) -> Outline:
    """Return the outline turned to overlap the result's grid lawn, or unturned if there is none."""
    problem, grid, lawns = result.problem, result.grid, result.lawns
    own = unturned(_as_solved(outline, problem))
    if grid and lawns is not None:
        lawns = lawns if problem.solved == problem else mirrored(lawns)
        own = with_turn(own, turn_onto(own, grid, lawns, problem.solved))
    return _as_solved(own, problem)


def _noted_origin(result: Result) -> Origin | None:
    """Return the origin stored with the outline, or None if it is missing or unknown."""
    text = str(subgroup(result.details, "sharpening").get("origin"))
    return Origin(text) if text in list(Origin) else None


def origin_of(result: Result) -> Origin | None:
    """Return where the lawn whose P is quoted came from, or None if an older file does not say.

    An analytic result is the known answer at θ = 0 or π, and so counts as a formula. Tables show
    it, so that a lawn found from noise can be told from one that was supplied.
    """
    if shown_outline(result):
        return _noted_origin(result)
    if "imported_from" in result.details:
        return Origin.START
    if result.analytic:
        return Origin.FORMULA
    return Origin.GRID if any("origin" in r for r in records_of(result).values()) else None


def scored(result: Result, outline: Outline, probability: float) -> Result:
    """Return the result with this outline, whose P for the result's own jump is `probability`.

    If the jump has jitter, the sharp P is computed as well.
    """
    result = replace(result, outline=outline)
    if not result.jump.jitter:
        return replace(result, sharp_probability=probability)
    own = own_outline(result) or outline
    sharp_p = outline_probability(own.lawns, result.problem.without_jitter)
    return replace(result, sharp_probability=sharp_p, jittered_probability=probability)


def with_outline(result: Result, scored_outline: ScoredOutline, notes: Tree) -> Result:
    """Return the result's grid lawn with this outline, turned onto it, and no other parts.

    `notes` holds provenance, such as the effort, and is stored with the outline's start and origin.
    The caller merges this with the full result, which keeps the better outline.
    """
    notes = notes | {"start": scored_outline.name, "origin": str(scored_outline.origin)}
    bare = lawn_only(result, {"sharpening": notes})
    return scored(bare, _on_its_lawn(scored_outline.outline, result), scored_outline.probability)


def own_scored_outline(result: Result) -> ScoredOutline | None:
    """Return the result's outline in its own frame, with its P, start and origin; or None.

    An outline with no stored origin is taken to be one that the user gave.
    """
    if (outline := own_outline(result)) is None:
        return None
    notes = subgroup(result.details, "sharpening")
    origin = _noted_origin(result) or Origin.START
    return ScoredOutline(
        outline, result.outline_probability or 0.0, str(notes.get("start", "")), origin
    )


def offer_of(result: Result, name: str) -> ScoredOutline | None:
    """Return the result's outline as a start called `name`, for another angle or setup; or None.

    None means that it has no outline. The stages relax the start there, in case it beats that
    point's own.
    """
    scored_outline = own_scored_outline(result)
    return scored_outline and replace(scored_outline, name=name, origin=Origin.NEIGHBOUR)


def outline_rank(result: Result) -> tuple:
    """Return a sort key by which the better outline is the greater.

    An outline that allows for any jitter beats one that does not, and then the higher P wins. Ties
    go by the vertices in the outline's own frame, so neither a turn nor the order of merging
    matters.
    """
    if (outline := own_outline(result)) is None:
        return (False,)
    return (
        True,
        bool(shown_outline(result)),
        result.outline_probability or 0.0,
        outline.vertices.tobytes(),
    )


class OutlinePart(Part):
    """Stores, merges and verifies the outline and its P."""

    names = ("outline", *_PROBABILITIES, "sharpening")

    def stored(self, result: Result) -> Tree:
        """Return the group `outline/` (vertices, loops and any turn) and its Ps, for the file.

        `exchanged` says whether the turn also swaps two lawns, or complements a single one.
        """
        tree: Tree = {}
        if result.outline:
            tree["outline"] = {"vertices": result.outline.vertices, "loops": result.outline.loops}
            if turn := result.outline.turn:
                tree["outline"] |= {"turn": turn.matrix, "exchanged": turn.exchanges}
        claims = {name: getattr(result, name) for name in _PROBABILITIES}
        return tree | {name: claim for name, claim in claims.items() if claim is not None}

    def read(self, result: Result) -> Result:
        """Return the result with the entries that `stored` wrote moved from `details` to fields."""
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
        """Return `so_far` with the better outline, turned onto the grid lawn of `so_far`."""

        def has_the_lawn(result: Result) -> bool:
            """Return whether `result` has the winning grid lawn, so its outline needs no turn."""
            return lawn_digest(result) == lawn_digest(so_far)

        def rank(result: Result) -> tuple:
            """Rank by the outline, and among equals prefer one that is turned onto that lawn."""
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
        """Yield a sentence for each claimed P that is missing, or that rescoring contradicts.

        The sharp P is estimated by Monte Carlo, a different method from the one that computed it.
        Raises InputError if the outline is not a valid lawn.

        `sharp_slack` is the error allowed in a claimed P, and `estimates` yields ever more
        precise pairs of (P, standard error).
        """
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
            if not is_close or error < slack / _SLACK_OVER_ERROR:
                break
        if not abs(value - claim) <= slack:
            score = f"{value:.8f} ± {error:.0e}"
            yield f"It claims a sharp P of {claim:.8f}, but its outline scores {score}."
        if (claim := result.jittered_probability) is not None:
            value = rescored_with_jitter(result.outline.lawns, result.problem, seed)
            if not abs(value - claim) <= slack:
                yield f"It claims a jittered P of {claim:.8f}, but its outline scores {value:.8f}."

    def failure(self, result: Result) -> str | None:
        """Return a sentence on why the last try at an outline failed, or None if it did not."""
        cause = subgroup(result.details, "sharpening").get("failure")
        return cause and f"Sharpening failed at {result.key}, whose grid lawn is kept: {cause}"
