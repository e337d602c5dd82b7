"""A certificate, and its JSON. docs/bounds.md describes both.

A lawn is the region of the sphere on which the grasshopper must land, and P is the chance that a
jump from the lawn succeeds. A *certificate* claims an upper bound on P for every lawn, and lists
the facts from which `proof` derives it. A *cut* is an inequality on the colours, ±1, of a few
points. A *spectral inequality* limits a weighted sum of the lawn's powers in spherical harmonics.
Its own proof divides the harmonics with positive weights, the *rewarded* ones, into *boxes*.

Files may come from anyone, so the readers check every value, and limit the work of verifying.

A `setup` is the rule that lawns obey: one antipodal lawn, which holds one point of each opposite
pair; two such lawns; or one lawn of any shape. `setup.layers` counts the lawns, and `setup.classes`
lists the (sign, parity) of the bands that they can hold. A `Jump` lists (radians, weight) in
`terms`, and a `Problem` is a setup, a jump and an area.

A *jump* moves by an angle θ in a random direction, or by one of several weighted angles.
"""

import json
import math
import re
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from hopper_mpi.model.areas import HALF, LEAST_AREA, MOST_AREA
from hopper_mpi.model.jitter import MAX_ROWS, MAX_SIGMA, Gaussian, Jitter, Table
from hopper_mpi.model.jump import MAX_ANGLES, MAX_WEIGHT, Jump, simple_fraction
from hopper_mpi.model.kernels import COSINE
from hopper_mpi.model.problem import Problem, Setup, check_area, constraints, parse_setup
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import parse_json

#: The largest file that is read as a certificate, in bytes. It limits the parser's memory.
MAX_BYTES = 16 << 20
#: The highest degree that our own certificates sum term by term. The bound on the higher ones falls
#: as 1/√degree, and the time grows in proportion to the degree.
DEGREE = 100_000
#: The highest such degree in any certificate. Up to it, the recurrence for P_ℓ errs by under 1, as
#: `rounding` requires.
MAX_DEGREE = 1_000_000
#: The most points in a cut. Its proof enumerates 2^(points − 1) colourings.
MAX_POINTS = 16
#: The most cuts in a certificate, which limits the time to verify it.
MAX_CUTS = 20_000
#: The boxes that a proof may take at the effort `normal`, and if its inequality gives no count.
NORMAL_BOXES = 50_000
#: The most boxes that a job may allow for one proof.
MAX_BUDGET = 10**9
#: The most boxes that all of a certificate's proofs may take. It exceeds MAX_BUDGET, since a stored
#: count includes a margin.
MAX_BOXES = 2 * 10**9
#: The most spectral inequalities in a certificate. Each needs a proof of its own.
MAX_INEQUALITIES = 16
#: The highest degree with a weight in our own inequalities. Higher ones gain next to nothing.
USUAL_TOP = 21
#: The highest degree with a weight in any inequality. A box's cost grows as its cube, and it must
#: be below the fewest rings of nodes in `spectral.covering.RINGS`.
MAX_WEIGHTED_DEGREE = 63
#: The most coefficients with a weight above 0 in one inequality. Each is a dimension of its boxes.
MAX_REWARDED = 64
#: The limit on Σ colourings × pairs over all cuts: the work of finding their least values.
MAX_ENUMERATION = 2**30
#: The limit on Σ pairs × degree over all cuts: the work of summing their Legendre series.
MAX_SERIES = 2 * 10**10


@dataclass(frozen=True)
class Cut:
    """The fact that Σ weight × colour(i) × colour(j) is at least its least over all colourings.

    `points` are unit vectors, `lawns` says which lawn (0 or 1) colours each, and `pairs` lists (i,
    j, weight).
    """

    points: list[list[float]]
    lawns: list[int]
    pairs: list[tuple[int, int, float]]
    #: The exact distances as multiples of π, in the order (0, 1), (0, 2), …, (1, 2), …
    sides: list[Fraction] | None = None

    def times(self, factor: float) -> "Cut":
        """Return the cut with every weight multiplied by `factor`."""
        return replace(self, pairs=[(i, j, weight * factor) for i, j, weight in self.pairs])


