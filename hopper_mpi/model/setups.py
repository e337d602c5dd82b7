"""The three setups of the problem, and what makes a lawn valid in each."""

import re
from enum import StrEnum

import numpy as np

from hopper_mpi.errors import InputError, suggestion
from hopper_mpi.grids.grid import Grid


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


#: The names that Llamas et al. use, without spaces or punctuation.
_NAMES = {
    Setup.ANTIPODAL: r"(?=.)(antipodal)?(complementary)?((one|single|1)lawns?)?",
    Setup.TWO_LAWN: r"(antipodal|(?P<a>independent)|(?P<b>(two|2)lawns?))+(?(a)|(?(b)|(?!)))",
    Setup.NON_ANTIPODAL: r"nonantipodal(complementary)?((one|single|1)lawns?)?",
}


def parse_setup(text: str) -> Setup:
    letters = re.sub(r"[\W_]|setup", "", text.lower())
    for setup, pattern in _NAMES.items():
        if re.fullmatch(pattern, letters):
            return setup
    raise InputError(f"{text!r} is not a setup. {suggestion(text, map(str, Setup))}")


def check_antipodes(setup: Setup, grid: Grid) -> None:
    if setup.is_antipodal and grid.antipodes is None:
        raise InputError(
            f"The {setup} setup needs the antipode of every site, and {grid.name} lacks some. "
            "Add the antipodes, or use only the non_antipodal setup."
        )


def check_lawns(setup: Setup, grid: Grid, lawns: np.ndarray) -> None:
    """Refuse lawns, shape (layers, N), that break the setup's constraint."""
    if lawns.shape != (setup.layers, grid.size):
        raise InputError(
            f"The {setup} setup on {grid.name} needs lawns of shape "
            f"{(setup.layers, grid.size)}, not {lawns.shape}."
        )
    if not np.isin(lawns, (0, 1)).all():
        raise InputError("A lawn must hold only 0 and 1, or False and True.")
    if (2 * np.count_nonzero(lawns, axis=1) != grid.size).any():
        raise InputError(f"A lawn must cover exactly half of the {grid.size} sites.")
    check_antipodes(setup, grid)
    if setup.is_antipodal and (lawns == lawns[:, grid.antipodes]).any():
        raise InputError(f"A lawn of the {setup} setup holds one site of each antipodal pair.")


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
