"""Tell the columns of a user's table apart: coordinates, pixels, row numbers and lawns.

Each row is a site on the sphere. A lawn's column says whether the site is in the region on which
the grasshopper must land. The readers in `grids/` and `formats/` share these names. `names` always
holds one name for each column, as `column_name` returns it.
"""

import re

import numpy as np

#: The names of Cartesian coordinates.
XYZ = {"x", "y", "z"}
#: The name of an angle, with any suffix. The group that matches gives its convention. Theta and phi
#: have no group, since either may be the one that runs from pole to pole.
ANGLE_NAME = re.compile(
    r"(?:(?P<polar>polar|colat(?:itude)?|zenith|inclination)"
    r"|(?P<latitude>[ge]?lat(?:itude)?|dec(?:lination)?|de(?=_?(?:j2000|icrs))"
    r"|el(?:ev(?:ation)?)?|alt(?:itude)?)"
    r"|(?P<azimuth>az(?:imuth)?|[ge]?lon(?:g(?:itude)?)?|lng|ra)"
    r"|theta|phi|θ|φ|ϕ)(?:[_ -]?(?:angle|deg(?:rees)?|rad(?:ians)?|j2000|icrs))?"
)
#: The name of a column of HEALPix pixels' or sites' numbers, such as "ipix" or "site_index".
PIXEL_NAME = re.compile(
    r"(?:(?:healpix|hpx?|[hi])?[_ ]?(?:pix(?:el)?s?|sites?|hpx)|healpix)"
    r"(?:[_ ]?(?:idx?|index|num(?:ber)?))?"
)
#: The name of a lawn's column, such as "lawn" or "lawn_2".
LAWN_NAME = re.compile(r"lawn[_ ]?\d?")
#: What may follow a name: its unit in brackets, or a comment.
_ASIDE = re.compile(r"(?i)[(\[][a-z°]+[)\]]?$|\s[#%!].*")


def column_name(heading: str) -> str:
    """Return a heading in lower case and without its unit: "lon" for "Lon (deg)"."""
    return _ASIDE.sub("", heading).strip().lower()


def coordinate_columns(names: list[str]) -> list[int]:
    """Return the columns named x, y and z, or else the two that are named as angles, or none."""
    if set(names) >= XYZ:
        return list(map(names.index, "xyz"))
    angles = [n for n, name in enumerate(names) if ANGLE_NAME.fullmatch(name)]
    return angles[:2] if len(angles) >= 2 else []


def pixel_columns(names: list[str]) -> list[int]:
    """Return the columns that are named as the numbers of pixels or sites."""
    return [n for n, name in enumerate(names) if PIXEL_NAME.fullmatch(name)]


def placing_columns(names: list[str]) -> list[int]:
    """Return the columns that give each row's site: its coordinates, or else its number.

    Return [] if no name says so. Readers then have to tell from the values.
    """
    return coordinate_columns(names) or pixel_columns(names)[:1]


def is_empty(column: np.ndarray) -> bool:
    """Tell whether a column is all NaN, which is how a column of text is read.

    Readers drop such a column.
    """
    return bool(np.isnan(column).all())


def is_numbering(column: np.ndarray) -> bool:
    """Tell whether a column numbers the rows from 0 or from 1, in any order.

    Readers take such a column as an index, and not as data.
    """
    first = column.min()
    if first not in (0, 1) or column.max() != int(first) + len(column) - 1:
        return False
    return np.array_equal(np.sort(column), int(first) + np.arange(len(column)))
