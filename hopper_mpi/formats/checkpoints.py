"""The checkpoints of llamas7/grasshopper, formats 4 to 7, as its source describes them.

xarray writes them as NetCDF-3, or as NetCDF-4, which is HDF5. They do not hold their grid.
"""

import io
import json
import math
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np

from hopper_mpi.formats.lawnfile import Given, LawnFile
from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.model.areas import checked_area
from hopper_mpi.model.jump import Jump, is_endpoint, to_jump
from hopper_mpi.model.kernels import Kernel, parse_kernel
from hopper_mpi.model.problem import Setup
from hopper_mpi.store.trees import plain
from hopper_mpi.support.errors import InputError, warn

_SETUPS = {
    "complementary": Setup.ANTIPODAL,
    "antipodal": Setup.ANTIPODAL,
    "independent": Setup.TWO_LAWN,
    "fixed-density": Setup.NON_ANTIPODAL,
}
#: Names for the distance along the sphere.
_ARCS = ("geodesic", "great-circle", "spherical", "angular", "arc")
_LAWNS = ("best_spins", "best_system", "current_spins", "current_system")
#: Gives an attribute by its name, or None.
Facts = Callable[[str], Any]


def _word(value: object) -> str:
    return str(value).strip().lower().replace("_", "-")


def _setup(fact: Facts) -> Setup:
    kind = _word(fact("kind") or fact("constraint"))
    if "euclidean" in (kind, _word(fact("geometry"))):
        raise InputError("It holds a lawn in the plane. Only lawns on the sphere can be scored.")
    if kind not in _SETUPS:
        raise InputError(f"Its 'kind' or 'constraint' is {kind}, not one of: {', '.join(_SETUPS)}.")
    return _SETUPS[kind]


def _listed(fact: Facts, name: str) -> list[float]:
    return np.ravel(json.loads(fact(name) or "null") or []).astype(float).tolist()


def _is_in_chords(fact: Facts) -> bool:
    metric = _word(fact("distance_metric") or _ARCS[0])
    if metric != "euclidean" and metric not in _ARCS:
        raise InputError(
            f"Its distance_metric is {metric}, and only great circles and chords (euclidean) are "
            "read. Give its jump as an angle, with --theta."
        )
    return metric == "euclidean"


def _angle(distance: float, is_chord: bool) -> float:
    if is_chord and not 0 <= distance <= 2:
        raise InputError(f"Its jump is a chord of {distance:g}, which no unit sphere has.")
    return 2 * math.asin(distance / 2) if is_chord else distance


def _jump(fact: Facts) -> Jump | None:
    distances = _listed(fact, "jump_distances_json")
    is_chord = _is_in_chords(fact)
    if not distances and fact("jump_distance") is not None:
        distances = [float(fact("jump_distance"))]
    angles = [_angle(distance, is_chord) for distance in distances]
    is_mixture = _word(fact("objective_type")) == "anticorrelation"
    if not is_mixture and any(map(is_endpoint, angles)):
        raise InputError(
            "It has a shell at θ = 0 or π, which that library smooths over the nearby sites. "
            "Here such a jump is exact, so its score cannot be matched. Give a mix with --theta."
        )
    if len(angles) <= 1 and len(_listed(fact, "sampling_probabilities_json")) <= 1:
        return to_jump(angles[0]) if angles else None
    name = "sampling_probabilities_json" if is_mixture else "jump_weights_json"
    weights = np.array(_listed(fact, name))
    if len(weights) != len(angles):
        raise InputError(
            f"It has {len(angles)} angles, but {len(weights)} values in {name}. "
            "Give the mix with --theta."
        )
    if not is_mixture:  # a shell counts by its area: sin θ dθ, or a chord's d dd
        weights *= distances if is_chord else np.sin(angles)
        if abs(weights.sum()) < 1e-12 * np.abs(weights).sum() or not weights.any():
            raise InputError("Its shells' weights cancel. Give the mix with --theta.")
        weights /= weights.sum()
    return Jump.mixing(zip(angles, weights, strict=True))


def _kernel(fact: Facts) -> Kernel:
    if _word(fact("kernel_custom")) in ("true", "1", "1.0"):
        raise InputError(
            "It was made with a custom kernel, which it does not hold. "
            "Give that with --kernel, as in --kernel table:kernel.csv, or choose one of ours."
        )
    kind = _word(fact("kernel_kind") or "cosine")
    if kind == "exact":
        raise InputError(
            "It was made with that library's exact kernel, which we lack. "
            "Choose one of ours with --kernel, as in --kernel cosine."
        )
    if kind != "gaussian":
        return parse_kernel(kind)
    if fact("gaussian_sigma") is None:
        raise InputError("Its gaussian kernel has no σ. Give one, as --kernel gaussian:0.02rad.")
    sigma = float(fact("gaussian_sigma"))
    cutoff = float(fact("gaussian_cutoff") or 5)
    if _word(fact("distance_metric")) == "euclidean":
        raise InputError("Its gaussian is in chords, and ours in radians. Give one with --kernel.")
    if not math.isclose(cutoff, 5):
        warn(f"Its gaussian is cut at {cutoff:g}σ, but is scored as cut at 5σ.")
    return parse_kernel(f"gaussian:{sigma!r}rad")


def _read(variables: Any, fact: Facts, given: Given) -> LawnFile:
    if not (name := next((name for name in _LAWNS if name in variables), None)):
        raise InputError(
            f"It is no checkpoint: it has none of {', '.join(_LAWNS)}. "
            "For a results file, use 'merge'."
        )
    setup = _setup(fact)
    if np.prod(variables[name].shape) > MAX_SITES:
        raise InputError(f"Its lawn is over the limit of {MAX_SITES:,} sites.")
    spins = np.array(variables[name][:]).reshape(variables[name].shape[0], -1)
    colours = spins.T if len(spins) > spins.shape[1] else spins
    share = np.count_nonzero(colours == 1) / colours.size
    score = fact("best_probability")
    is_as_made = name.startswith("best")
    is_as_made &= _word(fact("distance_metric")) != "euclidean"  # its kernel is then in chords too
    try:
        jump = _jump(fact)
    except InputError:
        if not given.jump:
            raise
        jump = None
    try:
        kernel = _kernel(fact)
    except InputError:
        if not given.kernel:
            raise
        kernel = None
    return LawnFile(
        colours,
        is_half=setup.is_antipodal,
        setup=setup,
        jump=jump,
        kernel=kernel,
        area=None if setup.is_antipodal else checked_area(share),
        probability=float(score) if is_as_made and score is not None else None,
    )


def read_checkpoint(data: bytes, given: Given) -> LawnFile:
    if data.startswith(b"CDF"):
        from scipy.io import netcdf_file

        with netcdf_file(io.BytesIO(data)) as file:
            return _read(file.variables, lambda name: plain(getattr(file, name, None)), given)

    def fact(name: str) -> Any:
        value = file.attrs.get(name)
        return None if isinstance(value, h5py.Empty) else plain(value)

    with h5py.File(io.BytesIO(data)) as file:
        return _read(file, fact, given)
