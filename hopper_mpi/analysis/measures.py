"""Every measure of one result. docs/analysis.md defines them."""

from dataclasses import dataclass, field, fields

import numpy as np

from hopper_mpi.analysis.bell import certified_gap, least_visibility
from hopper_mpi.analysis.stored import measures_of, shape_name
from hopper_mpi.model import theory
from hopper_mpi.outlines.outline import ACCURACY
from hopper_mpi.store.proven import with_proven_bound
from hopper_mpi.store.result import (
    Result,
    certified_at,
    check_result,
    jump_of,
    key_of,
    problem_of,
    seed_probabilities,
)
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.tables import Row


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Analysis:
    """What `analyze` returns: an attribute for each measure of docs/analysis.md.

    Angles and lengths are in radians. A measure that does not apply is None.

    >>> import hopper_mpi as hop
    >>> hop.analyze(hop.optimise("0.29pi", grid="healpix:24", effort="quick")).shape
    '7 cogs'
    """

    setup: str
    grid: str
    theta_over_pi: float
    probability: float
    sharp_probability: float | None = None
    certified_bound: float | None = None
    proven_optimal: bool | None = None
    regime: str
    cogs: int | None = None
    cog_height: float | None = None
    cog_height_sd: float | None = None
    mode: int | None = None
    mixed_modes: bool | None = None
    phase: str | None = None
    stripes: int | None = None
    regular_stripes: bool | None = None
    defects: int | None = None
    effective_stripes: float | None = None
    predicted_stripes: float | None = None
    bands: int | None = None
    stripe_width: float | None = None
    edge_waves: int | None = None
    dominant_degree: int
    ell_star: int | None = None
    spectral_probability: float
    smoothed_spectral_probability: float | None = None
    upper_bound: float
    hemisphere_gain: float
    singlet_probability: float | None = None
    bell_gap: float | None = None
    certified_bell_gap: float | None = None
    least_visibility: float | None = None
    mix: str | None = None
    certified_at: str | None = None
    kernel: str = "cosine"
    seeds: int | None = None
    seed_spread: float | None = None
    grid_free_probability: float | None = None
    grid_free_error: float | None = None
    #: A unit vector in the grid's coordinates.
    axis: np.ndarray = field(repr=False)
    #: The share of the first lawn's power in each degree from 0.
    power: np.ndarray = field(repr=False)
    #: Θ of each lawn's edge at evenly spaced azimuths, and |γ_k| of each from k = 0.
    boundary: np.ndarray | None = field(default=None, repr=False)
    boundary_spectrum: np.ndarray | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        from hopper_mpi.api.showing import analysis_text

        return analysis_text(self)

    def _repr_html_(self) -> str:
        from hopper_mpi.api.showing import analysis_html

        return analysis_html(self)

    @property
    def best_probability(self) -> float:
        """The sharp P, or else the grid's."""
        return self.probability if self.sharp_probability is None else self.sharp_probability

    @property
    def shape(self) -> str:
        """In words, such as "7 cogs"."""
        return shape_name(vars(self))

    @property
    def jump_text(self) -> str:
        """The jump in words. If there is a bound, it is exactly the one that is proven."""
        return self.certified_at or self.mix or f"{self.theta_over_pi:.9g}π"

    def row(self) -> Row:
        """The measures that fit in a table."""
        values = vars(self) | dict(zip(_AXES, map(float, self.axis), strict=True))
        return {name: values[name] for name in COLUMNS}


#: Later columns go last, for programs that count them.
_LATER = ["sharp_probability", "certified_bound", "proven_optimal", "certified_bell_gap"]
_LATER += ["least_visibility", "mix", "kernel", "seeds", "seed_spread", "certified_at"]
_AXES = ["axis_x", "axis_y", "axis_z"]
COLUMNS = [f.name for f in fields(Analysis) if f.repr and f.name not in _LATER] + _AXES + _LATER


def _bracket(result: Result) -> Row:
    jump, sharp, bound = jump_of(result), result.sharp_probability, result.certified_bound
    row: Row = {"sharp_probability": sharp, "certified_bound": bound}
    row["hemisphere_gain"] = result.probability - theory.mixed(theory.hemisphere_probability, jump)
    if sharp is not None and bound is not None:
        row["proven_optimal"] = bound - sharp <= ACCURACY
    if result.setup.is_antipodal:
        singlet = theory.mixed(theory.singlet_probability, jump)
        row |= {"singlet_probability": singlet, "bell_gap": singlet - result.probability}
        if bound is not None:
            row["certified_bell_gap"] = certified_gap(jump, bound)
            row["least_visibility"] = least_visibility(problem_of(result), bound)
    if found := seed_probabilities(result).values():
        row |= {
            "seeds": len(found),
            "seed_spread": max(found) - min(found) if len(found) > 1 else None,
        }
    return row


def _grid_free(result: Result, jumps: int | None) -> Row:
    from hopper_mpi.analysis.jumps import JUMPS, grid_free_probability

    angles, weights = np.transpose(jump_of(result).terms)
    found = [grid_free_probability(result.grid, result.lawns, t, jumps or JUMPS) for t in angles]
    values, errors = np.transpose(found)
    # All angles share their starts, so their errors add.
    error = float(np.abs(weights) @ errors)
    return {"grid_free_probability": float(weights @ values), "grid_free_error": error}


def analyze(result: Result, *, grid_free: bool | int = False) -> Analysis:
    """Measure a result's outline, or else its lawn. Stored measures are used if current.

    `grid_free` is True, or a number of real jumps with which to estimate the grid lawn's P.

    >>> import hopper_mpi as hop
    >>> hop.analyze(hop.optimise("0.29pi", grid="healpix:24", effort="quick")).cogs
    7
    """
    check_result(result)
    grid_free = np.asarray(grid_free).item()
    if not 0 <= grid_free <= 10**10:
        raise InputError("The number of grid-free jumps must be from 1 to 1e10.")
    result = with_proven_bound(result)
    row, key = measures_of(result) | _bracket(result), key_of(result)
    if grid_free:
        row |= _grid_free(result, None if grid_free is True else grid_free)
    if (edges := row.get("boundary")) is not None:
        waves = np.fft.rfft(edges - edges.mean(axis=1, keepdims=True))
        row["boundary_spectrum"] = 2 * np.abs(waves) / edges.shape[1]
    return Analysis(
        setup=str(result.setup),
        grid=result.grid.name,
        theta_over_pi=key.theta_over_pi,
        probability=result.probability,
        mix=key.mix or None,
        kernel=result.kernel,
        certified_at=certified_at(result),
        **row,
    )
