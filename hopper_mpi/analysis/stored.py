"""Measures in a results file. They count only for the lawn and the method that they came from."""

import hashlib
from weakref import WeakKeyDictionary

import numpy as np

from hopper_mpi.store.result import Result, Tree, jump_of, subgroup
from hopper_mpi.support.tables import Row

#: Raise it whenever a change in this folder changes a measure.
METHOD = 2
#: What `shape.measure` always gives, and what it may.
_ALWAYS = {"regime": str, "axis": np.ndarray, "power": np.ndarray, "dominant_degree": int}
_ALWAYS |= {"spectral_probability": float, "upper_bound": float, "amplitudes": np.ndarray}
_KINDS = _ALWAYS | {"phase": str, "boundary": np.ndarray, "mixed_modes": bool}
_KINDS |= {"regular_stripes": bool, "smoothed_spectral_probability": float}
_KINDS |= dict.fromkeys(["cogs", "mode", "stripes", "defects", "bands", "edge_waves"], int)
_KINDS |= dict.fromkeys(["cog_height", "cog_height_sd", "stripe_width", "effective_stripes"], float)
_KINDS |= {"predicted_stripes": float, "ell_star": int}
#: For as long as their results live, each with its subject.
_worked_out = WeakKeyDictionary[Result, tuple[str, Row]]()


def _subject(result: Result) -> str:
    jump = jump_of(result)
    facts = (METHOD, str(result.setup), jump.terms, str(jump.kernel), result.grid.size)
    total = hashlib.sha256(repr(facts).encode() + np.packbits(result.lawns).tobytes())
    for array in vars(result.outline).values() if result.outline else ():
        total.update(array.tobytes())
    total.update(result.grid.points[:: 1 + result.grid.size // 64].tobytes())
    return total.hexdigest()[:12]


def measures_tree(result: Result, measures: Row) -> Tree:
    return measures | {"subject": _subject(result)}


def _is_sound(name: str, value: object) -> bool:
    if not isinstance(value, _KINDS[name]):
        return False
    if isinstance(value, np.ndarray):
        is_shaped = value.ndim == 1 + (name == "boundary") and value.shape[-1] >= 3
        is_shaped &= name != "axis" or value.size == 3
        return is_shaped and value.dtype.kind == "f" and bool(np.isfinite(value).all())
    return not isinstance(value, float) or bool(np.isfinite(value))


def stored_measures(result: Result) -> Row | None:
    """None if they are missing, stale or malformed."""
    tree = subgroup(subgroup(result.details, "stages"), "measures")
    row = {name: tree[name] for name in _KINDS if name in tree}
    is_whole = row.keys() >= _ALWAYS.keys() and all(_is_sound(*item) for item in row.items())
    return row if is_whole and str(tree.get("subject")) == _subject(result) else None


def measures_of(result: Result) -> Row:
    if stored := stored_measures(result):
        return stored
    subject, measures = _worked_out.get(result, (None, {}))
    if subject != _subject(result):
        from hopper_mpi.analysis.shape import measure

        _worked_out[result] = _subject(result), (measures := measure(result))
    return measures


def shape_name(measures: Row) -> str:
    """A shape in words, such as "7 cogs"."""
    if cogs := measures.get("cogs"):
        return f"{cogs} cogs"
    if stripes := measures.get("stripes"):
        return f"{stripes} stripes"
    if measures["regime"] == "caps" and (waves := measures.get("edge_waves")):
        return f"caps with {waves} cogs"
    return measures["regime"]
