"""The grasshopper's jump, and how it is read from text and written as text.

A jump is one angle θ from 0 to π, or a *mix* of angles whose weights may have either sign. The
chance P that it lands on the lawn, the region from which it started, is then

    P = Σ weight × P(angle).

*Jitter* is a real spread of the jump's length about each angle: see `jitter.py`. Every `Problem`
holds a `Jump`. Angles are in radians, except in text, which names its unit.

A jump's `kernel` is its jitter, or else the smoothing with which a grid of sites imitates exact
angles.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from hopper_mpi.model.jitter import Jitter, Rule, mean_angle
from hopper_mpi.model.kernels import COSINE, Kernel
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.spelling import parse_angle, parse_number, plain_value, radians

#: The most angles in a user's mix. Scoring a lawn takes a pass for each.
MAX_ANGLES = 16
#: The greatest |weight| that is accepted. Scaling all weights does not change the best lawn.
MAX_WEIGHT = 1e6
#: A mean over jitter is exact for waves up to this degree, and so is good to 1e-9 even for a
#: function with a kink.
_MEAN_DEGREE = 2000
#: One term of a mix, such as "- 0.3@0.4pi". Its groups are the sign, the weight and the angle.
_TERM = re.compile(r"\s*([-+]?)\s*([^@]+?)\s*@((?:[^-+@]|(?<=\d[eE])[-+])+)")


def over_pi(theta: float) -> float:
    """Return θ/π to nine decimals. Angles that agree to nine decimals count as the same."""
    return round(theta / math.pi, 9)


def is_endpoint(theta: float) -> bool:
    """Return whether θ is 0 or π, where a jump has only one place to land."""
    return min(theta, math.pi - theta) < 1e-12


def simple_fraction(value: float) -> Fraction:
    """Return the fraction with the fewest digits within 1e-15: 1/3 for 0.3333333333333333.

    It recovers the exact θ/π that a user meant from its float.
    """
    near = (Fraction(value).limit_denominator(10**digits) for digits in range(1, 17))
    return next(fraction for fraction in near if abs(fraction - Fraction(value)) < 1e-15)


def _exact_angle(theta: float) -> str:
    """Spell an angle without losing precision, as "0.29pi" or else as a fraction like "2pi/7"."""
    angle = simple_fraction(theta / math.pi)
    # Twelve decimals are exact for such a denominator. One over 10**6 is no simple fraction, so
    # that angle gets as many digits as it needs.
    if 10**12 % angle.denominator == 0:
        return f"{float(angle):.12g}pi"
    if angle.denominator > 10**6:
        decimals = (f"{theta / math.pi:.{digits}g}" for digits in range(9, 18))
        return next(f"{text}pi" for text in decimals if abs(Fraction(text) - angle) < 2e-15)
    return f"{angle.numerator if angle.numerator > 1 else ''}pi/{angle.denominator}"


@dataclass(frozen=True)
class Jump:
    """A weighted set of angles. `terms` holds (radians, weight), in order of angle.

    Any jitter spreads each angle, apart from 0 and π, which stay exact.
    """

    terms: tuple[tuple[float, float], ...]
    #: Its jitter, or else the smoothing that stands in for exact angles on a grid.
    kernel: Kernel = COSINE

    @classmethod
    def at(cls, theta: float, kernel: Kernel = COSINE) -> "Jump":
        """Return the jump of the single angle `theta`."""
        return cls(((theta, 1.0),), kernel)

    @classmethod
    def mixing(cls, terms: Iterable[tuple[float, float]]) -> "Jump":
        """Build a jump from (radians, weight) pairs, or raise InputError if they are invalid.

        The weights of a repeated angle are added up, and angles of weight 0 are dropped.
        """
        merged: dict[float, tuple[float, float]] = {}
        for theta, weight in terms:
            if not -1e-12 <= theta <= math.pi + 1e-9:
                raise InputError(
                    f"theta is {theta}. Give radians from 0 to pi, or text such as '52deg'."
                )
            if not abs(weight) <= MAX_WEIGHT:
                raise InputError(f"A weight is {weight}. Give numbers within ±{MAX_WEIGHT:g}.")
            theta = min(max(float(theta), 0.0), math.pi)
            before = 0.0
            if over_pi(theta) in merged:
                twin, before = merged[over_pi(theta)]
                theta = simplest(cls.at(twin), cls.at(theta)).theta
            merged[over_pi(theta)] = (theta, before + float(weight))
            if len(merged) > MAX_ANGLES:
                raise InputError(f"A mix is over the limit of {MAX_ANGLES} angles. Use fewer.")
        if not (kept := sorted(term for term in merged.values() if term[1])):
            raise InputError("The mix has no weight. Give an angle a weight other than 0.")
        return cls(tuple(kept))

    @property
    def theta(self) -> float:
        """Return the main angle: the one with the largest |weight|, or the least of those."""
        return max(self.terms, key=lambda term: abs(term[1]))[0]

    @property
    def is_mix(self) -> bool:
        """Return whether the jump is anything other than one angle of weight 1."""
        return len(self.terms) > 1 or self.terms[0][1] != 1

    @property
    def is_trivial(self) -> bool:
        """Return whether the jump is 0 or π alone, where the best lawn is known.

        Such a jump needs no search.
        """
        return not self.is_mix and is_endpoint(self.theta)

    @property
    def has_only_endpoints(self) -> bool:
        """Return whether every angle is 0 or π.

        P then depends only on how much of the lawn lies opposite to itself, so the best lawn is
        known.
        """
        return all(is_endpoint(theta) for theta, _ in self.terms)

    @property
    def jitter(self) -> Jitter | None:
        """Return the spread of the jump's length, or None if its angles are exact."""
        return self.kernel if isinstance(self.kernel, Jitter) else None

    def jitter_at(self, theta: float) -> Jitter | None:
        """Return the jitter that spreads the angle `theta`, if any. None spreads 0 or π."""
        return None if is_endpoint(theta) else self.jitter

    def with_kernel(self, kernel: Kernel) -> "Jump":
        """Return the jump with another kernel.

        Raises InputError if nearly all of a jitter lies beyond 0 or π, about one of the angles.
        """
        jump = replace(self, kernel=kernel)
        for theta, _ in jump.terms:
            if jitter := jump.jitter_at(theta):
                jitter.check_about(theta)
        return jump

    def _spread(self, rule: Callable[[Jitter, float], Rule]) -> "Jump":
        """Return a mix of exact angles, with each jittered angle replaced by a quadrature rule.

        `rule(jitter, theta)` gives the angles that replace `theta`, and their chances.
        """
        terms: list[tuple[float, float]] = []
        for theta, weight in self.terms:
            jitter = self.jitter_at(theta)
            angles, chances = rule(jitter, theta) if jitter else ([theta], [1.0])
            terms += zip(map(float, angles), np.multiply(weight, chances).tolist(), strict=True)
        return Jump(tuple(sorted(terms)))

    def in_cells(self, cells: int) -> "Jump":
        """Return a mix of exact angles that imitates the jitter, with two in each of `cells` bins.

        `Jitter.short_rule` chooses the bins and the angles. A lawn's edge is optimised for this
        mix, since that code takes only exact angles.
        """
        return self._spread(lambda jitter, theta: jitter.short_rule(theta, cells))

    def mean(self, function: Callable[[float], float]) -> float:
        """Return Σ weight × function(length in radians), averaged over each angle's jitter.

        It turns a formula for P at one exact angle, such as a hemisphere's, into this jump's P.
        """
        fine = self._spread(lambda jitter, theta: jitter.rule(theta, _MEAN_DEGREE))
        return sum(weight * function(theta) for theta, weight in fine.terms)

    def _mean_angle(self, theta: float) -> float:
        """Return the mean length of the jumps about `theta`, which jitter may shift."""
        jitter = self.jitter_at(theta)
        return mean_angle(jitter, theta) if jitter else theta

    @property
    def mean_angle(self) -> float:
        """Return the mean length of the jumps about the main angle, `theta`."""
        return self._mean_angle(self.theta)

    @property
    def complexity(self) -> tuple[int, ...]:
        """Return the denominator of each θ/π, by which `simplest` compares jumps."""
        return tuple(simple_fraction(theta / math.pi).denominator for theta, _ in self.terms)

    def is_same(self, other: "Jump") -> bool:
        """Return whether the two jumps have the same angles and weights, to rounding.

        Results are filed by angles to nine decimals. This stricter test tells whether a stored P or
        proof is for exactly this jump.
        """
        return len(self.terms) == len(other.terms) and all(
            math.isclose(a, b, rel_tol=1e-15, abs_tol=1e-14)
            for terms, others in zip(self.terms, other.terms, strict=True)
            for a, b in zip(terms, others, strict=True)
        )

    @property
    def total(self) -> float:
        """Return Σ weight, which is the P of a lawn on which every jump succeeds."""
        return math.fsum(weight for _, weight in self.terms)

    @property
    def scale(self) -> float:
        """Return Σ |weight|, which is the width of the range in which P can lie."""
        return math.fsum(abs(weight) for _, weight in self.terms)

    @property
    def radius(self) -> float:
        """Return the least min(θ, π − θ) over the mean angles, leaving out 0 and π, or else π/2.

        That is the radius of the smallest circle of landings: the finest length to resolve.
        """
        inner = (self._mean_angle(t) for t, _ in self.terms if not is_endpoint(t))
        return min((min(t, math.pi - t) for t in inner), default=math.pi / 2)

    def normalised(self) -> "Jump":
        """Return the jump scaled to Σ |weight| = 1, which has the same best lawn.

        Weights are rounded, so that every positive multiple of one mix gives the same jump.
        Searches use it, so that their temperatures and seeds do not depend on the weights' scale.
        """
        scale = self.scale
        return replace(self, terms=tuple((t, float(f"{w / scale:.14g}")) for t, w in self.terms))

    def mirrored(self) -> "Jump":
        """Return the jump with each length r replaced by π − r.

        A problem with two lawns has the same best P for both jumps, so only one is solved. Working
        in fractions makes the mirror of 0.7pi the same float as 0.3pi.
        """
        flipped = ((radians(1 - simple_fraction(t / math.pi)), w) for t, w in reversed(self.terms))
        return Jump(tuple(flipped), self.jitter.mirrored() if self.jitter else self.kernel)

    @property
    def exact(self) -> str:
        """Spell the jump as a job file would, unrounded. Proofs of bounds on P use this text."""
        if not self.is_mix:
            return _exact_angle(self.theta)
        terms = (f"{repr(w).removesuffix('.0')}@{_exact_angle(t)}" for t, w in self.terms)
        return " + ".join(terms).replace("+ -", "- ")

    def __str__(self) -> str:
        """Spell the jump as a job file would, with angles to nine decimals."""
        if not self.is_mix:
            return f"{over_pi(self.theta):.9g}pi"
        text = " + ".join(f"{weight:.12g}@{over_pi(t):.9g}pi" for t, weight in self.terms)
        return text.replace("+ -", "- ")


