"""Storing a lawn's measures in a results file, and knowing when they are stale.

A *measure* is a number or word that describes a result's lawn, such as its count of cogs. Those of
`shape.measure` are costly, so a sweep stores them with a *subject*: a digest of the lawn, the
problem and the method. Stored measures count only while that digest matches, and are otherwise
worked out again. `analyze`, the stage `measures` and the store use this module.

A `result` is what is known for one problem. Its lawn, the region on which the grasshopper must
land, is held as `lawns` on the sites of a `grid`, as an `outline` of arcs, or as both.
`stage_record` returns the nested dict that one kind of task stored in it.

A *problem* is a `jump` (the grasshopper's move), an `area` and a `setup` (the rule that lawns
obey). A *grid* is a finite set of sites on the sphere. A *sweep* is the command that fills a
results file, and a *stage* is one kind of its work.
"""

import hashlib
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.results.result import Part, Result, Tree, stage_record, with_stage_record
from hopper_mpi.support.tables import Row

#: The version of the measures. Raise it whenever a change in this folder changes one, so that
#: stored ones become stale.
METHOD = 4
#: The measures that `shape.measure` always gives, with their types.
_ALWAYS = {"regime": str, "axis": np.ndarray, "power": np.ndarray, "dominant_degree": int}
_ALWAYS |= {"spectral_probability": float, "upper_bound": float, "amplitudes": np.ndarray}
#: Every measure that it may give, with its type.
_KINDS = _ALWAYS | {"phase": str, "boundary": np.ndarray, "mixed_modes": bool}
_KINDS |= {"regular_stripes": bool, "smoothed_spectral_probability": float}
_KINDS |= dict.fromkeys(["cogs", "mode", "stripes", "defects", "bands", "edge_waves"], int)
_KINDS |= dict.fromkeys(["cog_height", "cog_height_sd", "stripe_width", "effective_stripes"], float)
_KINDS |= {"predicted_stripes": float, "ell_star": int, "islands": int, "teeth": int}
_KINDS |= {"grid_shape": str, "defect_points": np.ndarray}
#: The names of those measures, by which the store tells them from a user's notes.
MEASURE_NAMES = frozenset(_KINDS)
#: The absolute difference allowed when a measure is verified, since machines round differently.
_ROUNDING = 1e-6
#: Measures that no file holds, each with its `_subject`, for as long as their results live.
_worked_out = WeakKeyDictionary[Result, tuple[str, Row]]()


def _subject(result: Result) -> str:
    """Return a digest of all that the measures depend on."""
    jump = result.jump
    facts = (METHOD, str(result.setup), jump.terms, str(jump.kernel), result.area)
    total = hashlib.sha256(repr(facts).encode())
    if result.grid and result.lawns is not None:
        total.update(np.packbits(result.lawns).tobytes())
        # About 64 sites are enough to tell grids apart.
        total.update(result.grid.points[:: 1 + result.grid.size // 64].tobytes())
    if result.outline:
        total.update(result.outline.vertices.tobytes() + result.outline.loops.tobytes())
    return total.hexdigest()[:12]


def measures_tree(result: Result) -> Tree:
    """Return the contents of a result's group `stages/measures`: its measures and their digest.

    They are what is written to the results file.
    """
    return measures_of(result) | {"subject": _subject(result)}


def _is_sound(name: str, value: object) -> bool:
    """Return whether a stored measure has the right type and shape, and is finite.

    "boundary" and "defect_points" have two dimensions, and other arrays one. "axis" and
    "defect_points" hold vectors of 3.
    """
    if not isinstance(value, _KINDS[name]):
        return False
    if name == "regime":
        return value in list(Regime)
    if isinstance(value, np.ndarray):
        is_shaped = (
            value.ndim == 1 + (name in ("boundary", "defect_points")) and value.shape[-1] >= 3
        )
        is_shaped &= name not in ("axis", "defect_points") or value.shape[-1] == 3
        return is_shaped and value.dtype.kind == "f" and bool(np.isfinite(value).all())
    return not isinstance(value, float) or bool(np.isfinite(value))


def stored_measures(result: Result) -> Row | None:
    """Return the measures that a result holds, or None if they are missing, stale or malformed."""
    tree = stage_record(result, "measures")
    row = {name: tree[name] for name in _KINDS if name in tree}
    is_whole = row.keys() >= _ALWAYS.keys() and all(_is_sound(*item) for item in row.items())
    return row if is_whole and str(tree.get("subject")) == _subject(result) else None


def _measured(result: Result) -> Row:
    """Measure the result afresh. The import is late, so that only measuring pays for it."""
    from hopper_mpi.analysis.shape import measure

    return measure(result)


def measures_of(result: Result) -> Row:
    """Return the stored measures if they are current. Otherwise work them out, and cache them."""
    if stored := stored_measures(result):
        return stored
    subject = _subject(result)
    if result not in _worked_out or _worked_out[result][0] != subject:
        _worked_out[result] = subject, _measured(result)
    return _worked_out[result][1]


def _differs(stored: object, measured: object) -> bool:
    """Return whether either value is missing, or they differ by more than rounding."""
    if stored is None or measured is None:
        return True
    if not isinstance(measured, float | np.ndarray):
        return stored != measured
    if np.shape(stored) != np.shape(measured):  # type: ignore[call-overload]
        return True
    return not np.allclose(np.asarray(stored), measured, rtol=0, atol=_ROUNDING)


class MeasuresPart(Part):
    """How stored measures are merged and verified, as one part of a result."""

    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Return `so_far`, the merger of `old` and `new`, with the measures that match its lawn.

        If neither has such measures, stale ones are kept, by preference those of `new`. The store
        calls this when a `new` result arrives for a problem that has an `old` one.
        """
        records = [stage_record(result, "measures") for result in (new, old)]
        subject = _subject(so_far) if any(records) else None
        current = (record for record in records if str(record.get("subject")) == subject)
        return with_stage_record(so_far, "measures", next(current, records[0] or records[1]))

    def false_claims(self, result: Result) -> Iterator[str]:
        """Yield a message for each stored measure that differs from a fresh measurement.

        Stale measures are never shown, and so claim nothing. This is called when a results file is
        verified.
        """
        if not (stored := stored_measures(result)):
            return
        measured = _measured(result)
        for name in sorted(stored.keys() | measured.keys()):
            # A shape with no axis of its own may have several views that are equally good.
            is_free = name == "axis" and "boundary" not in measured
            if is_free or not _differs(stored.get(name), measured.get(name)):
                continue
            if _KINDS[name] is np.ndarray:
                yield f"Its stored measure '{name}' is not its lawn's."
            else:
                yield f"It stores {name} = {stored.get(name)}, but measures {measured.get(name)}."
