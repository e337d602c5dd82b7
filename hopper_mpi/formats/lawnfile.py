"""What all readers of lawn files share: their result, the user's flags, and the choice of columns.

A lawn is the region on which the grasshopper must land. A file gives it either as colours (on or
off) at the sites of a grid, or as an outline (loops of great-circle arcs). The setup is the set of
rules, which has one lawn or two, called L1 and L2. P is the chance that a jump succeeds. "Facts"
are the JSON metadata that our GeoJSON and SVG files hold.

A `Result` is a problem with its best lawn. Its jump has `terms`, which are (angle in radians,
weight), and may have jitter, a spread of the angle that is a formula or a `Table`. Its
`sharp_probability` is the outline's P with no jitter. A kernel smooths the jump's length on a grid,
and an area is a share of the sphere. `setup.layers` is the number of lawns. A jump moves the
grasshopper by an angle θ, in a random direction. A grid is a finite set of sites that stands in for
the sphere.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hopper_mpi.grids.catalogue import GridRule
from hopper_mpi.grids.columns import LAWN_NAME
from hopper_mpi.model.areas import HALF, checked_area
from hopper_mpi.model.jitter import Table
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.kernels import Kernel, stored_kernel
from hopper_mpi.model.problem import Setup, parse_setup
from hopper_mpi.outlines.checking.validity import check_outline
from hopper_mpi.outlines.outline import Outline
from hopper_mpi.results.outline import outline_from
from hopper_mpi.results.result import Result
from hopper_mpi.support.errors import InputError

#: A value at or below this is missing. healpy's mark for a pixel with no value is −1.6375e30.
_UNSEEN = -1e30
#: A point within this many grid spacings of a site is that site, with its coordinates rounded.
SAME_SITE = 0.05


class Given(NamedTuple):
    """What the user's flags say about a file. They override what the file says.

    A field is None, or empty, where the user gave no such flag.
    """

    jump: Jump | None = None
    setup: Setup | None = None
    grid: GridRule | None = None
    kernel: Kernel | None = None
    #: The order of HEALPix pixels: "ring" or "nested".
    ordering: str | None = None
    #: The names, or numbers from 1, of the columns that hold the lawns.
    columns: Sequence[str] = ()
    area: float | None = None


@dataclass(frozen=True)
class LawnFile:
    """The contents of a lawn file: `colours`, of shape (lawns, sites), or an `outline`.

    A field is None where the file does not say.
    """

    colours: np.ndarray | None = None
    outline: Outline | None = None
    #: Unit vectors at which the colours lie, shape (sites, 3).
    points: np.ndarray | None = None
    #: The index in the grid of each colour. With no `points` or `sites`, the colours cover the
    #: whole grid in order.
    sites: np.ndarray | None = None
    grid: str | None = None
    ordering: str | None = None
    #: Whether the rows' coordinates gave the order, so that no header can have misstated it.
    is_order_sure: bool = False
    #: The colours may be those of the grid's first half, whose antipodes follow in the same order.
    is_half: bool = False
    setup: Setup | None = None
    jump: Jump | None = None
    kernel: Kernel | None = None
    area: float | None = None
    #: P on the grid, as computed by the program that wrote the file.
    probability: float | None = None


def is_unseen(values: np.ndarray) -> np.ndarray:
    """Return a mask of the missing values, which are NaN or healpy's mark."""
    return ~(values > _UNSEEN)


def to_bits(colours: np.ndarray) -> np.ndarray:
    """Return `colours` as uint8, with 1 on the lawn and 0 off it.

    "Off" may be spelt as 0, −1 or a missing value, but in only one way throughout the array.
    `colours` has shape (lawns, sites). `importing.py` checks a file's values with this.
    """
    choices = {"0": colours == 0, "-1": colours == -1, "no value": is_unseen(colours)}
    off = max(choices, key=lambda name: np.count_nonzero(choices[name]))
    if len(stray := np.flatnonzero((colours != 1) & ~choices[off])):
        raise InputError(
            f"{len(stray):,} sites have a colour other than {off} and 1, the first being "
            f"{colours.flat[stray[0]]:g} in row {stray[0] % colours.shape[-1] + 1}. "
            "Use 0 and 1, ±1, or true and false."
        )
    return (colours == 1).astype(np.uint8)


