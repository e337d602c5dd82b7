"""`Result`: what is known at one point, with the `Key` that names it and helpers to read it.

A lawn is the region on which the grasshopper must land, and P is the probability that a jump of
angle θ from the lawn succeeds. A point is a problem (a setup, a jump and an area) on a grid, or on
none. Its result holds the best lawn on the grid's sites; the best outline, which is a lawn on the
sphere itself, bounded by great-circle arcs; and a certificate that no lawn's P exceeds a bound.

A jump may be a mix of several weighted angles, and may have jitter, a real spread of its angle. A
grid also smooths the jump with a kernel. "Sharp" means jumps of exactly θ, with neither.

`solving/` makes results, `store/` keeps them, and everything that reports or draws reads them.

A setup is the rule that lawns obey: `antipodal`, `two_lawn` or `non_antipodal`. A jitter is
unresolved if it is too narrow for the grid's spacing. A jump is the grasshopper's hop, and a grid
is a set of sites that sample the sphere. A search is one try, with one seed, at the best lawn.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from hopper_mpi.grids.grid import NO_GRID, Grid
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.jitter import kernel_name
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.model.problem import Problem, Setup, constraints
from hopper_mpi.model.resolution import unresolved_jitter
from hopper_mpi.outlines.outline import Outline
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.tables import printable, rounded_up

#: Nested data as HDF5 holds it: dicts are groups, arrays are datasets, the rest are attributes.
Tree = dict[str, Any]
T = TypeVar("T")
AnyResult = TypeVar("AnyResult", bound="Result")
#: The note that is shown beside a P which is only the grid's, and so is biased by smoothing.
NO_OUTLINE = "P is the grid's: there is no outline"


class Key(NamedTuple):
    """The name of a point. A file holds one result for each key."""

    setup: Setup
    #: The grid's name, or "none".
    grid: str
    #: θ/π, rounded to nine decimals. For a mix, θ is the angle with the largest |weight|.
    theta_over_pi: float
    #: The text of a mix, or "" for a single angle.
    mix: str = ""
    #: The text of the kernel or jitter, or "" for the default cosine kernel.
    kernel: str = ""
    #: k, if the lawn is held to k-fold symmetry about z, or else 0.
    symmetry: int = 0
    #: The lawn's share of the sphere.
    area: float = HALF

    @classmethod
    def of(cls, problem: Problem, grid: str) -> "Key":
        """Return the key of a problem on the grid whose name is `grid`."""
        setup, jump = problem.setup, problem.jump
        kernel = "" if jump.kernel == COSINE else str(jump.kernel)
        mix = str(jump) if jump.is_mix else ""
        return cls(
            setup, grid, over_pi(jump.theta), mix, kernel, problem.symmetry or 0, problem.area
        )

    @property
    def path(self) -> str:
        """Return the HDF5 path at which a new result with this key is stored.

        A mix or kernel appears as a digest, since its text may not suit a path.
        """
        jump = (self.mix, self.kernel)
        variant = f"_{digest(repr(jump).encode())}" if any(jump) else ""
        variant += f"_{self.symmetry}-fold" if self.symmetry else ""
        variant += "" if self.area == HALF else f"_area{self.area!r}"
        return f"results/{self.setup}/{self.theta_over_pi:.9f}pi_{self.grid}{variant}"

    def __str__(self) -> str:
        """Return the point in words, for messages: its setup, jump, grid and any constraints."""
        jump = self.mix or f"{self.theta_over_pi:.6g}pi"
        kernel = f" with {self.kernel}" if self.kernel else ""
        grid = "with no grid" if self.grid == NO_GRID else f"on {self.grid}"
        point = f"{self.setup} {jump} {grid}{kernel}"
        return ", ".join([point, *constraints(self.symmetry, self.area)])


def digest(data: bytes) -> str:
    """Return a short fingerprint of `data`: the first 12 hex digits of its SHA-256."""
    return hashlib.sha256(data).hexdigest()[:12]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The data of a result. `hopper_mpi.Result` adds the methods that draw and export it."""

    problem: Problem
    #: With `grid: none` in the job, `grid`, `grid_probability` and `lawns` are all None.
    grid: Grid | None
    #: The paper's discrete P of `lawns`, which the grid's smoothing biases.
    grid_probability: float | None
    #: uint8 with 1 on the lawn, of shape (1, sites). With two lawns it is (2, sites), for L1 and
    #: L2: a jump then starts on L1, and succeeds if it lands outside L2.
    lawns: np.ndarray | None
    #: Whatever provenance and diagnostics there are: see docs/format.md.
    details: Tree = field(default_factory=dict)
    _: KW_ONLY
    outline: Outline | None = None
    #: The outline's P with jumps of exactly θ, good to 1e-6.
    sharp_probability: float | None = None
    #: The outline's P with the jump's jitter, if there is any.
    jittered_probability: float | None = None
    #: The proof that no lawn's P exceeds `certified_bound`, as JSON.
    certificate: str | None = None
    certified_bound: float | None = None

    def __post_init__(self) -> None:
        """Convert `lawns` to a 2-D uint8 array. In any other dtype, positive values are lawn."""
        if self.lawns is None:
            return
        lawns = np.atleast_2d(self.lawns)
        if lawns.dtype != np.uint8:
            lawns = (lawns > 0).view(np.uint8)
        object.__setattr__(self, "lawns", lawns)

    def __repr__(self) -> str:
        """Return the point, its P, any bound (rounded up, so that it stays true) and any note."""
        parts = [printable(str(self.key)), f"P = {self.probability:.6f}"]
        if self.certified_bound is not None:
            parts.append(f"bound {rounded_up(self.certified_bound, 6)}")
        if self.note:
            parts.append(self.note)
        return f"Result({', '.join(parts)})"

    @property
    def setup(self) -> Setup:
        """The rule that the lawns obey."""
        return self.problem.setup

    @property
    def jump(self) -> Jump:
        """The grasshopper's jump: its angle or mix of angles, with its kernel or jitter."""
        return self.problem.jump

    @property
    def theta(self) -> float:
        """The jump's angle in radians. Of a mix, it is the angle with the largest |weight|."""
        return self.jump.theta

    @property
    def mix(self) -> tuple[tuple[float, float], ...] | None:
        """(radians, weight) for each angle of a mix, or None for a single angle."""
        return self.jump.terms if self.jump.is_mix else None

    @property
    def kernel(self) -> str:
        """The name of the grid's smoothing kernel, or of the jump's jitter."""
        return kernel_name(self.jump.kernel)

    @property
    def symmetry(self) -> int | None:
        """k, if the search was held to k-fold symmetry about z."""
        return self.problem.symmetry

    @property
    def area(self) -> float:
        """The lawn's share of the sphere."""
        return self.problem.area

    @property
    def key(self) -> Key:
        """The name under which a file holds this result."""
        return Key.of(self.problem, self.grid.name if self.grid else NO_GRID)

    @property
    def outline_probability(self) -> float | None:
        """The outline's P with any jitter, or None if that is not known.

        Earlier releases stored an outline's P only without jitter.
        """
        return self.jittered_probability if self.jump.jitter else self.sharp_probability

    @property
    def probability(self) -> float:
        """The P to quote: the outline's, with any jitter. With no outline, it is the grid's."""
        value = self.outline_probability
        return grid_lawn(self).probability if value is None else value

    @property
    def note(self) -> str | None:
        """A caution for the user, if P is only the grid's or no grid resolves the jitter."""
        is_exact = self.outline_probability is not None or self.analytic
        notes = [] if is_exact else [NO_OUTLINE]
        if not self.grid:
            why = stored_value(self.details, "why_no_grid", str)
        else:
            why = unresolved_jitter(self.grid, self.jump, self.area)
        return "; ".join(filter(None, [*notes, why])) or None

    @property
    def analytic(self) -> bool:
        """Whether this is the exact answer at θ = 0 or π."""
        return bool(self.details.get("analytic"))


