"""What is known at one point: the best lawn, its outline, and a bound on any other."""

import hashlib
import math
import os
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.jump import Jump, over_pi
from hopper_mpi.model.kernels import COSINE, parse_kernel
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.setups import Setup, parse_setup
from hopper_mpi.outlines.outline import MAX_VERTICES, Outline
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import user_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Nested data as HDF5 holds it: dicts are groups, arrays are datasets, the rest are attributes.
Tree = dict[str, Any]
#: The names in a result's group that are ours. Anything else there is the user's.
OWN_NAMES = frozenset(
    """theta grid probability lawns jump kernel outline sharp_probability certificate
    certified_bound analytic run effort seed finished seconds winning_start searches second_pass
    diagnostics runners_up seeds sharpening bounding imported_from algorithm
    stages""".split()  # noqa: SIM905
)


class Key(NamedTuple):
    """What makes two results rivals."""

    setup: Setup
    grid: str
    theta_over_pi: float
    #: The text of a mix, and of a kernel other than the cosine.
    mix: str = ""
    kernel: str = ""

    @classmethod
    def of(cls, problem: Problem, grid: str) -> "Key":
        setup, jump = problem.setup, problem.jump
        kernel = "" if jump.kernel == COSINE else str(jump.kernel)
        return cls(setup, grid, over_pi(jump.theta), str(jump) if jump.is_mix else "", kernel)

    @property
    def path(self) -> str:
        variant = f"_{digest(repr(self[3:]).encode())}" if any(self[3:]) else ""
        return f"results/{self.setup}/{self.theta_over_pi:.9f}pi_{self.grid}{variant}"

    def __str__(self) -> str:
        jump = self.mix or f"{self.theta_over_pi:.6g}pi"
        kernel = f" with {self.kernel}" if self.kernel else ""
        return f"{self.setup} {jump} on {self.grid}{kernel}"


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
    probability: float
    lawns: np.ndarray = field(repr=False)
    details: Tree = field(default_factory=dict, repr=False)
    _: KW_ONLY
    #: (radians, weight) for each angle of a mix. `theta` is then the one with the largest |weight|.
    mix: tuple[tuple[float, float], ...] | None = None
    kernel: str = "cosine"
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


def check_result(given: object) -> None:
    if not isinstance(given, Result):
        raise InputError(
            f"Give one Result, such as optimise(theta) or results[0], not a {type(given).__name__}."
        )


def problem_of(result: Result) -> Problem:
    return Problem(result.setup, jump_of(result))


def jump_fields(jump: Jump) -> Tree:
    return {
        "theta": jump.theta,
        "mix": jump.terms if jump.is_mix else None,
        "kernel": str(jump.kernel),
    }


def result_at(
    problem: Problem, grid: Grid, probability: float, lawns: np.ndarray, details: Tree
) -> Result:
    own: Tree = {"grid": grid, "probability": probability, "lawns": lawns, "details": details}
    return Result(problem.setup, **own, **jump_fields(problem.jump))


def lawn_only(result: Result, details: Tree) -> Result:
    """With nothing else but these details, so that it adds only what is then put on it."""
    return result_at(problem_of(result), result.grid, result.probability, result.lawns, details)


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


def _is_at_same_jump(a: Result, b: Result) -> bool:
    return np.allclose(jump_of(a).terms, jump_of(b).terms, rtol=1e-15, atol=1e-14)


def combined(old: Result, new: Result) -> Result:
    """The better lawn, the better outline and the lower bound, with the record of both."""

    # Between equal lawns the lower seed wins, so that the order in which searches end is nothing.
    seeds = [one.details.get("seed", math.nan) for one in (new, old)]
    is_tied = new.probability == old.probability and seeds[0] < seeds[1]
    best = new if new.probability > old.probability or is_tied else old
    sharp = max(new, old, key=lambda one: (one.outline is not None, one.sharp_probability or 0))
    # Angles that share a key may still differ, and a certificate is for one angle alone.
    rivals = [one for one in (new, old) if _is_at_same_jump(one, best)]
    bound = min(rivals, key=lambda one: (one.certificate is None, one.certified_bound or 0))
    details = {
        name: value
        for name, value in best.details.items()
        if name not in ("sharpening", "bounding")
    }
    for name, winner in (("sharpening", sharp), ("bounding", bound)):
        notes = winner.details.get(name) or new.details.get(name) or old.details.get(name)
        details |= {name: notes} if notes else {}
    if parts := subgroup(old.details, "stages") | subgroup(new.details, "stages"):
        details["stages"] = parts
    searches = [*signatures(old), *signatures(new)]
    details |= {"searches": " ".join(dict.fromkeys(searches))} if searches else {}
    found = sorted([*seed_probabilities(old).items(), *seed_probabilities(new).items()])
    if by_seed := dict(found):
        details["seeds"] = {
            "seed": np.array(list(by_seed)),
            "probability": np.array(list(by_seed.values())),
        }
    return replace(
        best,
        details=details,
        outline=sharp.outline,
        sharp_probability=sharp.sharp_probability,
        certificate=bound.certificate,
        certified_bound=bound.certified_bound,
    )


def to_tree(result: Result) -> Tree:
    """The contents of the result's group in a file."""
    tree = result.details | {
        "theta": result.theta,
        "grid": result.grid.name,
        "kernel": result.kernel,
    }
    tree |= {"probability": result.probability, "lawns": result.lawns}
    if result.mix:
        tree["jump"] = [list(term) for term in result.mix]  # a list is an attribute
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


def jump_from(tree: Tree) -> Jump:
    terms = np.reshape(tree.get("jump", [float(tree["theta"]), 1.0]), (-1, 2)).tolist()
    return replace(Jump.mixing(terms), kernel=parse_kernel(str(tree.get("kernel", COSINE))))


def from_tree(setup: Setup, tree: Tree, grids: dict[str, Grid]) -> Result:
    details = dict(tree)
    theta, probability = (float(details.pop(name)) for name in ("theta", "probability"))
    grid, lawns = grids[details.pop("grid")], np.atleast_2d(details.pop("lawns"))
    if lawns.shape != (setup.layers, grid.size) or ((lawns != 0) & (lawns != 1)).any():
        raise ValueError(f"its lawns are not 0s and 1s of shape {(setup.layers, grid.size)}")
    if not (0 <= theta <= math.pi + 1e-9 and math.isfinite(probability)):
        raise ValueError("its theta is not in radians from 0 to π, or its probability is no number")
    jump = jump_from(tree)
    details = {name: value for name, value in details.items() if name not in ("kernel", "jump")}
    extras: Tree = {"kernel": str(jump.kernel)}
    if jump.is_mix or abs(jump.theta - theta) > 1e-9:
        extras["mix"] = jump.terms
    if "outline" in details:
        extras["outline"] = outline_from(details.pop("outline"), setup.layers)
    for name in ("sharp_probability", "certified_bound"):
        if name in details:
            extras[name] = float(details.pop(name))
    if "certificate" in details:
        extras["certificate"] = np.asarray(details.pop("certificate")).item().decode()
    return Result(setup, min(theta, math.pi), grid, probability, lawns, details, **extras)