class Band(NamedTuple):
    """The harmonics of one degree, in one lawn's colours, or in (s₁ + sign × s₂)/2 for two."""

    degree: int
    sign: int

    @property
    def kind(self) -> tuple[int, int]:
        """Return the band's class of harmonics, (sign, (−1)^degree), as in `Setup.classes`."""
        return self.sign, (-1) ** self.degree


@dataclass(frozen=True)
class Inequality:
    """The claim that Σ weight × power, over the bands, is at most `most` for every lawn."""

    weights: dict[Band, float]
    most: float
    #: The most boxes that its proof may take. The proof is searched for again at each check.
    boxes: int = NORMAL_BOXES

    @property
    def top(self) -> int:
        """Return the highest degree with a weight. A box costs in proportion to its cube."""
        return max((band.degree for band in self.weights), default=0)

    def mirrored(self) -> "Inequality":
        """Return the claim with the second lawn complemented, which swaps sum and difference.

        It holds whenever this one does, since that complement is also an allowed lawn.
        """
        swapped = {Band(degree, -sign): w for (degree, sign), w in self.weights.items()}
        return replace(self, weights=swapped)

    def to_json(self) -> str:
        """Return one line of JSON, with the weights as rows of [degree, sign, weight]."""
        rows = [[*band, weight] for band, weight in self.weights.items()]
        return json.dumps({"weights": rows, "most": self.most, "boxes": self.boxes})


@dataclass(frozen=True, repr=False)
class Certificate:
    """The claim that no lawn has a P above `bound`.

    `jump` lists (θ/π, weight), and `jitter` is any spread of those angles. `area` is the lawn's
    share of the sphere. The proof sums degrees up to `degree`, and bounds the rest together.
    """

    setup: Setup
    jump: list[tuple[float, float]]
    bound: float
    degree: int
    cuts: list[Cut]
    area: float = HALF
    inequalities: list[Inequality] = field(default_factory=list)
    jitter: Jitter | None = None

    def __repr__(self) -> str:
        return f"Certificate({self.point}: P ≤ {self.bound}, {self.contents})"

    @property
    def contents(self) -> str:
        """Return its counts in words, such as "40 cuts and 1 inequality".

        They are for messages to the user.
        """
        count = len(self.inequalities)
        more = f" and {count} {'inequality' if count == 1 else 'inequalities'}" if count else ""
        return f"{len(self.cuts)} cuts{more}"

    @property
    def point(self) -> str:
        """Return in words the problem that it is for: the setup, the jump and any constraint."""
        point = f"{self.setup} {self.as_jump().exact}"
        jitter = f" with {self.jitter}" if self.jitter else ""
        return ", ".join([point + jitter, *constraints(None, self.area)])

    def as_jump(self) -> Jump:
        """Return its jump with the angles in radians, and with its jitter if it has one.

        COSINE, the default kernel, stands for no jitter. This form can be compared with a
        problem's.
        """
        terms = sorted((angle * math.pi, weight) for angle, weight in self.jump)
        return Jump(tuple(terms), self.jitter or COSINE)

    def is_for(self, problem: Problem) -> bool:
        """Return whether it has the problem's setup, jump and area. Any symmetry is covered.

        That is checked before a stored bound is trusted. A bound on all lawns holds for symmetric
        ones.
        """
        is_alike = (self.setup, self.area) == (problem.setup, problem.area)
        return (
            is_alike and self.jitter == problem.jump.jitter and problem.jump.is_same(self.as_jump())
        )

    def mirrored(self, jump: Jump) -> "Certificate | None":
        """Return the certificate for two lawns at π minus each angle, with the same bound.

        Complementing the second lawn turns one problem into the other. Return None unless `jump`
        has exactly those angles, and the mirrored jitter. This saves solving both of the two
        problems.
        """
        jitter = self.jitter.mirrored() if self.jitter else None
        if jitter != jump.jitter or not are_mirror_images(self.jump, spelled(jump)):
            return None

        def flipped(cut: Cut) -> Cut:
            """Return the cut with the sign changed on each pair that joins the two lawns."""
            signs = [1 - 2 * lawn for lawn in cut.lawns]
            return replace(cut, pairs=[(i, j, w * signs[i] * signs[j]) for i, j, w in cut.pairs])

        cuts = list(map(flipped, self.cuts))
        inequalities = [inequality.mirrored() for inequality in self.inequalities]
        return replace(
            self, jump=spelled(jump), cuts=cuts, inequalities=inequalities, jitter=jitter
        )

    def to_json(self) -> str:
        """Return the file's text, with one line for each cut and each inequality."""

        def line(cut: Cut) -> str:
            """Return one cut as JSON, with any exact sides as text."""
            exact = {"sides": list(map(str, cut.sides))} if cut.sides else {}
            return json.dumps(
                {"points": cut.points, "lawns": cut.lawns, "pairs": cut.pairs} | exact
            )

        claim = {"setup": self.setup, "jump": self.jump, "bound": self.bound, "degree": self.degree}
        if self.area != HALF:
            claim["area"] = self.area
        if self.jitter:
            claim["jitter"] = asdict(self.jitter)  # type: ignore[call-overload]
        cuts = ",".join(f"\n{line(cut)}" for cut in self.cuts)
        lines = ",".join(f"\n{inequality.to_json()}" for inequality in self.inequalities)
        inequalities = lines and f', "inequalities": [{lines}\n]'
        return f'{json.dumps(claim)[:-1]}, "cuts": [{cuts}\n]{inequalities}}}\n'


