"""What is known at one point: the best lawn, its outline, and a bound on any other."""

import hashlib
import os
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.kernels import COSINE, parse_kernel
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup, parse_setup
from hopper_mpi.outlines.outline import Outline
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import user_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Nested data as HDF5 holds it: dicts are groups, arrays are datasets, the rest are attributes.
Tree = dict[str, Any]
#: The names in a result's group that are ours. Anything else there is the user's.
OWN_NAMES = frozenset(
    """theta grid probability lawns jump kernel outline sharp_probability certificate
    certified_bound jitter_normalised analytic run effort seed finished seconds winning_start
    searches second_pass diagnostics runners_up seeds sharpening bounding imported_from algorithm
    stages census""".split()  # noqa: SIM905
)


class Key(NamedTuple):
    """What makes two results rivals."""

    setup: Setup
    grid: str
    theta_over_pi: float
    #: The text of a mix, and of a kernel other than the cosine.
    mix: str = ""
    kernel: str = ""
    #: 0 if there is none.
    symmetry: int = 0

    @classmethod
    def of(cls, problem: Problem, grid: str) -> "Key":
        setup, jump = problem.setup, problem.jump
        kernel = "" if jump.kernel == COSINE else str(jump.kernel)
        mix = str(jump) if jump.is_mix else ""
        return cls(setup, grid, over_pi(jump.theta), mix, kernel, problem.symmetry or 0)

    @property
    def path(self) -> str:
        jump = (self.mix, self.kernel)
        variant = f"_{digest(repr(jump).encode())}" if any(jump) else ""
        variant += f"_{self.symmetry}-fold" if self.symmetry else ""
        return f"results/{self.setup}/{self.theta_over_pi:.9f}pi_{self.grid}{variant}"

    def __str__(self) -> str:
        jump = self.mix or f"{self.theta_over_pi:.6g}pi"
        kernel = f" with {self.kernel}" if self.kernel else ""
        symmetry = f", {self.symmetry}-fold" if self.symmetry else ""
        return f"{self.setup} {jump} on {self.grid}{kernel}{symmetry}"


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A lawn and its probability, with a bracket on the true optimum if there is one.

    `theta` is in radians. `lawns` is uint8 with 1 on the lawn, of shape (1, N), or (2, N) for L1
    and L2. `details` holds whatever provenance and diagnostics there are: see docs/format.md.
    In a notebook, it shows as a globe that turns.

    >>> import hopper_mpi as hop
    >>> hop.optimise("0.29pi", "two_lawn", "healpix:12", effort="quick").lawns.shape
    (2, 1728)
    """

    setup: Setup
    theta: float
    grid: Grid
    #: The paper's discrete P of `lawns`, which the grid's smoothing biases.
    grid_probability: float
    lawns: np.ndarray = field(repr=False)
    details: Tree = field(default_factory=dict, repr=False)
    _: KW_ONLY
    #: (radians, weight) for each angle of a mix. `theta` is then the one with the largest |weight|.
    mix: tuple[tuple[float, float], ...] | None = None
    kernel: str = "cosine"
    #: k, if the search was held to k-fold symmetry about z.
    symmetry: int | None = None
    outline: Outline | None = field(default=None, repr=False)
    #: The outline's P with jumps of exactly θ, good to 1e-6.
    sharp_probability: float | None = None
    #: As JSON.
    certificate: str | None = field(default=None, repr=False)
    certified_bound: float | None = None

    def __post_init__(self) -> None:
        lawns = np.atleast_2d(self.lawns)
        object.__setattr__(self, "setup", parse_setup(self.setup))
        object.__setattr__(
            self, "lawns", lawns if lawns.dtype == np.uint8 else (lawns > 0).view(np.uint8)
        )

    @property
    def probability(self) -> float:
        """The P to quote: the outline's. It is the grid's only with no outline, or with jitter."""
        if self.sharp_probability is None or jump_of(self).has_jitter:
            return self.grid_probability
        return self.sharp_probability

    @property
    def analytic(self) -> bool:
        """Whether this is the exact answer at θ = 0 or π."""
        return bool(self.details.get("analytic"))

    def __repr__(self) -> str:
        from hopper_mpi.api.showing import result_text

        return result_text(self)

    def _repr_html_(self) -> str:
        from hopper_mpi.api.showing import result_html

        return result_html(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The lawn on a globe, with its own axis up, on `ax` or a new figure. Returns the axes.

        >>> result.plot().figure.savefig("lawn.pdf")  # doctest: +SKIP
        """
        from hopper_mpi.api.showing import plot_result

        return plot_result(self, ax)

    def export(self, path: str | os.PathLike[str], *, nside: int | None = None) -> None:
        """As the command: .csv, .tsv, .txt, .fits (of this `nside`), .png, .pdf, .geojson, .svg,
        or .json for the certificate.

        >>> result.export("lawn.geojson")  # doctest: +SKIP
        """
        from hopper_mpi.api.showing import export_result

        export_result(self, user_path(path), nside)


