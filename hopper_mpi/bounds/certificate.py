"""A certificate, and its JSON. docs/bounds.md describes both."""

import json
import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from hopper_mpi.model.areas import HALF, LEAST_AREA, MOST_AREA
from hopper_mpi.model.jump import MAX_ANGLES, MAX_WEIGHT, Jump, simple_fraction
from hopper_mpi.model.problem import Problem, Setup, check_area, constraints, parse_setup
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import parse_json

MAX_BYTES = 16 << 20
#: The degree of our own certificates, and the most in any.
DEGREE, MAX_DEGREE = 100_000, 1_000_000
MAX_POINTS = 16
MAX_CUTS = 20_000
#: Over all cuts: colourings times pairs, and then pairs times the degree.
MAX_ENUMERATION, MAX_SERIES = 2**30, 2 * 10**10


@dataclass(frozen=True)
class Cut:
    """Σ weight × colour(i) × colour(j) over `pairs` is at least its least possible value."""

    points: list[list[float]]
    lawns: list[int]
    pairs: list[tuple[int, int, float]]
    #: The exact distances as multiples of π, in the order (0, 1), (0, 2), …, (1, 2), …
    sides: list[Fraction] | None = None


@dataclass(frozen=True, repr=False)
class Certificate:
    """The claim that no lawn has a P above `bound`. `jump` lists (θ/π, weight)."""

    setup: Setup
    jump: list[tuple[float, float]]
    bound: float
    degree: int
    cuts: list[Cut]
    area: float = HALF

    def __repr__(self) -> str:
        return f"Certificate({self.point}: P ≤ {self.bound}, {len(self.cuts)} cuts)"

    @property
    def point(self) -> str:
        return ", ".join([f"{self.setup} {self.as_jump().exact}", *constraints(None, self.area)])

    def as_jump(self) -> Jump:
        return Jump(tuple(sorted((angle * math.pi, weight) for angle, weight in self.jump)))

    def is_for(self, problem: Problem) -> bool:
        """Whether it has the problem's setup, jump and area. It then holds under any symmetry."""
        is_alike = (self.setup, self.area) == (problem.setup, problem.area)
        return is_alike and problem.jump.is_same(self.as_jump())

    def mirrored(self, jump: Jump) -> "Certificate":
        """The certificate for two lawns at π minus each angle, where L2 is complemented."""

        def flipped(cut: Cut) -> Cut:
            signs = [1 - 2 * lawn for lawn in cut.lawns]
            return replace(cut, pairs=[(i, j, w * signs[i] * signs[j]) for i, j, w in cut.pairs])

        return replace(self, jump=spelled(jump), cuts=list(map(flipped, self.cuts)))

    def to_json(self) -> str:
        def line(cut: Cut) -> str:
            exact = {"sides": list(map(str, cut.sides))} if cut.sides else {}
            return json.dumps(
                {"points": cut.points, "lawns": cut.lawns, "pairs": cut.pairs} | exact
            )

        claim = {"setup": self.setup, "jump": self.jump, "bound": self.bound, "degree": self.degree}
        if self.area != HALF:
            claim["area"] = self.area
        cuts = ",".join(f"\n{line(cut)}" for cut in self.cuts)
        return f'{json.dumps(claim)[:-1]}, "cuts": [{cuts}\n]}}\n'


def spelled(jump: Jump) -> list[tuple[float, float]]:
    """A jump's terms as a certificate lists them: θ/π and the weight."""
    return [(float(simple_fraction(theta / math.pi)), weight) for theta, weight in jump.terms]


def _list(value: Any, what: str, least: int, most: int) -> list:
    if not isinstance(value, list) or len(value) < least:
        count = f"{least} or more" if most > least else least
        raise InputError(f"{what} must be a list of {count} items.")
    if len(value) > most:
        raise InputError(f"{what} has {len(value):,} items, over the limit of {most:,}.")
    return value


