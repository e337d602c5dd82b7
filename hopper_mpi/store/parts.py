"""Convert a `Result` to and from its stored form, combine two results, and verify one.

A result is what is known of one problem (a setup, a jump and an area) on one grid. It is made of
parts: the best lawn on the grid (a lawn is the region on which the grasshopper must land), that
lawn's outline on the sphere itself, an upper bound on the success probability P, and so on. Each
`Part` knows how to store, merge and check itself, and the functions here loop over `PARTS`. A
`Tree` is a nested dict that stands for an HDF5 group.

The reader, the journal and `Collection` all go through this file. docs/format.md has the layout.

A `setup` is the rule that lawns obey, and `setup.layers` is its number of lawns, 1 or 2. A jump is
one angle θ, or a mix whose `terms` are (angle, weight) pairs. Its `kernel` is the grid's smoothing,
or a jitter (a random spread of the angle). A problem's `symmetry` is k if the lawn is held to
k-fold symmetry. A result's `details` hold its provenance and any user's notes. A jump is the
grasshopper's hop, and a grid is a set of sites that sample the sphere. A point is a problem on a
grid.
"""

import math

import numpy as np

from hopper_mpi.analysis.stored import MeasuresPart
from hopper_mpi.grids.grid import NO_GRID, Grid
from hopper_mpi.model.areas import HALF, checked_area
from hopper_mpi.model.jitter import Table
from hopper_mpi.model.jump import Jump, simplest
from hopper_mpi.model.kernels import stored_kernel
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.results.bound import BoundPart
from hopper_mpi.results.lawn import LawnPart
from hopper_mpi.results.mirroring import moved_to
from hopper_mpi.results.outline import OutlinePart
from hopper_mpi.results.result import Part, Result, Tree, lawn_only, subgroup, with_details
from hopper_mpi.results.searches import SearchesPart
from hopper_mpi.store.earlier.results import brought_up_to_date
from hopper_mpi.support.errors import InputError
from hopper_mpi.transitions.rows import TransitionsPart

#: Every part of a result, in the order of merging. The lawn comes first, since merging it makes the
#: result to which the other parts are added.
PARTS: list[Part] = [
    LawnPart(),
    OutlinePart(),
    BoundPart(),
    MeasuresPart(),
    TransitionsPart(),
    SearchesPart(),
]
#: The attributes of a result's group that define its problem. The parent group names the setup.
PROBLEM_NAMES = ("theta", "jump", "kernel", "symmetry", "area")
#: The dataset for a tabulated jitter (a random spread of the jump's angle). Its shape is (n, 2),
#: and each row holds an offset in radians and its probability density.
JITTER_TABLE = "jitter_table"
#: The names in a result's group that this program writes. Anything else there is the user's.
OWN_NAMES = frozenset(
    ["theta", "jump", "kernel", "jitter_normalised", "grid", "probability", "lawns", "stages"]
).union([JITTER_TABLE], *(part.names for part in PARTS))


def problem_tree(problem: Problem) -> Tree:
    """Return the entries that describe a problem in a result's group, omitting defaults.

    `jitter_normalised` tells this result from those of early releases, whose P with jitter must
    be corrected on reading.
    """
    jump = problem.jump
    tree: Tree = {"theta": jump.theta, "kernel": str(jump.kernel)}
    if jump.is_mix:
        tree["jump"] = [list(term) for term in jump.terms]  # a list is an attribute
    if jump.jitter:
        tree["jitter_normalised"] = True
    if isinstance(jump.jitter, Table):
        tree[JITTER_TABLE] = jump.jitter.rows
    if problem.symmetry:
        tree["symmetry"] = problem.symmetry
    if problem.area != HALF:
        tree["area"] = problem.area
    return tree


def problem_from(setup: Setup, tree: Tree) -> Problem:
    """Return the problem that a result's group describes: the inverse of `problem_tree`."""
    terms = np.reshape(tree.get("jump", [float(tree["theta"]), 1.0]), (-1, 2)).tolist()
    jump = Jump.mixing(terms).with_kernel(stored_kernel(tree.get("kernel"), tree.get(JITTER_TABLE)))
    symmetry, area = tree.get("symmetry"), tree.get("area")
    # Files of release 0.3 may hold a user's own notes under these names.
    return Problem(
        setup,
        jump,
        symmetry if isinstance(symmetry, int) and symmetry > 1 else None,
        checked_area(area) if isinstance(area, float) and 0 < area < 1 else HALF,
    )