def simplest(*twins: Jump) -> Jump:
    """Choose among jumps that agree to nine decimals: pi/3, and not 0.333333333pi.

    Such `twins` share one stored result, which must have one exact angle.
    """
    return min(twins, key=lambda jump: (jump.complexity, jump.terms))


def parse_weight(text: str) -> float:
    """Read a number, or a fraction such as "1/3"."""
    top, _, bottom = text.partition("/")
    if (divisor := parse_number(bottom or "1")) == 0:
        raise InputError(f"The weight {text} divides by zero.")
    return parse_number(top) / divisor


def parse_jump(text: str) -> Jump:
    """Read an angle such as "52deg", or a mix such as "0.7@0.2pi + 0.3@0.4pi"."""
    if "@" not in text:
        return Jump.at(radians(parse_angle(text)))
    terms = []
    place = 0
    # Accept typographic dashes as minus signs. The limit on length bounds the time to match.
    text = re.sub("[\u2010-\u2015\u2212]", "-", text).strip()
    while len(text) < 4000 and (match := _TERM.match(text, place)):
        weight = parse_weight(match[2]) * (-1 if match[1] == "-" else 1)
        terms.append((radians(parse_angle(match[3].strip())), weight))
        place = match.end()
    if place < len(text):
        raise InputError(
            f"{text[:80]!r} is not a mix of up to {MAX_ANGLES} angles. "
            "Write it as 0.7@0.2pi + 0.3@0.4pi."
        )
    return Jump.mixing(terms)


