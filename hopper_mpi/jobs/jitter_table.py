"""Reading a user's table of jitter, for the job key `kernel: table:FILE`.

Jitter is a real spread in the jump's angle. The table has a column of offsets from θ, whose heading
names its unit, and a column with the probability density at each offset. A jump is the
grasshopper's move across the sphere, through the angle θ.
"""

import math
import re
from pathlib import Path

import numpy as np

from hopper_mpi.grids.columns import is_empty, is_numbering
from hopper_mpi.grids.texttable import read_headings, read_table
from hopper_mpi.model.jitter import Table
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import decode, read_bytes

#: The largest table that is read, 2 MiB, so that a wrong file is refused quickly.
MAX_BYTES = 2 << 20
#: The radians in each unit, by a regular expression for the words that name it.
_UNITS = {
    "rad|radians?": 1.0,
    "deg|degrees?|°|º": math.pi / 180,
    "pi|π": math.pi,
    "mrad|milliradians?": 1e-3,
    "[uµμ]rad|microradians?": 1e-6,
    "arcmin(ute)?s?": math.pi / 10_800,
    "arcsec(ond)?s?": math.pi / 648_000,
}
#: Matches the heading of a density, which may name a unit too, as in "density (1/deg)".
_DENSITY = re.compile(r"\b(?:densit|weight|prob|count|freq|pdf|per\b|[gpw]\b)|1\s*/|\^?-1")
#: The advice for a table whose column of offsets cannot be identified.
_EXAMPLE = "Start it with a header such as 'offset (deg), density'. The unit may be deg, rad or pi."


def _unit(heading: str) -> float | None:
    """Return the radians in the unit that a heading names, or None if it is not one of offsets."""
    text = heading.lower().replace("_", " ")
    words = re.findall(r"[°º]|[^\W\dº]+", text)
    units = {size for name, size in _UNITS.items() for word in words if re.fullmatch(name, word)}
    return units.pop() if len(units) == 1 and not _DENSITY.search(text) else None


def _table(numbers: np.ndarray, headings: list[str]) -> Table:
    """Pick the offsets and the densities from `numbers`, of shape (rows, columns).

    The offsets are the one column whose heading names a unit of angle. Among several others, the
    density is the one that is named so, or else the one that does not just number the rows.
    `headings` has each column's title.
    """
    columns = [n for n in range(numbers.shape[1]) if not is_empty(numbers[:, n])]
    units = {n: unit for n in columns if (unit := _unit(headings[n]))}
    if len(units) != 1:
        cause = "Several columns name a unit of angle" if units else "It names no unit of angle"
        raise InputError(f"{cause}. {_EXAMPLE}")
    ((offsets, unit),) = units.items()
    others = [n for n in columns if n != offsets]
    if len(others) > 1:
        named = [n for n in others if _DENSITY.search(headings[n].lower().replace("_", " "))]
        others = named or [n for n in others if not is_numbering(numbers[:, n])]
    if len(others) != 1:
        raise InputError(
            f"It has {len(others)} columns that could be the density. Keep just one beside the "
            "offsets."
        )
    return Table.of(numbers[:, offsets] * unit, numbers[:, others[0]])


def read_jitter_table(path: Path) -> Table:
    """Read the table in a text file, with its offsets converted to radians."""
    text = decode(read_bytes(path, MAX_BYTES, "table of jitter"), path)
    if not re.search(r"\d", text):
        raise InputError(f"{path} has no rows. Give an offset and a density on each line.")
    numbers, _ = read_table(text, path)
    try:
        return _table(numbers, read_headings(text, numbers.shape[1]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
