"""A problem is all that decides which lawn is best: a setup, a jump, an area and any symmetry."""

import math
import re
from dataclasses import dataclass, replace
from enum import StrEnum

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF, Values, rescaled, smaller
from hopper_mpi.model.jump import Jump
from hopper_mpi.support.errors import InputError, suggestion


class Setup(StrEnum):
    ANTIPODAL = "antipodal"
    TWO_LAWN = "two_lawn"
    NON_ANTIPODAL = "non_antipodal"

    @property
    def layers(self) -> int:
        """The number of lawns."""
        return 2 if self is Setup.TWO_LAWN else 1

    @property
    def is_antipodal(self) -> bool:
        return self is not Setup.NON_ANTIPODAL

    @property
    def classes(self) -> list[tuple[int, int]]:
        """Its kinds of harmonic: the sign of L2 against L1 in each, and (−1)^ℓ."""
        signs = (1, -1) if self is Setup.TWO_LAWN else (1,)
        parities = (-1,) if self.is_antipodal else (-1, 1)
        return [(sign, parity) for sign in signs for parity in parities]


#: The words in the names that Llamas et al. use, each with the setup that it points to.
_WORDS = {
    "nonantipodal": Setup.NON_ANTIPODAL,
    "independent": Setup.TWO_LAWN,
    "twolawn": Setup.TWO_LAWN,
    "2lawn": Setup.TWO_LAWN,
    "antipodal": Setup.ANTIPODAL,
    "complementary": Setup.ANTIPODAL,
    "onelawn": Setup.ANTIPODAL,
    "singlelawn": Setup.ANTIPODAL,
    "1lawn": Setup.ANTIPODAL,
}


def parse_setup(text: str) -> Setup:
    listed = set(re.split(r"[\s,;/+&|]+", str(text).strip().lower().replace("-", "_")))
    if len(listed & set(Setup)) > 1 and "independent" not in listed:
        raise InputError(f"{text!r} names several setups, where only one can be used. Give one.")
    letters = re.sub(r"[\W_]|setup", "", str(text).lower()).replace("lawns", "lawn")
    words = re.findall("|".join(_WORDS), letters)
    setups = {_WORDS[word] for word in words if word != "antipodal"} or {Setup.ANTIPODAL}
    if "nonantipodal" in words and "antipodal" not in words:
        setups.discard(Setup.ANTIPODAL)  # one lawn, complementary
    if not words or "".join(words) != letters or len(setups) > 1:
        raise InputError(f"{text!r} is not a setup. {suggestion(text, map(str, Setup))}")
    return setups.pop()


def check_area(setup: Setup, area: float) -> None:
    if setup.is_antipodal and area != HALF:
        raise InputError(
            f"A lawn of the {setup} setup holds one point of each opposite pair, so its area is a "
            f"half. For an area of {area:g}, use the non_antipodal setup."
        )


def check_antipodes(setup: Setup, grid: Grid, subject: str = "") -> None:
    if setup.is_antipodal and grid.antipodes is None:
        raise InputError(
            f"{subject or f'The {setup} setup'} needs the antipode of every site, and {grid.name} "
            "lacks some. Add the antipodes, or use only the non_antipodal setup."
        )


def constraints(symmetry: int | None, area: float) -> list[str]:
    """Words for a symmetry and an area, where they are not the usual ones."""
    words = [f"{symmetry}-fold"] if symmetry else []
    return words if area == HALF else [*words, f"area {area:g}"]


@dataclass(frozen=True)
class Problem:
    setup: Setup
    jump: Jump
    #: k, if lawns must be unchanged by a turn of 2π/k about z.
    symmetry: int | None = None
    #: The lawn's share of the sphere.
    area: float = HALF

    def __str__(self) -> str:
        return ", ".join([f"{self.setup} {self.jump}", *constraints(self.symmetry, self.area)])

    @property
    def without_jitter(self) -> "Problem":
        return replace(self, jump=Jump(self.jump.terms))

    @property
    def solved(self) -> "Problem":
        """Two lawns at one angle beyond π/2 are solved at π − θ, and L2 is then complemented."""
        jump = self.jump
        is_beyond = self.setup is Setup.TWO_LAWN and not jump.is_mix and jump.theta > math.pi / 2
        return replace(self, jump=jump.mirrored()) if is_beyond else self

    @property
    def standard(self) -> "Problem":
        """The form that is searched: `solved`, and above an area of a half, for the complement."""
        return replace(self.solved, area=smaller(self.area))

    def from_half(self, probability: Values) -> Values:
        """P, from (Σ weight + C)/2, which is what it would be at an area of a half."""
        return rescaled(probability, self.jump.total, HALF, self.area)

    def at(self, theta: float) -> "Problem":
        """The same problem at another single angle."""
        return replace(self, jump=Jump.at(theta, self.jump.kernel))

    def check_grid(self, grid: Grid) -> None:
        """Refuse a grid that lacks antipodes, if they are needed."""
        check_area(self.setup, self.area)
        check_antipodes(self.setup, grid)
        if self.jump.is_mix and self.jump.terms[-1][0] > math.pi - 1e-12:
            check_antipodes(Setup.ANTIPODAL, grid, "A mix that holds π")