def _is_mask(values: np.ndarray, is_partial: bool) -> bool:
    """Tell whether a column could be a lawn: it holds only "on" and "off", and some of each.

    With `is_partial`, the file lists only some of the sites, so all of them may be on.
    """
    on = values == 1
    is_off = (values == 0) | (values == -1) | is_unseen(values)
    return bool((on | is_off).all() and on.any() and (is_partial or not on.all()))


def lawn_columns(
    names: Sequence[str], columns: Sequence[np.ndarray], given: Given, is_partial: bool = False
) -> list[int]:
    """Return the indices of the columns that hold the lawn, or L1 and L2.

    The user's choice in `given` comes first, then columns named like a lawn, then columns that hold
    only colours. An ambiguous choice raises InputError. A column whose entry in `names` is empty
    goes by its number, from 1. `is_partial` says that the file lists only some sites. `columns`
    holds the values under each of `names`. The readers of tables and FITS maps use this.
    """
    labels = [name or str(n + 1) for n, name in enumerate(names)]
    keys = [label.lower() for label in labels]
    if given.columns:
        chosen = []
        for wanted in given.columns:
            if wanted.lower() in keys:
                chosen.append(keys.index(wanted.lower()))
            elif wanted.isdecimal() and 0 < int(wanted) <= len(keys):
                chosen.append(int(wanted) - 1)
            else:
                raise InputError(f"It has no column {wanted}. It has: {', '.join(labels[:20])}.")
        return chosen
    named = [n for n, key in enumerate(keys) if LAWN_NAME.fullmatch(key)]
    masks = [n for n, values in enumerate(columns) if _is_mask(values, is_partial)]
    found = sorted(named, key=keys.__getitem__) or masks or list(range(len(columns)))
    is_pair = len(found) == 2 and (named or len(columns) == 2 or given.setup is Setup.TWO_LAWN)
    if len(found) == 1 or (is_pair and given.setup in (None, Setup.TWO_LAWN)):
        return found
    if not found:
        raise InputError("It has no column for the lawn. Add one that holds 0 and 1.")
    listed = ", ".join(labels[n] for n in found[:20])
    cause = "could each be the lawn" if named or masks else "hold more than 0 and 1"
    raise InputError(
        f"Its columns {listed} {cause}. Choose with --column {labels[found[0]]}, "
        "or name two for two lawns."
    )


def facts_of(result: Result) -> dict[str, Any]:
    """Return the result's problem and its P, as metadata for JSON.

    An exported file carries these facts, so that it can be imported with no flags.
    """
    facts = {"setup": result.setup, "theta": result.theta, "jump": result.jump.terms}
    facts |= {"area": result.area, "sharp_probability": result.sharp_probability}
    if jitter := result.jump.jitter:
        facts |= {"kernel": str(jitter), "jittered_probability": result.jittered_probability}
    return facts | ({"jitter_table": jitter.rows.tolist()} if isinstance(jitter, Table) else {})


def exact_loops(result: Result) -> dict[str, Any]:
    """Return `facts_of(result)` with the outline's unrounded vertices and its loops, for JSON.

    Exported GeoJSON and SVG hold this, since their drawn edges only approximate the outline.
    """
    return facts_of(result) | {
        name: getattr(result.outline, name).tolist() for name in ("vertices", "loops")
    }


def from_facts(facts: dict[str, Any]) -> LawnFile:
    """Read metadata that `exact_loops` or `facts_of` wrote. Other metadata gives an empty file.

    `facts` is the parsed JSON, from the GeoJSON or SVG reader. Any outline is checked here, but not
    for being antipodal, since the user may choose another setup.
    """
    if not {"setup", "jump"} <= set(facts):
        return LawnFile()
    setup = parse_setup(facts["setup"])
    area = checked_area(float(facts.get("area", HALF)))
    outline = outline_from(facts, setup.layers) if "loops" in facts else None
    if outline:
        check_outline(outline.lawns, False, area)
    kernel = stored_kernel(facts.get("kernel"), facts.get("jitter_table"))
    jump = Jump.mixing(facts["jump"])
    return LawnFile(outline=outline, setup=setup, jump=jump, area=area, kernel=kernel)