def jump_of(result: Result) -> Jump:
    return Jump(result.mix or ((float(result.theta), 1.0),), parse_kernel(result.kernel))


def shown_outline(result: Result) -> Outline | None:
    """The one that gives its shape. An outline is for no jitter, and so says nothing of that."""
    return None if jump_of(result).has_jitter else result.outline


def check_result(given: object) -> None:
    if not isinstance(given, Result):
        raise InputError(
            f"Give one Result, such as optimise(theta) or results[0], not a {type(given).__name__}."
        )


def problem_of(result: Result) -> Problem:
    return Problem(result.setup, jump_of(result), result.symmetry)


def jump_fields(jump: Jump) -> Tree:
    return {
        "theta": jump.theta,
        "mix": jump.terms if jump.is_mix else None,
        "kernel": str(jump.kernel),
    }


def result_at(
    problem: Problem, grid: Grid, probability: float, lawns: np.ndarray, details: Tree
) -> Result:
    """`probability` is the grid's."""
    own: Tree = {"grid": grid, "grid_probability": probability, "lawns": lawns, "details": details}
    return Result(problem.setup, **own, **jump_fields(problem.jump), symmetry=problem.symmetry)


def lawn_only(result: Result, details: Tree) -> Result:
    """With nothing else but these details, so that it adds only what is then put on it."""
    return result_at(
        problem_of(result), result.grid, result.grid_probability, result.lawns, details
    )


def key_of(result: Result) -> Key:
    return Key.of(problem_of(result), result.grid.name)


def certified_at(result: Result) -> str | None:
    """The jump for which its bound is proven, where the key's rounded angles are not that."""
    exact = jump_of(result).exact
    return None if result.certified_bound is None or exact == str(jump_of(result)) else exact


def subgroup(tree: Tree, name: str) -> Tree:
    """An optional group, in a file that anyone may have written."""
    return tree[name] if isinstance(tree.get(name), dict) else {}


def signatures(result: Result) -> list[str]:
    """Of every task that has been done at its point."""
    return str(result.details.get("searches", "")).split()


def ladder_reports(result: Result) -> list[Tree]:
    return [
        one for one in subgroup(result.details, "diagnostics").values() if isinstance(one, dict)
    ]


def runners_up(result: Result) -> np.ndarray:
    """Close rivals of other shapes, shape (n, layers, N)."""
    packed = np.asarray(result.details.get("runners_up"))
    if packed.dtype != np.uint8 or packed.shape[1:] != (
        len(result.lawns),
        -(-result.grid.size // 8),
    ):
        return np.empty((0, *result.lawns.shape), np.uint8)
    return np.unpackbits(packed, axis=2, count=result.grid.size)


def seed_probabilities(result: Result) -> dict[int, float]:
    """The P that each seed's own search reached."""
    own = subgroup(result.details, "seeds")
    pairs = zip(
        *(np.ravel(own.get(name, ())).tolist() for name in ("seed", "probability")), strict=False
    )
    return dict(pairs)


def rescored(result: Result, grid_probability: float) -> Result:
    """With a corrected grid P. What each seed reached moves with it."""
    details = dict(result.details)
    if seeds := seed_probabilities(result):
        reached = np.array(list(seeds.values())) + (grid_probability - result.grid_probability)
        details["seeds"] = {"seed": np.array(list(seeds)), "probability": reached}
    return replace(result, grid_probability=grid_probability, details=details)


def named_record(record: Tree) -> Tree:
    """A group that holds the record under a digest of it, so that merging is a plain union."""
    contents = sorted((name, np.asarray(value).tolist()) for name, value in record.items())
    return {digest(repr(contents).encode()): record}
