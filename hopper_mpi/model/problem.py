"""A problem is all that decides which lawn is best: a setup, a jump, an area and any symmetry.

A lawn is a region of the sphere, and its area is its share of the sphere. A grasshopper starts at a
random point of it, and jumps by an angle θ in a random direction. We maximise P, the chance of
success. The setup gives the rules:

- `antipodal`: the lawn holds one point of each opposite pair, and the jump must land on it.
- `two_lawn`: there are two such lawns, and a jump from L1 must land off L2.
- `non_antipodal`: the lawn is any region of the given area, and the jump must land on it.

Nearly every later layer takes a `Problem`. A mix is a jump with several weighted angles.

A jump lists each (angle, weight) in `terms`. Its `kernel` is any *jitter*, a spread of its length,
or else a grid's smoothing. A `grid` is a set of sites, whose `antipodes` is None unless each site's
opposite is a site too.
"""

import math
import re
from dataclasses import dataclass, replace
from enum import StrEnum

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF, Values, rescaled, smaller
from hopper_mpi.model.jump import Jump
from hopper_mpi.support.errors import InputError, suggestion


class Setup(StrEnum):
    """The rules that lawns obey, and that say when a jump succeeds."""

    ANTIPODAL = "antipodal"
    TWO_LAWN = "two_lawn"
    NON_ANTIPODAL = "non_antipodal"

    @property
    def layers(self) -> int:
        """Return the number of lawns."""
        return 2 if self is Setup.TWO_LAWN else 1

    @property
    def is_antipodal(self) -> bool:
        """Return whether each lawn must hold exactly one point of each opposite pair."""
        return self is not Setup.NON_ANTIPODAL

    @property
    def classes(self) -> list[tuple[int, int]]:
        """Return (sign, parity) for each class of spherical harmonic that its lawns can hold.

        The parity is (−1)^ℓ, and antipodal lawns have only odd degrees ℓ. The sign is +1 for one
        lawn or for the sum of two lawns' colours, and −1 for their difference. The proofs of upper
        bounds on P treat each class separately.
        """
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
    """Read a setup from our name or the paper's, ignoring case and punctuation.

    The paper is that of Llamas et al., whose names are made of the words in `_WORDS`.
    """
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
    """Raise InputError if the setup is antipodal and the area is not a half."""
    if setup.is_antipodal and area != HALF:
        raise InputError(
            f"A lawn of the {setup} setup holds one point of each opposite pair, so its area is a "
            f"half. For an area of {area:g}, use the non_antipodal setup."
        )


def check_antipodes(setup: Setup, grid: Grid, subject: str = "") -> None:
    """Raise InputError if the setup needs every site's antipode, and the grid lacks some.

    `subject` replaces the setup's name in the message.
    """
    if setup.is_antipodal and grid.antipodes is None:
        raise InputError(
            f"{subject or f'The {setup} setup'} needs the antipode of every site, and {grid.name} "
            "lacks some. Add the antipodes, or use only the non_antipodal setup."
        )


def constraints(symmetry: int | None, area: float) -> list[str]:
    """Return labels such as "5-fold" and "area 0.3", for whichever is not the default.

    They go into a problem's name. `symmetry` is k for lawns with k-fold symmetry, or None for any
    lawn.
    """
    words = [f"{symmetry}-fold"] if symmetry else []
    return words if area == HALF else [*words, f"area {area:g}"]


@dataclass(frozen=True)
class Problem:
    """What is to be maximised: the P of this jump, over the lawns that obey these rules."""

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
        """Return the same problem with exact angles, and the default smoothing on grids.

        Scoring a lawn for both problems shows what the jitter costs.
        """
        return replace(self, jump=Jump(self.jump.terms))

    @property
    def solved(self) -> "Problem":
        """Return the equivalent problem that is solved in place of this one.

        Two lawns at a single angle beyond π/2 are solved at π − θ, and L2 is complemented
        afterwards. Any other problem is returned as it is. The two angles have the same best P, so
        one search serves both.
        """
        jump = self.jump
        is_beyond = self.setup is Setup.TWO_LAWN and not jump.is_mix and jump.theta > math.pi / 2
        return replace(self, jump=jump.mirrored()) if is_beyond else self

    @property
    def standard(self) -> "Problem":
        """Return the form that is searched: `solved`, for the complement if the area is over ½.

        The complement of a best lawn is a best lawn of the remaining area.
        """
        return replace(self.solved, area=smaller(self.area))

    def from_half(self, probability: Values) -> Values:
        """Return P at this problem's area, from the value of the formula for an area of a half.

        That value is (Σ weight + C)/2, where C is the mean product of the colours at a jump's two
        ends, with +1 on the lawn and −1 off it. Series in spherical harmonics give that value, as
        `probability`, whatever the area.
        """
        return rescaled(probability, self.jump.total, HALF, self.area)

    def at(self, theta: float) -> "Problem":
        """Return the same problem at the single angle `theta`, in radians."""
        return replace(self, jump=Jump.at(theta, self.jump.kernel))

    def check_grid(self, grid: Grid) -> None:
        """Raise InputError if the area is invalid, or if needed antipodes are not on the grid.

        Jobs and the API call this before they use a grid. A jump of π lands on the antipode, so a
        mix with that angle needs antipodes in any setup.
        """
        check_area(self.setup, self.area)
        check_antipodes(self.setup, grid)
        if self.jump.is_mix and self.jump.terms[-1][0] > math.pi - 1e-12:
            check_antipodes(Setup.ANTIPODAL, grid, "A mix that holds π")
