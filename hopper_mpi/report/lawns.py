"""The report's figures of single lawns: the gallery, their boundaries, and their spectra.

A lawn is the region on which the grasshopper must land, and a setup is the set of rules. A cogwheel
is a hemisphere with a wavy edge, whose waves are its cogs. Such an edge is the polar angle Θ(φ) at
each azimuth φ about the lawn's axis, and has Fourier coefficients γₖ. A `Plate` is a figure with
its caption and its table of numbers.

An `Analysis`, also called a `point`, holds the measures of one result. Its `boundary` is Θ at even
azimuths for each lawn, or None, and `boundary_spectrum` is |γₖ| from k = 0. `edge_waves` counts the
waves on an edge of another kind, such as a stripe's. `power` is the share of the lawn's power in
each spherical harmonic degree, and `dominant_degree` has the most. `spread` picks evenly spaced
items.

A jump moves the grasshopper by an angle θ, in a random direction. A result is the best lawn found
for one setup and jump. `build.py` calls `galleries`, `boundaries` and `spectra` for the report's
page.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.analysis.regimes import Regime
from hopper_mpi.figures.captions import caption, label
from hopper_mpi.figures.globes import View, gallery, show
from hopper_mpi.figures.plate import THEORY, Plate, panels
from hopper_mpi.report.parts import point_columns, sample_of, spread
from hopper_mpi.results.result import Result
from hopper_mpi.support.tables import Row

#: A result, and the measures of its lawn.
Measured = tuple[Result, Analysis]
#: The number of lawns on one sheet of the gallery. Nine rows of three fill a page.
_SHEET = 27
#: The most sheets of one setup. Each takes seconds to draw.
_MOST_SHEETS = 5
#: The most edges that fit in one figure.
_MOST_EDGES = 6
#: The most spectra that fit in one figure.
_MOST_SPECTRA = 12


def _sheet(part: list[Measured], name: str, title: str, words: str) -> Plate:
    """Draw as many lawns of `part` as fit on a sheet, and list them all in its table.

    `name` is the stem of the plate's files, and `words` begins its caption.
    """
    shown = spread(part, _SHEET)
    views = [
        (caption(analysis), View.of_result(result, analysis.axis)) for result, analysis in shown
    ]
    rows = [analysis.row() | {"drawn": (result, analysis) in shown} for result, analysis in part]
    words += sample_of(len(views), len(part), "lawns")
    return Plate(name, gallery(views), rows, title, words)


def galleries(measured: list[Measured]) -> Iterator[Callable[[], Plate]]:
    """Yield a function to draw each sheet of one setup's gallery, for running in parallel.

    `measured` holds that setup's results, which are split evenly among the sheets, in order.
    """
    setup = measured[0][1].setup
    count = min(math.ceil(len(measured) / _SHEET), _MOST_SHEETS)
    words = (
        "Each lawn on a globe and an equal-area map. Its axis is up, or faces us if it is small."
    )
    for number in range(count):
        part = measured[number * len(measured) // count : (number + 1) * len(measured) // count]
        title = f"Lawns: {setup}, {number + 1} of {count}" if count > 1 else f"Lawns: {setup}"
        yield partial(_sheet, part, f"lawns-{setup}-{number + 1}", title, words)


class _Edge(NamedTuple):
    """One lawn's edge Θ(φ) and its Fourier amplitudes |γₖ|, with angles in units of π."""

    azimuths: np.ndarray
    polar: np.ndarray
    wave_numbers: np.ndarray
    amplitudes: np.ndarray


