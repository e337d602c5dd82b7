"""Every measure of one result. docs/analysis.md defines them."""

import math
from dataclasses import dataclass, field, fields

import numpy as np

from hopper_mpi.analysis.edges import Edge
from hopper_mpi.analysis.jumps import JUMPS, grid_free_probability
from hopper_mpi.analysis.picture import Picture
from hopper_mpi.analysis.shape import Regime, Shape
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.errors import InputError
from hopper_mpi.model import theory
from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.setups import Setup
from hopper_mpi.store.result import Result, key_of
from hopper_mpi.tables import Row


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """Angles and lengths are in radians. A measure that does not apply is None."""

    setup: str
    grid: str
    theta_over_pi: float
    probability: float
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
    ell_star: int | None
    spectral_probability: float
    smoothed_spectral_probability: float | None
    upper_bound: float
    hemisphere_gain: float
    singlet_probability: float | None = None
    bell_gap: float | None = None
    grid_free_probability: float | None = None
    grid_free_error: float | None = None
    #: A unit vector in the grid's coordinates.
    axis: np.ndarray = field(repr=False)
    #: The share of the first lawn's power in each degree from 0.
    power: np.ndarray = field(repr=False)
    #: Θ of each lawn's edge at evenly spaced azimuths, and |γ_k| of each from k = 0.
    boundary: np.ndarray | None = field(default=None, repr=False)
    boundary_spectrum: np.ndarray | None = field(default=None, repr=False)

    def row(self) -> Row:
        """The measures that fit in a table."""
        row = {name: getattr(self, name) for name in COLUMNS if not name.startswith("axis_")}
        return row | dict(zip(COLUMNS[-3:], map(float, self.axis), strict=True))


COLUMNS = [f.name for f in fields(Analysis) if f.repr] + ["axis_x", "axis_y", "axis_z"]


def _curves(edges: list[Edge]) -> Row:
    return {
        "boundary": np.array([edge.polar for edge in edges]),
        "boundary_spectrum": np.array([edge.amplitudes for edge in edges]),
    }


def _cogs(result: Result, shape: Shape, others: list[Picture]) -> Row:
    edge = shape.edge
    edges = [edge, *(Edge.of_northern_colour(o.chart(shape.axis), o.h) for o in others)]
    if not edge.waves:
        return _curves(edges) | {"cogs": 0, "mode": 0}
    return _curves(edges) | {
        "cogs": edge.waves,
        "cog_height": float(edge.heights.mean()),
        "cog_height_sd": float(edge.heights.std(ddof=1)),
        "mode": round(theory.cog_mode(result.setup, result.theta, edge.waves)),
        "mixed_modes": edge.is_mixed,
        "phase": edge.phase_against(edges[1]) if others else None,
    }


def _stripes(theta: float, shape: Shape) -> Row:
    bands, effective = shape.bands, shape.effective_stripes
    row = {
        "stripes": (bands + 1) // 2 if bands else round(effective),
        "regular_stripes": shape.is_regular,
        "defects": 0 if shape.is_regular else max(shape.ends - 2, 1),
        "effective_stripes": effective,
        "predicted_stripes": None if is_endpoint(theta) else theory.predicted_stripes(theta),
        "bands": bands,
        "stripe_width": math.pi / (2 * effective),
    }
    return row | (_bands(shape) if shape.is_regular else {})


def _bands(shape: Shape) -> Row:
    width = float(np.diff([edge.polar.mean() for edge in shape.band_edges]).mean())
    facts = {"bands": shape.bands, "stripe_width": width, "edge_waves": shape.edge.waves}
    return facts | _curves([shape.edge])


def _spectral(result: Result, own: Spectrum, landing: Spectrum) -> Row:
    setup, theta, exact = result.setup, result.theta, is_endpoint(result.theta)
    return {
        "power": own.power,
        "dominant_degree": own.dominant,
        "ell_star": theory.leading_degree(setup, theta),
        "spectral_probability": own.probability(landing, theta),
        "smoothed_spectral_probability": (
            None if exact else own.probability(landing, theta, result.grid.spacing)
        ),
        "upper_bound": theory.upper_bound(setup, theta),
    }


def analyze(result: Result, *, grid_free: bool | int = False) -> Analysis:
    """Measure a result's lawn. `grid_free` adds real jumps: about a million, or so many."""
    if not 0 <= grid_free <= 10**10:
        raise InputError("The number of grid-free jumps must be from 1 to 1e10.")
    first, *others = (Picture.of(result.grid, lawn) for lawn in result.lawns)
    shape, theta = Shape(first), result.theta
    landing = Spectrum(Picture(-others[0].pixels, first.h)) if others else shape.spectrum
    row, regime = _spectral(result, shape.spectrum, landing), shape.regime
    if regime in (Regime.HEMISPHERE, Regime.COGWHEEL) and landing.dominant > 1:
        regime = Regime.INTERMEDIATE  # the second lawn is no cogwheel
    elif regime in (Regime.HEMISPHERE, Regime.COGWHEEL):
        row |= _cogs(result, shape, others)
    elif regime is Regime.STRIPES:
        row |= _stripes(theta, shape)
    elif regime is Regime.CAPS:
        row |= _bands(shape)
    if Setup(result.setup).is_antipodal:
        singlet = theory.singlet_probability(theta)
        row |= {"singlet_probability": singlet, "bell_gap": singlet - result.probability}
    if grid_free:
        jumps = JUMPS if grid_free is True else grid_free
        estimate = grid_free_probability(result.grid, result.lawns, theta, jumps)
        row["grid_free_probability"], row["grid_free_error"] = estimate
    return Analysis(
        setup=str(result.setup),
        grid=result.grid.name,
        theta_over_pi=key_of(result).theta_over_pi,
        probability=result.probability,
        regime=str(regime),
        hemisphere_gain=result.probability - theory.hemisphere_probability(theta),
        axis=shape.axis,
        **row,
    )