def to_tree(result: Result) -> Tree:
    """Return the contents of the result's group in a file."""
    tree = result.details | problem_tree(result.problem)
    tree["grid"] = result.key.grid
    if result.grid:
        tree |= {"probability": result.grid_probability, "lawns": result.lawns}
    for part in PARTS:
        tree |= part.stored(result)
    return tree


def _grid_part(
    setup: Setup, tree: Tree, grids: dict[str, Grid]
) -> tuple[Grid | None, float | None, np.ndarray | None]:
    """Return a stored result's grid, P on that grid, and lawns of shape (lawns, sites).

    All three are None for a result that has only an outline. `grids` holds the file's grids by
    name. Raises ValueError if the entries are malformed.
    """
    if tree["grid"] == NO_GRID and "lawns" not in tree:
        if "outline" not in tree or "sharp_probability" not in tree:
            raise ValueError("it has neither a grid's lawn, nor an outline with its P")
        return None, None, None
    grid, probability = grids[tree["grid"]], float(tree["probability"])
    lawns = np.atleast_2d(tree["lawns"])
    if lawns.shape != (setup.layers, grid.size) or ((lawns != 0) & (lawns != 1)).any():
        raise ValueError(f"its lawns are not 0s and 1s of shape {(setup.layers, grid.size)}")
    if not math.isfinite(probability):
        raise ValueError("its probability is no number")
    return grid, probability, lawns


def from_tree(setup: Setup, tree: Tree, grids: dict[str, Grid]) -> Result:
    """Return the result that a group holds: the inverse of `to_tree`.

    `grids` holds the file's grids by name. Entries that no field takes go into `details`. If the
    stored `theta` is not the main angle of the stored jump, `details["stray_theta"]` notes that for
    `verify` to report. A result of an earlier release is converted. Raises ValueError or KeyError
    if the group is malformed.
    """
    if not 0 <= (theta := float(tree["theta"])) <= math.pi + 1e-9:
        raise ValueError("its theta is not in radians from 0 to π")
    problem = problem_from(setup, tree)
    taken = {"grid", "probability", "lawns", "jump", "jitter_normalised", *problem_tree(problem)}
    details = {name: value for name, value in tree.items() if name not in taken}
    if abs(min(theta, math.pi) - problem.jump.theta) > 1e-12:
        details["stray_theta"] = repr(theta)
    result = Result(problem, *_grid_part(setup, tree, grids), details)
    for part in PARTS:
        result = part.read(result)
    return brought_up_to_date(result, tree)


def combined(old: Result, new: Result) -> Result:
    """Return one result with the better of each part of two results at the same point.

    Swapping `old` and `new` changes no part. Where both have a user's note of one name, `old` wins.
    If their angles agree only to nine decimals, both are first moved to the simpler jump.
    """
    if not old.jump.is_same(new.jump):
        jump = simplest(old.jump, new.jump)
        old, new = moved_to(old, jump), moved_to(new, jump)
    both = new.details | old.details  # a user's note is never replaced
    users = {name: value for name, value in both.items() if name not in OWN_NAMES}
    stages = subgroup(old.details, "stages") | subgroup(new.details, "stages")
    result = with_details(lawn_only(new, users), stages=stages)
    for part in PARTS:
        result = part.merged(old, new, result)
    return result


def false_claims(result: Result) -> list[str]:
    """Recheck every part, and return a sentence for each claim that is false or has no evidence.

    This is what the `verify` command does to each result.
    """
    faults: list[str] = []
    for part in PARTS:
        try:
            faults.extend(part.false_claims(result))
        except InputError as error:
            faults.append(str(error))
    return faults


def failures(result: Result) -> list[str]:
    """Return a sentence for each part whose last computation failed.

    Runs and `status` show these as warnings, since such a result is stored all the same.
    """
    return [cause for part in PARTS if (cause := part.failure(result))]
