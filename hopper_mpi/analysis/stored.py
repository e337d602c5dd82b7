"""Measures in a results file. They count only for the lawn and the method that they came from."""

import hashlib
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.results.result import Part, Result, Tree, stage_record, with_stage_record
from hopper_mpi.support.tables import Row

#: Raise it whenever a change in this folder changes a measure.
METHOD = 4
#: What `shape.measure` always gives, and what it may.
_ALWAYS = {"regime": str, "axis": np.ndarray, "power": np.ndarray, "dominant_degree": int}
_ALWAYS |= {"spectral_probability": float, "upper_bound": float, "amplitudes": np.ndarray}
_KINDS = _ALWAYS | {"phase": str, "boundary": np.ndarray, "mixed_modes": bool}
_KINDS |= {"regular_stripes": bool, "smoothed_spectral_probability": float}
_KINDS |= dict.fromkeys(["cogs", "mode", "stripes", "defects", "bands", "edge_waves"], int)
_KINDS |= dict.fromkeys(["cog_height", "cog_height_sd", "stripe_width", "effective_stripes"], float)
_KINDS |= {"predicted_stripes": float, "ell_star": int, "islands": int, "teeth": int}
_KINDS |= {"grid_shape": str, "defect_points": np.ndarray}
MEASURE_NAMES = frozenset(_KINDS)
#: Another machine may round a measure differently, by this much.
_ROUNDING = 1e-6
#: Measures that no file holds, each with its `_subject`, for as long as their results live.
_worked_out = WeakKeyDictionary[Result, tuple[str, Row]]()


def _subject(result: Result) -> str:
    """A digest of all that the measures depend on."""
    jump = result.jump
    facts = (METHOD, str(result.setup), jump.terms, str(jump.kernel), result.area)
    total = hashlib.sha256(repr(facts).encode())
    if result.grid and result.lawns is not None:
        total.update(np.packbits(result.lawns).tobytes())
        total.update(result.grid.points[:: 1 + result.grid.size // 64].tobytes())
    if result.outline:
        total.update(result.outline.vertices.tobytes() + result.outline.loops.tobytes())
    return total.hexdigest()[:12]


def measures_tree(result: Result) -> Tree:
    """The contents of a result's group `stages/measures`."""
    return measures_of(result) | {"subject": _subject(result)}


def _is_sound(name: str, value: object) -> bool:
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
    """The measures that a result holds. None if they are missing, stale or malformed."""
    tree = stage_record(result, "measures")
    row = {name: tree[name] for name in _KINDS if name in tree}
    is_whole = row.keys() >= _ALWAYS.keys() and all(_is_sound(*item) for item in row.items())
    return row if is_whole and str(tree.get("subject")) == _subject(result) else None


def _measured(result: Result) -> Row:
    from hopper_mpi.analysis.shape import measure

    return measure(result)


def measures_of(result: Result) -> Row:
    """The stored ones if they are current. Otherwise they are worked out, once."""
    if stored := stored_measures(result):
        return stored
    subject = _subject(result)
    if result not in _worked_out or _worked_out[result][0] != subject:
        _worked_out[result] = subject, _measured(result)
    return _worked_out[result][1]


def _differs(stored: object, measured: object) -> bool:
    if stored is None or measured is None:
        return True
    if not isinstance(measured, float | np.ndarray):
        return stored != measured
    if np.shape(stored) != np.shape(measured):  # type: ignore[call-overload]
        return True
    return not np.allclose(np.asarray(stored), measured, rtol=0, atol=_ROUNDING)


class MeasuresPart(Part):
    def merged(self, old: Result, new: Result, so_far: Result) -> Result:
        """Those of the lawn and the outline that were kept, if either has them."""
        records = [stage_record(result, "measures") for result in (new, old)]
        subject = _subject(so_far) if any(records) else None
        current = (record for record in records if str(record.get("subject")) == subject)
        return with_stage_record(so_far, "measures", next(current, records[0] or records[1]))

    def false_claims(self, result: Result) -> Iterator[str]:
        """Stale measures are never shown, and so claim nothing."""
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
