"""A result as its group in a file holds it. docs/format.md describes the layout."""

import math
from dataclasses import replace

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.kernels import COSINE, parse_kernel
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup
from hopper_mpi.outlines.outline import MAX_VERTICES, Outline
from hopper_mpi.store.migration import with_jitter_normalised, with_named_transitions
from hopper_mpi.store.result import Result, Tree, jump_of


def to_tree(result: Result) -> Tree:
    """The contents of the result's group in a file."""
    tree = result.details | {
        "theta": result.theta,
        "grid": result.grid.name,
        "kernel": result.kernel,
    }
    tree |= {"probability": result.grid_probability, "lawns": result.lawns}
    if result.mix:
        tree["jump"] = [list(term) for term in result.mix]  # a list is an attribute
    if result.symmetry:
        tree["symmetry"] = result.symmetry
    if jump_of(result).has_jitter:
        tree["jitter_normalised"] = True
    if result.outline:
        tree["outline"] = dict(vars(result.outline))
    if result.certificate:
        tree["certificate"] = np.array(result.certificate.encode())
    claims = {name: getattr(result, name) for name in ("sharp_probability", "certified_bound")}
    return tree | {name: value for name, value in claims.items() if value is not None}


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


def problem_from(setup: Setup, tree: Tree) -> Problem:
    terms = np.reshape(tree.get("jump", [float(tree["theta"]), 1.0]), (-1, 2)).tolist()
    jump = replace(Jump.mixing(terms), kernel=parse_kernel(str(tree.get("kernel", COSINE))))
    symmetry = tree.get("symmetry")
    # Files of release 0.3 may hold a user's own note under that name.
    is_constraint = isinstance(symmetry, int) and symmetry > 1
    return Problem(setup, jump, symmetry if is_constraint else None)


def from_tree(setup: Setup, tree: Tree, grids: dict[str, Grid]) -> Result:
    details = dict(with_named_transitions(tree))
    theta, probability = (float(details.pop(name)) for name in ("theta", "probability"))
    grid, lawns = grids[details.pop("grid")], np.atleast_2d(details.pop("lawns"))
    if lawns.shape != (setup.layers, grid.size) or ((lawns != 0) & (lawns != 1)).any():
        raise ValueError(f"its lawns are not 0s and 1s of shape {(setup.layers, grid.size)}")
    if not (0 <= theta <= math.pi + 1e-9 and math.isfinite(probability)):
        raise ValueError("its theta is not in radians from 0 to π, or its probability is no number")
    problem = problem_from(setup, tree)
    jump = problem.jump
    for name in ("kernel", "jump", "jitter_normalised", *["symmetry"] * bool(problem.symmetry)):
        details.pop(name, None)
    extras: Tree = {"kernel": str(jump.kernel), "symmetry": problem.symmetry}
    if jump.is_mix or abs(jump.theta - theta) > 1e-9:
        extras["mix"] = jump.terms
    if "outline" in details:
        extras["outline"] = outline_from(details.pop("outline"), setup.layers)
    for name in ("sharp_probability", "certified_bound"):
        if name in details:
            extras[name] = float(details.pop(name))
    if "certificate" in details:
        extras["certificate"] = np.asarray(details.pop("certificate")).item().decode()
    result = Result(setup, min(theta, math.pi), grid, probability, lawns, details, **extras)
    is_unmarked = jump.has_jitter and "jitter_normalised" not in tree
    return with_jitter_normalised(result) if is_unmarked else result