def spelled(jump: Jump) -> list[tuple[float, float]]:
    """Return a jump's terms as a certificate lists them: θ/π and the weight.

    θ/π is moved to a simple fraction within 1e-15, which is the angle that the proof uses.
    """
    return [(float(simple_fraction(theta / math.pi)), weight) for theta, weight in jump.terms]


def are_mirror_images(first: list[tuple[float, float]], second: list[tuple[float, float]]) -> bool:
    """Return whether a proof reads one `spelled` jump's angles as exactly π minus the other's.

    Only then can one two-lawn certificate be `mirrored` to serve both.
    """
    images = sorted((1 - simple_fraction(angle), weight) for angle, weight in first)
    return images == sorted((simple_fraction(angle), weight) for angle, weight in second)


def _list(value: Any, what: str, least: int, most: int) -> list:
    """Return `value` if it is a list of `least` to `most` items. Errors call it `what`."""
    if not isinstance(value, list) or len(value) < least:
        count = f"{least} or more" if most > least else least
        raise InputError(f"{what} must be a list of {count} items.")
    if len(value) > most:
        raise InputError(f"{what} has {len(value):,} items, over the limit of {most:,}.")
    return value


def _number(value: Any, what: str, least: float, most: float, whole: bool = False) -> Any:
    """Return `value` as a float from `least` to `most`, or as an int if it must be `whole`.

    Anything else, a NaN or a bool included, raises an InputError that calls it `what`.
    """
    if type(value) not in (int, float) or not least <= value <= most or (whole and value % 1):
        kind = "a whole number" if whole else "a number"
        raise InputError(
            f"{what} is {repr(value)[:40]}. "
            f"It must be {kind} within the limits {least:,} and {most:,}."
        )
    return int(value) if whole else float(value)


def _keys(value: Any, what: str, *names: str) -> list:
    """Return the values of the required keys `names` of a JSON object. Errors call it `what`."""
    if missing := [name for name in names if not isinstance(value, dict) or name not in value]:
        raise InputError(f"{what} has no {missing[0]!r}. It needs {', '.join(names)}.")
    return [value[name] for name in names]


def _side(text: Any, what: str) -> Fraction:
    """Read a cut's side, a fraction of π such as "47/100". Errors call the cut `what`."""
    if not re.fullmatch(r"-?[0-9]{1,60}(/[1-9][0-9]{0,59})?", str(text)):
        raise InputError(f'{what} has the side {str(text)[:40]}. Write a fraction, as in "47/100".')
    return Fraction(str(text))


