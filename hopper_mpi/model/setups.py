"""The three setups of the problem, and what makes a lawn valid in each."""

import re
from enum import StrEnum

import numpy as np

from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.areas import HALF, lawn_sites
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


def check_lawns(setup: Setup, grid: Grid, lawns: np.ndarray, area: float) -> None:
    """Refuse lawns, shape (layers, N), that break the setup's constraint."""
    if lawns.shape != (setup.layers, grid.size):
        apart = abs(lawns.size - setup.layers * grid.size)
        raise InputError(
            f"The {setup} setup on {grid.name} needs lawns of shape "
            f"{(setup.layers, grid.size)}, not {lawns.shape}: {apart:,} sites do not fit."
        )
    if stray := np.count_nonzero((lawns != 0) & (lawns != 1)):
        raise InputError(
            f"A lawn must hold only 0 and 1, or False and True. {stray:,} sites do not."
        )
    check_area(setup, area)
    check_antipodes(setup, grid)
    alike = np.count_nonzero(lawns == lawns[:, grid.antipodes]) if setup.is_antipodal else 0
    if alike:
        raise InputError(
            f"A lawn of the {setup} setup holds one site of each antipodal pair, but {alike:,} "
            "sites have their antipode's colour. Correct them, or use the non_antipodal setup."
        )
    for count in np.count_nonzero(lawns, axis=1):
        if excess := count - lawn_sites(area, grid.size):
            share = "exactly half" if area == HALF else f"{area:g}"
            raise InputError(
                f"A lawn must cover {share} of the {grid.size} sites. This one has "
                f"{abs(excess):,} too {'many' if excess > 0 else 'few'}. If that is meant, give "
                f"its area, which is {count / grid.size:.9g}."
            )


def to_colours(lawns: np.ndarray) -> np.ndarray:
    """+1 where jumps start (first layer) and should land (last layer), and −1 elsewhere."""
    colours = 2 * lawns.astype(np.int8) - 1
    colours[1:] *= -1
    return colours


def to_lawns(colours: np.ndarray) -> np.ndarray:
    """The inverse of `to_colours`: uint8, with 1 on the lawn."""
    lawns = (colours > 0).astype(np.uint8)
    lawns[1:] ^= 1
    return lawns


def mirrored(lawns: np.ndarray) -> np.ndarray:
    """The two lawns that score at π − θ what these score at θ."""
    return np.array([lawns[0], 1 - lawns[1]], np.uint8)
