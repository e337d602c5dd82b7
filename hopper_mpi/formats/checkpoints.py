"""Read the checkpoints of the library llamas7/grasshopper, formats 4 to 7, for `importing.py`.

xarray writes them as NetCDF-3, or as NetCDF-4, which is HDF5. The reader follows a description of
that library's source. A checkpoint holds a lawn (the region on which the grasshopper must land) as
spins at the sites of a grid, but does not hold the grid. Its attributes give the setup (the rules),
the jump, and the kernel that smooths the jump's length on the grid. A shell is that library's word
for one jump length, and a mix is our weighted sum of several.

The setup is the set of rules: one antipodal lawn (which holds one of each pair of opposite points),
two such lawns, or one unconstrained lawn. `fact(name)` reads an attribute. `given` holds the user's
flags, and a `LawnFile` is what any reader returns: the colours (1 on the lawn), with whatever the
file says of the problem. A jump moves the grasshopper by an angle θ, in a random direction. A grid
is a finite set of sites that stands in for the sphere. A problem is a setup, a jump and the lawn's
share of the sphere.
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

#: Our setup for each value of the library's attribute "kind" or "constraint".
_SETUPS = {
    "complementary": Setup.ANTIPODAL,
    "antipodal": Setup.ANTIPODAL,
    "independent": Setup.TWO_LAWN,
    "fixed-density": Setup.NON_ANTIPODAL,
}
#: Values of "distance_metric" that mean the distance along the sphere. The first is the default.
_ARCS = ("geodesic", "great-circle", "spherical", "angular", "arc")
#: The variables that may hold the spins, in order of preference: the best lawn before the latest.
_LAWNS = ("best_spins", "best_system", "current_spins", "current_system")
#: A function that returns the checkpoint's attribute of a given name, or None if it is absent.
Facts = Callable[[str], Any]


def _word(value: object) -> str:
    """Return an attribute as lower-case text with hyphens, so that its spellings compare equal."""
    return str(value).strip().lower().replace("_", "-")


def _setup(fact: Facts) -> Setup:
    """Return the checkpoint's setup. Refuse a lawn in the plane."""
    kind = _word(fact("kind") or fact("constraint"))
    if "euclidean" in (kind, _word(fact("geometry"))):
        raise InputError("It holds a lawn in the plane. Only lawns on the sphere can be scored.")
    if kind not in _SETUPS:
        raise InputError(f"Its 'kind' or 'constraint' is {kind}, not one of: {', '.join(_SETUPS)}.")
    return _SETUPS[kind]


def _listed(fact: Facts, name: str) -> list[float]:
    """Return the numbers in the JSON attribute `name` as a flat list, which is empty if absent."""
    return np.ravel(json.loads(fact(name) or "null") or []).astype(float).tolist()


def _is_in_chords(fact: Facts) -> bool:
    """Tell whether distances are chords, and not arcs. Refuse any other metric."""
    metric = _word(fact("distance_metric") or _ARCS[0])
    if metric != "euclidean" and metric not in _ARCS:
        raise InputError(
            f"Its distance_metric is {metric}, and only great circles and chords (euclidean) are "
            "read. Give its jump as an angle, with --theta."
        )
    return metric == "euclidean"


def _angle(distance: float, is_chord: bool) -> float:
    """Return a jump's angle in radians: 2 arcsin(distance / 2) for a chord, or else `distance`."""
    if is_chord and not 0 <= distance <= 2:
        raise InputError(f"Its jump is a chord of {distance:g}, which no unit sphere has.")
    return 2 * math.asin(distance / 2) if is_chord else distance


def _jump(fact: Facts) -> Jump | None:
    """Return the checkpoint's jump, or None if it states none.

    Several shells with weights w become the mix with weights w sin θ / Σ w sin θ, or w d / Σ w d
    for chords d. Under the objective "anticorrelation", the weights are the sampling probabilities
    as they stand. The factor is a shell's circumference, since its weight w applies to each pair of
    sites.
    """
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
    if not is_mixture:  # weight each shell by its area: ∝ sin θ, or ∝ d for a chord d
        weights *= distances if is_chord else np.sin(angles)
        if abs(weights.sum()) < 1e-12 * np.abs(weights).sum() or not weights.any():
            raise InputError("Its shells' weights cancel. Give the mix with --theta.")
        weights /= weights.sum()
    return Jump.mixing(zip(angles, weights, strict=True))


def _kernel(fact: Facts) -> Kernel:
    """Return our kernel that matches the checkpoint's, or raise InputError if none does."""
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
    # The cutoff is in units of σ. Our own gaussian is always cut at 5σ.
    cutoff = float(fact("gaussian_cutoff") or 5)
    if _word(fact("distance_metric")) == "euclidean":
        raise InputError("Its gaussian is in chords, and ours in radians. Give one with --kernel.")
    if not math.isclose(cutoff, 5):
        warn(f"Its gaussian is cut at {cutoff:g}σ, but is scored as cut at 5σ.")
    return parse_kernel(f"gaussian:{sigma!r}rad")


def _read(variables: Any, fact: Facts, given: Given) -> LawnFile:
    """Return the lawns and the problem of an open checkpoint.

    `variables` maps names to its arrays, and `fact` reads its attributes. A jump or kernel that we
    cannot match is an error, unless the user's flags in `given` replace it.
    """
    if not (name := next((name for name in _LAWNS if name in variables), None)):
        raise InputError(
            f"It is no checkpoint: it has none of {', '.join(_LAWNS)}. "
            "For a results file, use 'merge'."
        )
    setup = _setup(fact)
    if np.prod(variables[name].shape) > MAX_SITES:
        raise InputError(f"Its lawn is over the limit of {MAX_SITES:,} sites.")
    spins = np.array(variables[name][:]).reshape(variables[name].shape[0], -1)
    # The longer axis runs over the sites, and `colours` has shape (lawns, sites).
    colours = spins.T if len(spins) > spins.shape[1] else spins
    share = np.count_nonzero(colours == 1) / colours.size
    score = fact("best_probability")
    # The stored score is that of the best lawn, and not of the latest one.
    is_as_made = name.startswith("best")
    # Under that metric the library's kernel is in chords too, so its score differs from ours.
    is_as_made &= _word(fact("distance_metric")) != "euclidean"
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
        # An antipodal lawn may be stored as one spin for each pair of opposite sites.
        is_half=setup.is_antipodal,
        setup=setup,
        jump=jump,
        kernel=kernel,
        area=None if setup.is_antipodal else checked_area(share),
        probability=float(score) if is_as_made and score is not None else None,
    )


def read_checkpoint(data: bytes, given: Given) -> LawnFile:
    """Read a checkpoint from `data`, the bytes of a NetCDF-3 or NetCDF-4 file.

    The command `import` calls this for a file that starts like either format.
    """
    if data.startswith(b"CDF"):
        from scipy.io import netcdf_file

        with netcdf_file(io.BytesIO(data)) as file:
            return _read(file.variables, lambda name: plain(getattr(file, name, None)), given)

    def fact(name: str) -> Any:
        value = file.attrs.get(name)
        return None if isinstance(value, h5py.Empty) else plain(value)

    with h5py.File(io.BytesIO(data)) as file:
        return _read(file, fact, given)
