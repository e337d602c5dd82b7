"""The measures that are costly: those of a lawn's shape and spectrum."""

import math

import numpy as np

from hopper_mpi.analysis.pattern import Pattern, northern_edge
from hopper_mpi.analysis.picture import Picture, pictures_of
from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.model import theory
from hopper_mpi.model.areas import HALF, cap_radius, smaller
from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.lawns import to_colours
from hopper_mpi.model.likeness import comparable
from hopper_mpi.model.problem import Problem
from hopper_mpi.results.result import Result, shown_outline
from hopper_mpi.support.tables import Row

_WHEELS = {Regime.HEMISPHERE, Regime.CAP, Regime.COGWHEEL}


def _cogs(problem: Problem, pattern: Pattern, others: list[Picture]) -> Row:
    edge = pattern.edge
    edges = [edge, *(northern_edge(other, pattern.axis) for other in others)]
    row: Row = {"boundary": np.array([each.polar for each in edges])}
    if not edge.waves:
        return row | {"cogs": 0, "mode": None if problem.jump.is_mix else 0}
    mode = round(theory.cog_mode(problem, edge.waves))
    heights = edge.heights(cap_radius(pattern.area))
    return row | {
        "cogs": edge.waves,
        "teeth": edge.teeth,
        "cog_height": float(heights.mean()),
        "cog_height_sd": float(heights.std(ddof=1)),
        "mode": None if problem.jump.is_mix else mode,
        "mixed_modes": edge.is_mixed,
        "phase": edge.phase_against(edges[1]) if others else None,
    }


def _stripes(problem: Problem, pattern: Pattern) -> Row:
    # The planar prediction is for one lawn that a long jump takes across a stripe.
    theta = problem.jump.theta
    is_planar = problem.setup.layers == 1 and not problem.jump.is_mix and theta > math.pi / 2
    is_planar &= problem.area == HALF and not is_endpoint(theta)
    bands, effective = pattern.bands, pattern.effective_stripes
    row = {
        "stripes": (bands + 1) // 2 if bands else round(effective),
        "regular_stripes": pattern.is_regular,
        "defects": 0 if pattern.is_regular else max(pattern.ends - 2, 1),
        "effective_stripes": effective,
        "predicted_stripes": theory.predicted_stripes(theta) if is_planar else None,
        "bands": bands,
        "stripe_width": math.pi / (2 * effective),
    }
    return row | (_bands(pattern) if pattern.is_regular else {})


def _bands(pattern: Pattern) -> Row:
    width = float(np.diff([edge.polar.mean() for edge in pattern.band_edges]).mean())
    facts = {"bands": pattern.bands, "stripe_width": width, "edge_waves": pattern.edge.waves}
    return facts | {"boundary": pattern.edge.polar[None]}


def _regime(first: Pattern, last: Pattern) -> Regime:
    """Which of two lawns is L1 is chance, so both count alike."""
    if first.regime in _WHEELS and last.spectrum.dominant == 1:
        return first.regime
    regimes = {first.regime, last.regime}
    if len(regimes) == 1:
        return first.regime
    if Regime.UNCLEAR in regimes:
        return Regime.UNCLEAR
    is_fine = regimes == {Regime.STRIPES, Regime.LABYRINTH}
    return Regime.LABYRINTH if is_fine else Regime.INTERMEDIATE


def shape_measures(pictures: list[Picture], problem: Problem) -> tuple[Row, list[Spectrum]]:
    """The measures of a shape, and the spectra of where jumps start and should land."""
    first, *others = pictures
    if problem.area > HALF:  # its shape is that of its holes
        first = first.inverted()
    patterns = [
        Pattern(first, smaller(problem.area)),
        *(Pattern(other.inverted()) for other in others),
    ]
    pattern = patterns[0]
    spectra = [pattern.spectrum for pattern in patterns]
    regime = _regime(pattern, patterns[-1])
    power = np.mean([spectrum.power for spectrum in spectra], axis=0)
    row = {
        "regime": str(regime),
        "axis": pattern.axis,
        "power": spectra[0].power,
        "amplitudes": comparable(np.sqrt(np.abs(power)), problem.area),
        "dominant_degree": spectra[0].dominant,
        "spectral_probability": spectra[0].probability(spectra[-1], problem),
    }
    if problem.area != HALF:
        row["islands"] = pattern.islands
    if regime in _WHEELS:
        row |= _cogs(problem, pattern, others)
    elif regime is Regime.STRIPES:
        row |= _stripes(problem, pattern)
    elif regime is Regime.CAPS:
        row |= _bands(pattern)
        if pattern.edge.waves:
            row |= {"teeth": pattern.edge.teeth, "mixed_modes": pattern.edge.is_mixed}
    return row, spectra


def measure(result: Result) -> Row:
    """The measures that apply to a result's outline, or else to its lawn."""
    problem, grid = result.problem, result.grid
    row, sites = shape_measures(pictures_of(result), problem)
    row |= {"ell_star": theory.leading_degree(problem), "upper_bound": theory.upper_bound(problem)}
    # The smoothed sum rebuilds the P of the grid's lawn. On a huge grid that is not worth its cost.
    if not (problem.jump.is_trivial or (shown_outline(result) and grid.size > 10**6)):
        if shown_outline(result):
            sites = [Spectrum(Picture.of(grid, colours)) for colours in to_colours(result.lawns)]
        smoothed = sites[0].probability(sites[-1], problem, grid.spacing)
        row["smoothed_spectral_probability"] = smoothed
    return {name: value for name, value in row.items() if value is not None}