class GridLawn(NamedTuple):
    """A result's grid, its lawns on that grid, and their P there, none of which is None."""

    grid: Grid
    lawns: np.ndarray
    probability: float


def grid_lawn(result: Result, purpose: str = "This") -> GridLawn:
    """Return a result's grid, lawns and grid P, or raise InputError if it has only an outline.

    `purpose` names what needs the lawn, and begins the error's message.
    """
    if result.grid is None or result.lawns is None or result.grid_probability is None:
        raise InputError(
            f"{purpose} needs a grid's lawn, and {result.key} has only an outline. "
            "Search that point on a grid, such as 'auto'."
        )
    return GridLawn(result.grid, result.lawns, result.grid_probability)


class Part:
    """How one part of a result, such as its outline, is stored, merged and checked.

    `store/parts.py` lists the parts, and calls these methods on each in turn.
    """

    #: The part's names in a result's HDF5 group. Any name that no part lists is the user's.
    names: ClassVar[tuple[str, ...]] = ()

    def stored(self, result: Result) -> Tree:
        """Return the stored form of the part's fields. `details` are stored without this."""
        return {}

    def read(self, result: Result) -> Result:
        """Move the part's entries from `details` into the result's fields. Raises ValueError."""
        return result

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Return `so_far` with the better version of this part, out of `old` and `new`.

        `so_far` holds the parts that have been merged already. Swapping `old` and `new` must not
        change which version wins.
        """
        raise NotImplementedError

    def false_claims(self, result: Result) -> Iterator[str]:
        """Yield a sentence for each claim that fails its check, or raise InputError with one."""
        raise NotImplementedError

    def failure(self, result: Result) -> str | None:
        """Return why the last try to compute this part failed, or None if it did not."""
        return None


def shown_outline(result: Result) -> Outline | None:
    """Return the outline that represents the result, or None if there is none.

    Earlier releases ignored jitter in making an outline, so theirs does not represent a jittered
    result. Figures and tables use this in place of `result.outline`.
    """
    is_outdated = result.jump.jitter and result.jittered_probability is None
    return None if is_outdated else result.outline


def without_outline(result: AnyResult) -> AnyResult:
    """Return the result with no outline, and so with neither of the outline's Ps.

    Measuring or exporting it then uses the grid's lawn. Reading also uses this, to drop an outline
    that has no P.
    """
    return replace(result, outline=None, sharp_probability=None, jittered_probability=None)


def probability_name(jump: Jump) -> str:
    """Return the name under which an outline's P for this jump is stored.

    The name is the same in a result and in the record of a search.
    """
    return "jittered_probability" if jump.jitter else "sharp_probability"


def check_result(given: object) -> None:
    """Raise InputError unless a user's argument is one `Result`.

    The API's functions call this first, to give a clear message for a wrong argument.
    """
    if not isinstance(given, Result):
        raise InputError(
            f"Give one Result, such as optimise(theta) or results[0], not a {type(given).__name__}."
        )


def lawn_only(result: Result, details: Tree) -> Result:
    """Return the result's problem and grid lawn with these `details`, and no outline or bound.

    This is the base for a result that contributes one new part to a stored one.
    """
    return Result(result.problem, result.grid, result.grid_probability, result.lawns, details)


def with_details(result: Result, **details: Any) -> Result:
    """Return the result with these entries set in its `details`, skipping any that are falsy."""
    given = {name: value for name, value in details.items() if value}
    return replace(result, details=result.details | given)


def stage_record(result: Result, name: str) -> Tree:
    """Return what the stage (the kind of task) called `name` stored in the result, or {}.

    The stages that measure shapes and locate transitions keep their findings there.
    """
    return subgroup(subgroup(result.details, "stages"), name)


def with_stage_record(result: Result, name: str, record: Tree) -> Result:
    """Return the result with `record` stored for the stage `name`, unless `record` is empty.

    `stage_record` reads it back.
    """
    if not record:
        return result
    return with_details(result, stages=subgroup(result.details, "stages") | {name: record})


def certified_at(result: Result) -> str | None:
    """Return the exact text of the jump for which the bound is proven, if rounding hides it.

    Return None if there is no bound, or if the jump's usual text is already exact. Tables show this
    beside the bound, which holds only at that exact angle.
    """
    exact = result.jump.exact
    return None if result.certified_bound is None or exact == str(result.jump) else exact


def subgroup(tree: Tree, name: str) -> Tree:
    """Return the dict `tree[name]`, or {} if it is missing or is no dict.

    Anyone may have written a results file, so no optional entry is trusted to have the right type.
    """
    return tree[name] if isinstance(tree.get(name), dict) else {}


def stored_value(tree: Tree, name: str, kind: type[T]) -> T | None:
    """Return `tree[name]`, or None if it is missing or is not of the type `kind`.

    Readers use this for optional entries, which a file may hold in any form.
    """
    value = tree.get(name)
    return value if isinstance(value, kind) else None


def stored_array(tree: object, name: str, kinds: str, dimensions: int) -> np.ndarray:
    """Return the array `tree[name]`, or an empty one if it is missing or malformed.

    It must have `dimensions` axes, and its `dtype.kind` must be a letter of `kinds`, such as "iu".
    Readers use this for optional datasets, so that a bad one is skipped and does not stop them.
    """
    value = tree.get(name) if isinstance(tree, dict) else None
    if isinstance(value, np.ndarray) and value.dtype.kind in kinds and value.ndim == dimensions:
        return value
    return np.empty((0,) * dimensions)
