"""Reading a user's table of jitter: offsets from θ, and their densities."""

import math
import re
from pathlib import Path

import numpy as np

from hopper_mpi.grids.columns import is_empty, is_numbering
from hopper_mpi.grids.texttable import read_headings, read_table
from hopper_mpi.model.jitter import Table
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import decode, read_bytes

MAX_BYTES = 2 << 20
#: The radians in each unit, by the words that name it.
_UNITS = {
    "rad|radians?": 1.0,
    "deg|degrees?|°|º": math.pi / 180,
    "pi|π": math.pi,
    "mrad|milliradians?": 1e-3,
    "[uµμ]rad|microradians?": 1e-6,
    "arcmin(ute)?s?": math.pi / 10_800,
    "arcsec(ond)?s?": math.pi / 648_000,
}
#: A density's heading may name a unit too, as in "density (1/deg)".
_DENSITY = re.compile(r"\b(?:densit|weight|prob|count|freq|pdf|per\b|[gpw]\b)|1\s*/|\^?-1")
_EXAMPLE = "Start it with a header such as 'offset (deg), density'. The unit may be deg, rad or pi."


def _unit(heading: str) -> float | None:
    """The radians in the unit that a column's heading names, if it is one of offsets."""
    text = heading.lower().replace("_", " ")
    words = re.findall(r"[°º]|[^\W\dº]+", text)
    units = {size for name, size in _UNITS.items() for word in words if re.fullmatch(name, word)}
    return units.pop() if len(units) == 1 and not _DENSITY.search(text) else None


def _table(numbers: np.ndarray, headings: list[str]) -> Table:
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
    text = decode(read_bytes(path, MAX_BYTES, "table of jitter"), path)
    if not re.search(r"\d", text):
        raise InputError(f"{path} has no rows. Give an offset and a density on each line.")
    numbers, _ = read_table(text, path)
    try:
        return _table(numbers, read_headings(text, numbers.shape[1]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