def _cut(value: Any, what: str, setup: Setup) -> Cut:
    """Read and check one cut from parsed JSON. Errors call it `what`."""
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


def _weights(rows: Any, what: str, setup: Setup, degree: int) -> dict[Band, float]:
    """Read an inequality's rows of [degree, sign, weight], and return the weights other than 0.

    Refuse any row that the proof does not cover: a band that the setup lacks, a repeated band, or
    one above the certificate's `degree`. Errors call the inequality `what`.
    """
    weights = {}
    for row in _list(rows, f"{what}: weights", 0, 2 * MAX_WEIGHTED_DEGREE):
        ell, sign, weight = _list(row, f"{what}: a row of weights", 3, 3)
        band = Band(
            _number(ell, f"{what}: a degree", 1, min(degree, MAX_WEIGHTED_DEGREE), True),
            _number(sign, f"{what}: a sign", -1, 1, True),
        )
        if band.kind not in setup.classes:
            degrees = "odd degrees" if setup.is_antipodal else "any degree"
            signs = "1 or -1" if setup is Setup.TWO_LAWN else "1"
            raise InputError(
                f"{what} has the degree {band.degree} with the sign {band.sign}. "
                f"The setup {setup} has only {degrees}, with the sign {signs}."
            )
        if band in weights:
            raise InputError(
                f"{what} repeats the degree {band.degree} with the sign {band.sign}. Give it once."
            )
        weights[band] = _number(weight, f"{what}: a weight", -(10**12), 10**12)
    rewarded = sum(2 * band.degree + 1 for band, weight in weights.items() if weight > 0)
    if rewarded > MAX_REWARDED:
        raise InputError(
            f"{what} rewards {rewarded} coefficients, over the limit of {MAX_REWARDED}."
        )
    return {band: weight for band, weight in weights.items() if weight}


def _inequality(value: Any, what: str, setup: Setup, degree: int) -> Inequality:
    """Read one spectral inequality of a certificate of this `degree`. Errors call it `what`."""
    rows, most = _keys(value, what, "weights", "most")
    return Inequality(
        _weights(rows, what, setup, degree),
        _number(most, f"{what}: most", -(10**12), 10**12),
        _number(value.get("boxes", NORMAL_BOXES), f"{what}: boxes", 0, MAX_BOXES, True),
    )


def _jitter(value: Any) -> Jitter | None:
    """Read the spread of the jump's angle: none, a Gaussian's σ, or a table, in radians.

    `value` is parsed JSON, and is None if the file gives no jitter.
    """
    if value is None:
        return None
    if isinstance(value, dict) and set(value) == {"sigma"}:
        return Gaussian(_number(value["sigma"], "The jitter's sigma", 0, MAX_SIGMA))
    columns = _keys(value, "A jitter with no sigma", "offsets", "densities")
    offsets, densities = (
        [
            _number(x, "A number of the jitter", -1e308, 1e308)
            for x in _list(c, "jitter", 2, MAX_ROWS)
        ]
        for c in columns
    )
    return Table.of(offsets, densities)


def from_json(text: str) -> Certificate:
    """Read a certificate from its file's text, as `certificate_from` does from parsed JSON."""
    return certificate_from(parse_json(text))


def certificate_from(data: Any) -> Certificate:
    """Read a certificate from parsed JSON. Nothing is proven yet.

    Raise InputError if it is malformed, or past a limit.
    """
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
    listed = _list(data.get("inequalities", []), "inequalities", 0, MAX_INEQUALITIES)
    inequalities = [
        _inequality(one, f"Inequality {n + 1}", setup, degree) for n, one in enumerate(listed)
    ]
    if sum(inequality.boxes for inequality in inequalities) > MAX_BOXES:
        raise InputError(f"Its inequalities' boxes are over the limit of {MAX_BOXES:,}.")
    jitter = _jitter(data.get("jitter"))
    certificate = Certificate(setup, jump, bound, degree, cuts, area, inequalities, jitter)
    certificate.as_jump().with_kernel(jitter or COSINE)  # which checks the jitter at each angle
    return certificate
