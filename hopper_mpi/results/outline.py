"""A result's outline, whose P is the lower end of the bracket."""

import math
import secrets
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hopper_mpi.outlines.checking.rescore import estimates
from hopper_mpi.outlines.checking.validity import check_valid_in
from hopper_mpi.outlines.outline import MAX_VERTICES, Origin, Outline, Sharp, sharp_slack
from hopper_mpi.results.result import Part, Result, Tree, lawn_only, subgroup, with_details

#: A sampled sharp P settles a claim once that is so many standard errors from the limit.
_CONFIDENCE = 4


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
    return Outline(vertices, loops)


def with_outline(result: Result, sharp: Sharp, notes: Tree) -> Result:
    notes = notes | {"start": sharp.name, "origin": str(sharp.origin)}
    bare = lawn_only(result, {"sharpening": notes})
    return replace(bare, outline=sharp.outline, sharp_probability=sharp.probability)


def sharp_of(result: Result, name: str) -> Sharp | None:
    """Its outline, as an offer of this name to another point."""
    if result.outline is None:
        return None
    return Sharp(result.outline, result.sharp_probability or 0.0, name, Origin.NEIGHBOUR)


def outline_rank(result: Result) -> tuple:
    if result.outline is None:
        return (False,)
    return True, result.sharp_probability or 0.0, result.outline.vertices.tobytes()


class OutlinePart(Part):
    names = ("outline", "sharp_probability", "sharpening")

    def stored(self, result: Result) -> Tree:
        tree: Tree = {}
        if result.outline:
            tree["outline"] = {"vertices": result.outline.vertices, "loops": result.outline.loops}
        if result.sharp_probability is not None:
            tree["sharp_probability"] = result.sharp_probability
        return tree

    def read(self, result: Result) -> Result:
        details = dict(result.details)
        group = details.pop("outline", None)
        claim = details.pop("sharp_probability", None)
        return replace(
            result,
            details=details,
            outline=None if group is None else outline_from(group, result.setup.layers),
            sharp_probability=None if claim is None else float(claim),
        )

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        better = max(new, old, key=outline_rank)
        notes = (result.details.get("sharpening") for result in (better, new, old))
        so_far = replace(so_far, outline=better.outline, sharp_probability=better.sharp_probability)
        return with_details(so_far, sharpening=next(filter(None, notes), None))

    def false_claims(self, result: Result) -> Iterator[str]:
        claim = result.sharp_probability
        if not result.outline:
            if claim is not None:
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

    def failure(self, result: Result) -> str | None:
        cause = subgroup(result.details, "sharpening").get("failure")
        return cause and f"Sharpening failed at {result.key}, whose grid lawn is kept: {cause}"
