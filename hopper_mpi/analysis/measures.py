"""Every measure of one result. docs/analysis.md defines them."""

import math
from dataclasses import dataclass, field, fields

import numpy as np

from hopper_mpi.analysis.bell import certified_gap, least_visibility
from hopper_mpi.analysis.edges import Edge
from hopper_mpi.analysis.jumps import JUMPS, grid_free_probability
from hopper_mpi.analysis.pattern import Pattern, Regime, northern_edge
from hopper_mpi.analysis.picture import Picture, pictures_of
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.model import theory
from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.setups import to_colours
from hopper_mpi.outlines.outline import ACCURACY
from hopper_mpi.store.proven import with_proven_bound
from hopper_mpi.store.result import (
    Result,
    certified_at,
    jump_of,
    key_of,
    problem_of,
    seed_probabilities,
)
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.tables import Row


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """Angles and lengths are in radians. A measure that does not apply is None."""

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
    ell_star: int | None
    spectral_probability: float
    smoothed_spectral_probability: float | None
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

    @property
    def best_probability(self) -> float:
        """The sharp P, or else the grid's."""
        return self.probability if self.sharp_probability is None else self.sharp_probability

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


def _curves(edges: list[Edge]) -> Row:
    return {
        "boundary": np.array([edge.polar for edge in edges]),
        "boundary_spectrum": np.array([edge.amplitudes for edge in edges]),
    }


def _cogs(result: Result, pattern: Pattern, others: list[Picture]) -> Row:
    edge = pattern.edge
    edges = [edge, *(northern_edge(other, pattern.axis) for other in others)]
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


def _stripes(theta: float, pattern: Pattern) -> Row:
    bands, effective = pattern.bands, pattern.effective_stripes
    row = {
        "stripes": (bands + 1) // 2 if bands else round(effective),
        "regular_stripes": pattern.is_regular,
        "defects": 0 if pattern.is_regular else max(pattern.ends - 2, 1),
        "effective_stripes": effective,
        "predicted_stripes": None if is_endpoint(theta) else theory.predicted_stripes(theta),
        "bands": bands,
        "stripe_width": math.pi / (2 * effective),
    }
    return row | (_bands(pattern) if pattern.is_regular else {})


def _bands(pattern: Pattern) -> Row:
    width = float(np.diff([edge.polar.mean() for edge in pattern.band_edges]).mean())
    facts = {"bands": pattern.bands, "stripe_width": width, "edge_waves": pattern.edge.waves}
    return facts | _curves([pattern.edge])


def _spectral(result: Result, own: Spectrum, landing: Spectrum) -> Row:
    jump, sites = jump_of(result), [own, landing]
    # The smoothed sum rebuilds the P of the grid's lawn. On a huge grid that is not worth its cost.
    is_skipped = jump.is_trivial or (result.outline and result.grid.size > 10**6)
    if result.outline and not is_skipped:
        sites = [Spectrum(Picture.of(result.grid, colours)) for colours in to_colours(result.lawns)]
    smoothed = None if is_skipped else sites[0].probability(sites[-1], jump, result.grid.spacing)
    return {
        "power": own.power,
        "dominant_degree": own.dominant,
        "ell_star": theory.leading_degree(problem_of(result)),
        "spectral_probability": own.probability(landing, jump),
        "smoothed_spectral_probability": smoothed,
        "upper_bound": theory.upper_bound(problem_of(result)),
    }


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


def analyze(result: Result, *, grid_free: bool | int = False) -> Analysis:
    """Measure a result's outline, or else its lawn. `grid_free` adds real jumps on the lawn."""
    grid_free = np.asarray(grid_free).item()
    if not 0 <= grid_free <= 10**10:
        raise InputError("The number of grid-free jumps must be from 1 to 1e10.")
    result = with_proven_bound(result)
    first, *others = pictures_of(result)
    pattern, key = Pattern(first), key_of(result)
    landing = Spectrum(Picture(-others[0].pixels, first.h)) if others else pattern.spectrum
    row, regime = _spectral(result, pattern.spectrum, landing) | _bracket(result), pattern.regime
    if regime in (Regime.HEMISPHERE, Regime.COGWHEEL) and landing.dominant > 1:
        regime = Regime.INTERMEDIATE  # the second lawn is no cogwheel
    elif regime in (Regime.HEMISPHERE, Regime.COGWHEEL):
        row |= _cogs(result, pattern, others)
    elif regime is Regime.STRIPES:
        row |= _stripes(result.theta, pattern)
    elif regime is Regime.CAPS:
        row |= _bands(pattern)
    if grid_free:
        jumps = JUMPS if grid_free is True else grid_free
        terms = jump_of(result).terms
        found = np.array(
            [grid_free_probability(result.grid, result.lawns, t, jumps) for t, _ in terms]
        )
        weights = np.array(terms)[:, 1]
        row["grid_free_probability"] = float(weights @ found[:, 0])
        row["grid_free_error"] = float(
            np.abs(weights) @ found[:, 1]
        )  # all angles share their starts
    return Analysis(
        setup=str(result.setup),
        grid=result.grid.name,
        theta_over_pi=key.theta_over_pi,
        probability=result.probability,
        regime=str(regime),
        mix=key.mix or None,
        kernel=result.kernel,
        certified_at=certified_at(result),
        axis=pattern.axis,
        **row,
    )
