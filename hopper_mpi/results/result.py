"""What is known at one point: the best lawn, its outline, and a bound on any other."""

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
NO_OUTLINE = "P is the grid's: there is no outline"


class Key(NamedTuple):
    """Names a point. Of two results with one key, a file keeps the better."""

    setup: Setup
    grid: str
    theta_over_pi: float
    #: The text of a mix, and of a kernel other than the cosine.
    mix: str = ""
    kernel: str = ""
    #: 0 if there is none.
    symmetry: int = 0
    area: float = HALF

    @classmethod
    def of(cls, problem: Problem, grid: str) -> "Key":
        setup, jump = problem.setup, problem.jump
        kernel = "" if jump.kernel == COSINE else str(jump.kernel)
        mix = str(jump) if jump.is_mix else ""
        return cls(
            setup, grid, over_pi(jump.theta), mix, kernel, problem.symmetry or 0, problem.area
        )

    @property
    def path(self) -> str:
        jump = (self.mix, self.kernel)
        variant = f"_{digest(repr(jump).encode())}" if any(jump) else ""
        variant += f"_{self.symmetry}-fold" if self.symmetry else ""
        variant += "" if self.area == HALF else f"_area{self.area!r}"
        return f"results/{self.setup}/{self.theta_over_pi:.9f}pi_{self.grid}{variant}"

    def __str__(self) -> str:
        jump = self.mix or f"{self.theta_over_pi:.6g}pi"
        kernel = f" with {self.kernel}" if self.kernel else ""
        grid = "with no grid" if self.grid == NO_GRID else f"on {self.grid}"
        point = f"{self.setup} {jump} {grid}{kernel}"
        return ", ".join([point, *constraints(self.symmetry, self.area)])


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The data of a result. `hopper_mpi.Result` adds the methods that draw and export it."""

    problem: Problem
    #: With `grid: none`, this and the next two are None.
    grid: Grid | None
    #: The paper's discrete P of `lawns`, which the grid's smoothing biases.
    grid_probability: float | None
    #: uint8 with 1 on the lawn, of shape (1, N), or (2, N) for L1 and L2.
    lawns: np.ndarray | None
    #: Whatever provenance and diagnostics there are: see docs/format.md.
    details: Tree = field(default_factory=dict)
    _: KW_ONLY
    outline: Outline | None = None
    #: The outline's P with jumps of exactly θ, good to 1e-6.
    sharp_probability: float | None = None
    #: The same with the jump's jitter, if it has any.
    jittered_probability: float | None = None
    #: As JSON.
    certificate: str | None = None
    certified_bound: float | None = None

    def __post_init__(self) -> None:
        if self.lawns is None:
            return
        lawns = np.atleast_2d(self.lawns)
        if lawns.dtype != np.uint8:
            lawns = (lawns > 0).view(np.uint8)
        object.__setattr__(self, "lawns", lawns)

    def __repr__(self) -> str:
        parts = [printable(str(self.key)), f"P = {self.probability:.6f}"]
        if self.certified_bound is not None:
            parts.append(f"bound {rounded_up(self.certified_bound, 6)}")
        if self.note:
            parts.append(self.note)
        return f"Result({', '.join(parts)})"

    @property
    def setup(self) -> Setup:
        return self.problem.setup

    @property
    def jump(self) -> Jump:
        return self.problem.jump

    @property
    def theta(self) -> float:
        """In radians. Of a mix, it is the angle with the largest |weight|."""
        return self.jump.theta

    @property
    def mix(self) -> tuple[tuple[float, float], ...] | None:
        """(radians, weight) for each angle of a mix."""
        return self.jump.terms if self.jump.is_mix else None

    @property
    def kernel(self) -> str:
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
        return Key.of(self.problem, self.grid.name if self.grid else NO_GRID)

    @property
    def outline_probability(self) -> float | None:
        """The outline's P for its own jump. An earlier release's outline has none with jitter."""
        return self.jittered_probability if self.jump.jitter else self.sharp_probability

    @property
    def probability(self) -> float:
        """The P to quote: the outline's, with any jitter. With no outline, it is the grid's."""
        value = self.outline_probability
        return grid_lawn(self).probability if value is None else value

    @property
    def note(self) -> str | None:
        """What to know of a P that is not an outline's, or of a grid that is of no use."""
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
    grid: Grid
    lawns: np.ndarray
    probability: float