def _edges(analysis: Analysis) -> Iterator[_Edge]:
    """Yield each lawn's edge, sampled finely enough for the fifth harmonic of its waves."""
    assert analysis.boundary is not None and analysis.boundary_spectrum is not None
    waves = analysis.cogs or analysis.edge_waves or 0
    highest = min(max(30, 5 * waves), analysis.boundary.shape[1] // 2)
    k = np.arange(1, highest + 1)
    for polar, gamma in zip(analysis.boundary, analysis.boundary_spectrum, strict=True):
        # Thin the samples, but keep at least 512, and 4 for each period of the highest wave number.
        step = max(1, len(polar) // max(512, 4 * highest))
        azimuths = np.arange(0, len(polar), step) * 2 / len(polar)
        yield _Edge(azimuths, polar[::step] / math.pi, k, gamma[k] / math.pi)


def _edge_rows(analysis: Analysis, is_drawn: bool) -> Iterator[Row]:
    """Yield a result's CSV rows: one for each sample of Θ(φ), and one for each amplitude.

    `is_drawn` says whether the figure shows this result, since the CSV also lists those left out.
    """
    for lawn, edge in enumerate(_edges(analysis), start=1):
        point = point_columns(analysis) | {"drawn": is_drawn, "lawn": lawn}
        for azimuth, polar in zip(edge.azimuths.tolist(), edge.polar.tolist(), strict=True):
            yield point | {"azimuth_over_pi": azimuth, "polar_over_pi": polar}
        for k, amplitude in zip(edge.wave_numbers.tolist(), edge.amplitudes.tolist(), strict=True):
            yield point | {"k": k, "amplitude_over_pi": amplitude}


def boundaries(measured: list[Measured]) -> Plate | None:
    """Plot the edges of some of one setup's lawns, with their Fourier amplitudes.

    Cogwheels with θ ≤ π/2 are preferred, then any cogwheels, then any wavy edges. Return None if
    there are none.
    """
    edged = [(result, point) for result, point in measured if point.boundary is not None]
    wheels = [(result, point) for result, point in edged if point.regime == Regime.COGWHEEL]
    wheels = [(result, point) for result, point in wheels if point.theta_over_pi <= 0.5] or wheels
    wavy = wheels or [(result, point) for result, point in edged if point.edge_waves]
    if not (shown := spread(wavy, _MOST_EDGES)):
        return None
    size = (10, 0.5 + 1.75 * len(shown))
    margins = (0.2, 0.5, 0.1, 0.35)
    figure, cells = panels(len(shown), 3, size, margins, (0.3, 0.35), width_ratios=(1.1, 2.6, 1.8))
    for index, (result, analysis) in enumerate(shown):
        globe, curve, spectrum = cells[3 * index : 3 * index + 3]
        show(globe, View.of_result(result, analysis.axis), label(analysis), fontsize=9)
        for lawn, edge in enumerate(_edges(analysis)):
            curve.plot(edge.azimuths, edge.polar, "--" if lawn else "-", label=f"L{lawn + 1}")
            spectrum.vlines(edge.wave_numbers + 0.25 * lawn, 0, edge.amplitudes, color=f"C{lawn}")
        curve.set(xlim=(0, 2), ylabel="Θ / π")
        curve.invert_yaxis()
        spectrum.set(xlim=(0, edge.wave_numbers[-1] + 1), ylim=(0, None), ylabel="|γₖ| / π")
    cells[-2].set_xlabel("azimuth φ / π")
    cells[-1].set_xlabel("wave number k")
    if shown[0][0].setup.layers == 2:
        cells[1].legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    setup = shown[0][1].setup
    rows = [row for result, point in edged for row in _edge_rows(point, (result, point) in shown)]
    words = "The edge Θ(φ), and its Fourier amplitudes up to five times its count of waves, or 30."
    words += sample_of(len(shown), len(edged), "lawns that have such an edge")
    return Plate(f"boundaries-{setup}", figure, rows, f"Boundaries: {setup}", words)


def spectra(analyses: list[Analysis]) -> Plate:
    """Plot the share of power in each spherical harmonic degree ℓ, for some of the lawns.

    A triangle marks ℓ*, the degree that the jump rewards most.
    """
    shown = spread(analyses, _MOST_SPECTRA)
    across = min(3, len(shown))
    down = math.ceil(len(shown) / across)
    size = (0.9 + 3.2 * across, 0.6 + 2.1 * down)
    margins = (0.85, 0.6, 0.2, 0.35)
    figure, cells = panels(down, across, size, margins, (0.1, 0.42), sharey=True)
    for axes in cells[len(shown) :]:
        axes.set_axis_off()
    for axes, analysis in zip(cells, shown, strict=False):
        degrees = np.arange(1, min(len(analysis.power), max(30, 4 * analysis.dominant_degree)))
        axes.vlines(degrees, 1e-5, np.maximum(analysis.power[degrees], 1e-5))
        if analysis.ell_star and analysis.ell_star <= degrees[-1]:
            axes.plot(analysis.ell_star, 1.5, "v", **THEORY)
        axes.set(title=f"{analysis.setup}, {label(analysis)}", yscale="log", ylim=(1e-4, 2.5))
        axes.title.set_fontsize(8.5)
        axes.minorticks_off()
    figure.supxlabel("degree ℓ", fontsize=10)
    figure.supylabel("share of power", fontsize=10)
    rows: list[Row] = []
    for analysis in analyses:
        point = point_columns(analysis) | {"drawn": analysis in shown}
        powers = enumerate(analysis.power.tolist())
        rows += [point | {"degree": degree, "power": power} for degree, power in powers if degree]
    words = "The first lawn's power by degree, up to four times the leading one, or 30. The CSV "
    words += "goes on to the highest that was measured. The triangle marks ℓ*."
    words += sample_of(len(shown), len(analyses), "results")
    return Plate("spectra", figure, rows, "Spherical harmonic spectra", words)