def _number(value: Any, what: str, least: float, most: float, whole: bool = False) -> Any:
    if type(value) not in (int, float) or not least <= value <= most or (whole and value % 1):
        kind = "a whole number" if whole else "a number"
        raise InputError(
            f"{what} is {repr(value)[:40]}. "
            f"It must be {kind} within the limits {least:,} and {most:,}."
        )
    return int(value) if whole else float(value)


def _keys(value: Any, what: str, *names: str) -> list:
    if missing := [name for name in names if not isinstance(value, dict) or name not in value]:
        raise InputError(f"{what} has no {missing[0]!r}. It needs {', '.join(names)}.")
    return [value[name] for name in names]


def _side(text: Any, what: str) -> Fraction:
    if not re.fullmatch(r"-?[0-9]{1,60}(/[1-9][0-9]{0,59})?", str(text)):
        raise InputError(f'{what} has the side {str(text)[:40]}. Write a fraction, as in "47/100".')
    return Fraction(str(text))


def _cut(value: Any, what: str, setup: Setup) -> Cut:
    points, pairs = _keys(value, what, "points", "pairs")
    count = len(_list(points, f"{what}: points", 2, MAX_POINTS))
    points = [
        [_number(x, f"{what}: a coordinate", -2, 2) for x in _list(p, f"{what}: a point", 3, 3)]
        for p in points
    ]
    if not all(abs(math.hypot(*point) - 1) < 1e-6 for point in points):
        raise InputError(f"{what} has a point that is not a unit vector.")
    lawns = _list(value.get("lawns", [0] * count), f"{what}: lawns", count, count)
    lawns = [_number(lawn, f"{what}: a lawn", 0, setup.layers - 1, True) for lawn in lawns]
    triples = [
        _list(p, f"{what}: a pair", 3, 3) for p in _list(pairs, f"{what}: pairs", 0, count**2)
    ]
    pairs = [
        (
            _number(i, f"{what}: a pair's point", 0, count - 1, True),
            _number(j, f"{what}: a pair's point", 0, count - 1, True),
            _number(weight, f"{what}: a weight", -(10**12), 10**12),
        )
        for i, j, weight in triples
    ]
    if "sides" not in value:
        return Cut(points, lawns, pairs)
    sides = _list(value["sides"], f"{what}: sides", math.comb(count, 2), math.comb(count, 2))
    return Cut(points, lawns, pairs, [_side(side, what) for side in sides])


def from_json(text: str) -> Certificate:
    """Raises InputError if it is malformed, or past a limit. Nothing is proven yet."""
    return certificate_from(parse_json(text))


def certificate_from(data: Any) -> Certificate:
    setup, jump, bound, degree, cuts = _keys(data, "It", "setup", "jump", "bound", "degree", "cuts")
    setup = parse_setup(str(setup)[:80])
    terms = [_list(term, "A term of the jump", 2, 2) for term in _list(jump, "jump", 1, MAX_ANGLES)]
    angles = [_number(angle, "An angle over π", 0, 1) for angle, _ in terms]
    weights = [_number(weight, "A jump's weight", -MAX_WEIGHT, MAX_WEIGHT) for _, weight in terms]
    jump = list(zip(angles, weights, strict=True))
    bound = _number(bound, "The bound", -(10**12), 10**12)
    degree = _number(degree, "The degree", 2, MAX_DEGREE, True)
    cuts = [
        _cut(cut, f"Cut {n + 1}", setup) for n, cut in enumerate(_list(cuts, "cuts", 0, MAX_CUTS))
    ]
    if sum(len(cut.pairs) << len(cut.points) for cut in cuts) > MAX_ENUMERATION:
        raise InputError(f"Its colourings times pairs are over the limit of {MAX_ENUMERATION:,}.")
    if sum(len(cut.pairs) for cut in cuts) * degree > MAX_SERIES:
        raise InputError(f"Its pairs times its degree are over the limit of {MAX_SERIES:,}.")
    area = _number(data.get("area", HALF), "The area", LEAST_AREA, MOST_AREA)
    check_area(setup, area)
    return Certificate(setup, jump, bound, degree, cuts, area)