def grid_lawn(result: Result, purpose: str = "This") -> GridLawn:
    """The grid's part of a result. `purpose` names what is refused if there is none."""
    if result.grid is None or result.lawns is None or result.grid_probability is None:
        raise InputError(
            f"{purpose} needs a grid's lawn, and {result.key} has only an outline. "
            "Search that point on a grid, such as 'auto'."
        )
    return GridLawn(result.grid, result.lawns, result.grid_probability)


class Part:
    """One part of a result: how it is stored, merged and checked. `store/parts.py` lists them."""

    #: What it keeps in the result's group. Any name that no part lists is the user's.
    names: ClassVar[tuple[str, ...]] = ()

    def stored(self, result: Result) -> Tree:
        """The entries for its fields. `details` are stored as they are."""
        return {}

    def read(self, result: Result) -> Result:
        """Move those entries from `details` into the result's fields. Raises ValueError."""
        return result

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """`so_far`, with the better of the two parts. The order must not matter."""
        raise NotImplementedError

    def false_claims(self, result: Result) -> Iterator[str]:
        """A sentence for each. It may also raise InputError with one."""
        raise NotImplementedError

    def failure(self, result: Result) -> str | None:
        """Why the last try to make it failed, if it did."""
        return None


def shown_outline(result: Result) -> Outline | None:
    """The one that gives its shape. An earlier release's outline ignored any jitter."""
    is_outdated = result.jump.jitter and result.jittered_probability is None
    return None if is_outdated else result.outline


def without_outline(result: AnyResult) -> AnyResult:
    return replace(result, outline=None, sharp_probability=None, jittered_probability=None)


def probability_name(jump: Jump) -> str:
    """The attribute that holds an outline's P for this jump, in a result and in a record."""
    return "jittered_probability" if jump.jitter else "sharp_probability"


def check_result(given: object) -> None:
    if not isinstance(given, Result):
        raise InputError(
            f"Give one Result, such as optimise(theta) or results[0], not a {type(given).__name__}."
        )


def lawn_only(result: Result, details: Tree) -> Result:
    """The result's lawn with these details alone, as a base for one new part."""
    return Result(result.problem, result.grid, result.grid_probability, result.lawns, details)


def with_details(result: Result, **details: Any) -> Result:
    """The result with these details added, apart from empty ones."""
    given = {name: value for name, value in details.items() if value}
    return replace(result, details=result.details | given)


def stage_record(result: Result, name: str) -> Tree:
    return subgroup(subgroup(result.details, "stages"), name)


def with_stage_record(result: Result, name: str, record: Tree) -> Result:
    if not record:
        return result
    return with_details(result, stages=subgroup(result.details, "stages") | {name: record})


def certified_at(result: Result) -> str | None:
    """The jump for which its bound is proven, where the key's rounded angles are not that."""
    exact = result.jump.exact
    return None if result.certified_bound is None or exact == str(result.jump) else exact


def subgroup(tree: Tree, name: str) -> Tree:
    """An optional group, in a file that anyone may have written."""
    return tree[name] if isinstance(tree.get(name), dict) else {}


def stored_value(tree: Tree, name: str, kind: type[T]) -> T | None:
    """An optional attribute. It is None if it is of another kind."""
    value = tree.get(name)
    return value if isinstance(value, kind) else None


def stored_array(tree: object, name: str, kinds: str, dimensions: int) -> np.ndarray:
    """An optional dataset, whose `dtype.kind` is among `kinds`. It is empty if it is malformed."""
    value = tree.get(name) if isinstance(tree, dict) else None
    if isinstance(value, np.ndarray) and value.dtype.kind in kinds and value.ndim == dimensions:
        return value
    return np.empty((0,) * dimensions)