def _real(value: Any) -> float:
    """Return a number, or the only item of a list, as a float. Raise InputError otherwise."""
    try:
        return float(value[0] if isinstance(value, list) and len(value) == 1 else value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{repr(value)[:60]} is no number. Give radians, or text like '0.29pi'."
        ) from None


def is_pairs(rows: Any) -> bool:
    """Return whether `rows` is a list of [angle, weight] lists, with numbers as the weights.

    That tells one mix, as a result lists it, from a list of separate angles.
    """
    if not (isinstance(rows, list) and rows):
        return False
    is_pair = [isinstance(row, list) and len(row) == 2 for row in rows]
    return all(is_pair) and not any(isinstance(row[1], str | list) for row in rows)


def to_jump(value: Any) -> Jump:
    """Read radians, text, or angles with weights as a mapping or as pairs.

    The Python API reads its users' jumps with this.
    """
    if isinstance(value := plain_value(value), Jump):
        return value
    if isinstance(value, str):
        return parse_jump(value)
    if isinstance(value, Mapping):
        if not isinstance(terms := value["mix"] if set(value) == {"mix"} else value, Mapping):
            raise InputError(
                "Write a mix as {mix: {0.2pi: 0.7, 0.4pi: 0.3}}, or 0.7@0.2pi + 0.3@0.4pi."
            )
        pairs = list(terms.items())
    elif is_pairs(value):  # as in `Result.mix`
        pairs = value
    else:
        theta = _real(value)
        # π in float32 is a little more than π.
        return Jump.mixing([(math.pi if 0 < theta - math.pi < 1e-7 else theta, 1.0)])
    return Jump.mixing(
        (to_jump(angle).theta, parse_weight(weight) if isinstance(weight, str) else _real(weight))
        for angle, weight in pairs
    )
