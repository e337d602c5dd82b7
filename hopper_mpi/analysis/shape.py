"""The measures that are costly: those of a lawn's shape and spectrum."""

import math

import numpy as np

from hopper_mpi.analysis.parallels import parallels_pattern
from hopper_mpi.analysis.pattern import Pattern, northern_edge
from hopper_mpi.analysis.picture import Picture, outline_pictures
from hopper_mpi.analysis.regimes import Regime, ShapeKind
from hopper_mpi.analysis.spectrum import Spectrum
from hopper_mpi.model import theory
from hopper_mpi.model.areas import HALF, cap_radius, smaller
from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.likeness import comparable
from hopper_mpi.model.problem import Problem
from hopper_mpi.outlines.outline import Outline
from hopper_mpi.outlines.sides import LENGTH
from hopper_mpi.results.result import Result, grid_lawn, shown_outline
from hopper_mpi.support.tables import Row

#: Beside an outline, the lawn of a grid with more sites than this is only measured on request.
_MOST_SITES = 10**6
_WHEELS = {Regime.HEMISPHERE, Regime.CAP, Regime.COGWHEEL}


def _cogs(problem: Problem, patterns: list[Pattern]) -> Row:
    pattern, *others = patterns
    edge = pattern.edge
    edges = [edge, *(northern_edge(other.picture, pattern.axis) for other in others)]
    row: Row = {"boundary": np.array([each.polar for each in edges])}
    if not edge.waves:
        return row | {"cogs": 0, "mode": None if problem.jump.is_mix else 0}
    mode = round(theory.cog_mode(problem, edge.waves))
    alike = [each for each in edges if each.waves == edge.waves]
    heights = np.concatenate([each.heights(cap_radius(pattern.area)) for each in alike])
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
        "defects": len(pattern.defect_points),
        "defect_points": pattern.defect_points,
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


def _roughness(picture: Picture) -> tuple[float, bytes]:
    """The length of its edge, in some unit. What breaks a tie is the same for its complement."""
    pixels = picture.pixels
    if picture.sides is None:
        length = float(np.count_nonzero(np.diff(pixels)))
    else:
        length = round(float(picture.sides.arcs[:, LENGTH].sum()), 9)
    return length, (pixels != pixels[0]).tobytes()


def _picture_measures(pictures: list[Picture], problem: Problem) -> tuple[Row, list[Spectrum]]:
    """The measures of a shape, and the spectra of where jumps start and should land.

    Of two lawns, the one with the longer edge is taken first, whichever is called L1.
    """
    way = -1 if len(pictures) == 2 and _roughness(pictures[1]) > _roughness(pictures[0]) else 1
    first, *others = pictures[::way]
    if problem.area > HALF:  # its shape is that of its holes
        first = first.inverted()
    patterns = [
        Pattern(first, smaller(problem.area)),
        *(Pattern(other.inverted()) for other in others),
    ]
    row, spectra = _measures(patterns, problem)
    if row["regime"] in _WHEELS:
        row["boundary"] = row["boundary"][::way]
    return row, spectra


def outline_measures(outline: Outline, problem: Problem) -> tuple[Row, list[Spectrum]]:
    if pattern := parallels_pattern(outline, problem):
        return _measures([pattern], problem)
    return _picture_measures(outline_pictures(outline, problem), problem)


def _measures(patterns: list[Pattern], problem: Problem) -> tuple[Row, list[Spectrum]]:
    pattern = patterns[0]
    spectra = [pattern.spectrum for pattern in patterns]
    regime = _regime(pattern, patterns[-1])
    power = np.mean([spectrum.power for spectrum in spectra], axis=0)
    row = {
        "regime": str(regime),
        "axis": pattern.axis,
        "power": power,
        "amplitudes": comparable(np.sqrt(np.abs(power)), problem.area),
        "dominant_degree": 1 + int(power[1:].argmax()),
        "spectral_probability": spectra[0].probability(spectra[-1], problem),
    }
    if problem.area != HALF:
        row["islands"] = pattern.islands
    if regime in _WHEELS:
        row |= _cogs(problem, patterns)
    elif regime is Regime.STRIPES:
        row |= _stripes(problem, max(patterns, key=lambda each: len(each.defect_points)))
    elif regime is Regime.CAPS:
        row |= _bands(pattern)
        if pattern.edge.waves:
            row |= {"teeth": pattern.edge.teeth, "mixed_modes": pattern.edge.is_mixed}
    return row, spectra


def _grid_measures(result: Result) -> tuple[Row, list[Spectrum]]:
    grid, lawns, _ = grid_lawn(result)
    return _picture_measures([Picture.of(grid, lawn) for lawn in lawns], result.problem)


def measure(result: Result) -> Row:
    """The measures that apply to a result's outline, or else to its lawn."""
    problem, grid, outline = result.problem, result.grid, shown_outline(result)
    row, spectra = outline_measures(outline, problem) if outline else _grid_measures(result)
    row |= {"ell_star": theory.leading_degree(problem), "upper_bound": theory.upper_bound(problem)}
    if grid and (grid.size <= _MOST_SITES or not outline):
        on_grid, spectra = _grid_measures(result) if outline else (row, spectra)
        row["grid_shape"] = str(ShapeKind.of(on_grid))
        if not problem.jump.is_trivial:  # the smoothed sum rebuilds the P of the grid's lawn
            smoothed = spectra[0].probability(spectra[-1], problem, grid.spacing)
            row["smoothed_spectral_probability"] = smoothed
    return {name: value for name, value in row.items() if value is not None}
