"""The measures that are costly: those of a lawn's shape and spectrum. See docs/analysis.md.

A lawn is the region on which the grasshopper must land. It is given by an *outline* of arcs on the
sphere, or by a grid's sites. Each lawn is drawn as a `Picture`, a map of pixels, and a `Pattern`
finds its *regime*, or kind of shape, such as a cogwheel (a hemisphere with a wavy edge) or stripes.
This module adds the counts and sizes that suit the regime, in a row keyed by the measures' names.
`stored` caches what `measure` returns.

With two lawns, jumps start on L1 and should land off L2, so the complement of the second lawn is
what is measured.

A `result` is the best lawn known for one `problem`, which holds the `jump` and the lawn's `area` as
a share of the sphere. `setup.layers` is its number of lawns. A jump is one angle θ or a weighted
*mix*, and P is its chance of success. *Cogs* are the waves on an edge, *teeth* its actual peaks,
and its *mode* is how many cogs a jump spans. A *band* is a stripe that goes right round the axis,
and a *defect* is where a stripe ends or forks.

A *jump* is the grasshopper's move from a random point of the lawn, and a *grid* is a finite set of
sites on the sphere. A *labyrinth* is stripes with many defects.
"""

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

#: Where there is an outline, the lawn of a grid with more sites than this is measured only on
#: request, to save time.
_MOST_SITES = 10**6
#: The regimes that have a single edge, whose waves are counted as cogs.
_WHEELS = {Regime.HEMISPHERE, Regime.CAP, Regime.COGWHEEL}


def _cogs(problem: Problem, patterns: list[Pattern]) -> Row:
    """Return the measures of a single edge: its curve, and its cogs' count, height and mode.

    `patterns` has one entry for each lawn, and all edges are taken about the first one's axis. A
    mix has no one angle, and so no mode.
    """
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
    """Return the measures of stripes: their count, width and defects, and the predicted count.

    "stripes" counts those of one colour, "bands" those of both, and "effective_stripes" how many
    would have the pattern's wavelength.
    """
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
    has_width = pattern.is_regular and len(pattern.band_edges) > 1  # a width needs two edges
    return row | (_bands(pattern) if has_width else {})


def _bands(pattern: Pattern) -> Row:
    """Return the measures of unbroken bands: their count, mean width, and waviest edge."""
    width = float(np.diff([edge.polar.mean() for edge in pattern.band_edges]).mean())
    facts = {"bands": pattern.bands, "stripe_width": width, "edge_waves": pattern.edge.waves}
    return facts | {"boundary": pattern.edge.polar[None]}


def _regime(first: Pattern, last: Pattern) -> Regime:
    """Return one regime for the patterns of two lawns, or of one lawn that is given twice.

    Which of two lawns is L1 is chance, so both count alike.

    Fine stripes with a labyrinth count as a labyrinth, and other mismatches as intermediate, unless
    either lawn is unclear. A single edge holds if the other lawn's strongest degree is 1.
    """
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
    """Return a key that orders two lawns: the length of the edge, and then bytes to break a tie.

    The length is in radians for an outline, and otherwise counts changes of colour between pixels.
    A lawn and its complement have the same key.
    """
    pixels = picture.pixels
    if picture.sides is None:
        length = float(np.count_nonzero(np.diff(pixels)))
    else:
        length = round(float(picture.sides.arcs[:, LENGTH].sum()), 9)
    return length, (pixels != pixels[0]).tobytes()


def _picture_measures(pictures: list[Picture], problem: Problem) -> tuple[Row, list[Spectrum]]:
    """Return the measures of a shape, and the spectra of where jumps start and should land.

    There is a picture for each lawn. Of two, the one with the longer edge is taken first, whichever
    is called L1. So swapping the two changes no count.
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
    """Return the measures of an outline's shape, and the spectrum of each lawn."""
    if pattern := parallels_pattern(outline, problem):
        return _measures([pattern], problem)
    return _picture_measures(outline_pictures(outline, problem), problem)


def _measures(patterns: list[Pattern], problem: Problem) -> tuple[Row, list[Spectrum]]:
    """Return the measures of one or two lawns' patterns, and the spectrum of each.

    Every shape has a regime, an axis and a power spectrum. The other measures depend on the regime.
    "amplitudes" are the roots of the power, by which shapes are compared. Of two striped lawns, the
    one with more defects is described.
    """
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
    """Return the measures of the result's lawn on its grid, and the spectrum of each lawn."""
    grid, lawns, _ = grid_lawn(result)
    return _picture_measures([Picture.of(grid, lawn) for lawn in lawns], result.problem)


def measure(result: Result) -> Row:
    """Return the measures that apply to a result's outline, or else to its grid's lawn.

    Beside the shape, "ell_star" is the degree of harmonic that the jump rewards most, and
    "upper_bound" is the P of putting all free power there.
    """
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
