"""Figures of single lawns: the gallery, boundaries, and spectra."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.figures.captions import caption, label
from hopper_mpi.figures.globes import View, gallery, show
from hopper_mpi.figures.plate import THEORY, Plate, panels
from hopper_mpi.results.result import Result
from hopper_mpi.support.tables import Row

T = TypeVar("T")
Measured = tuple[Result, Analysis]
#: The lawns on a sheet of the gallery, its most sheets, and the lawns whose edges are plotted.
_SHEET, _MOST_SHEETS, _PANELS = 27, 5, 6


def spread(items: Sequence[T], most: int) -> list[T]:
    """Up to `most` of the items, evenly spaced."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]


def _point(analysis: Analysis) -> Row:
    return {
        "setup": analysis.setup,
        "area": analysis.area,
        "grid": analysis.grid,
        "theta_over_pi": analysis.theta_over_pi,
    }


def _sheet(sheet: list[Measured], name: str, title: str, words: str) -> Plate:
    views = [
        (caption(analysis), View.of_result(result, analysis.axis)) for result, analysis in sheet
    ]
    return Plate(name, gallery(views), [analysis.row() for _, analysis in sheet], title, words)


def galleries(measured: list[Measured]) -> Iterator[Callable[[], Plate]]:
    """For one setup's lawns, a function that draws each sheet of the gallery."""
    shown = spread(measured, _SHEET * _MOST_SHEETS)
    setup = measured[0][1].setup
    count = math.ceil(len(shown) / _SHEET)
    words = (
        "Each lawn on a globe and an equal-area map. Its axis is up, or faces us if it is small."
    )
    if len(shown) < len(measured):
        words += f" The gallery shows {len(shown)} of the {len(measured)} lawns."
    for number in range(count):
        sheet = shown[number * len(shown) // count : (number + 1) * len(shown) // count]
        title = f"Lawns: {setup}, {number + 1} of {count}" if count > 1 else f"Lawns: {setup}"
        yield partial(_sheet, sheet, f"lawns-{setup}-{number + 1}", title, words)


def boundaries(measured: list[Measured]) -> Plate | None:
    """Plot the edges of some of one setup's lawns, with their Fourier amplitudes."""
    wheels = [pair for pair in measured if pair[1].regime == "cogwheel"]
    wheels = [pair for pair in wheels if pair[1].theta_over_pi <= 0.5] or wheels
    if not (shown := spread(wheels or [m for m in measured if m[1].edge_waves], _PANELS)):
        return None
    size = (10, 0.5 + 1.75 * len(shown))
    margins = (0.2, 0.5, 0.1, 0.35)
    figure, cells = panels(len(shown), 3, size, margins, (0.3, 0.35), width_ratios=(1.1, 2.6, 1.8))
    rows: list[Row] = []
    for index, (result, analysis) in enumerate(shown):
        assert analysis.boundary is not None and analysis.boundary_spectrum is not None
        globe, curve, spectrum = cells[3 * index : 3 * index + 3]
        show(globe, View.of_result(result, analysis.axis), label(analysis), fontsize=9)
        waves = analysis.cogs or analysis.edge_waves or 0
        highest = min(max(30, 5 * waves), analysis.boundary.shape[1] // 2)
        for lawn, (polar, gamma) in enumerate(
            zip(analysis.boundary, analysis.boundary_spectrum, strict=True)
        ):
            polar = polar[:: max(1, len(polar) // max(512, 4 * highest))]
            azimuth = np.arange(len(polar)) * 2 / len(polar)
            k = np.arange(1, highest + 1)
            curve.plot(azimuth, polar / math.pi, "--" if lawn else "-", label=f"L{lawn + 1}")
            spectrum.vlines(k + 0.25 * lawn, 0, gamma[k] / math.pi, color=f"C{lawn}")
            point = _point(analysis) | {"lawn": lawn + 1}
            rows += [
                point | {"azimuth_over_pi": a, "polar_over_pi": p}
                for a, p in zip(azimuth, polar / math.pi, strict=True)
            ]
            rows += [point | {"k": n, "amplitude_over_pi": gamma[n] / math.pi} for n in k]
        curve.set(xlim=(0, 2), ylabel="Θ / π")
        curve.invert_yaxis()
        spectrum.set(xlim=(0, highest + 1), ylim=(0, None), ylabel="|γₖ| / π")
    cells[-2].set_xlabel("azimuth φ / π")
    cells[-1].set_xlabel("wave number k")
    if len(shown[0][0].lawns) == 2:
        cells[1].legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    setup = shown[0][1].setup
    words = "The edge Θ(φ) of some lawns, and its Fourier amplitudes."
    return Plate(f"boundaries-{setup}", figure, rows, f"Boundaries: {setup}", words)


def spectra(analyses: list[Analysis]) -> Plate:
    shown = spread(analyses, 12)
    across = min(3, len(shown))
    down = math.ceil(len(shown) / across)
    size = (0.9 + 3.2 * across, 0.6 + 2.1 * down)
    margins = (0.85, 0.6, 0.2, 0.35)
    figure, cells = panels(down, across, size, margins, (0.1, 0.42), sharey=True)
    rows: list[Row] = []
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
        rows += [_point(analysis) | {"degree": n, "power": analysis.power[n]} for n in degrees]
    figure.supxlabel("degree ℓ", fontsize=10)
    figure.supylabel("share of power", fontsize=10)
    words = "Power by degree, for some lawns. The triangle marks ℓ*."
    return Plate("spectra", figure, rows, "Spherical harmonic spectra", words)
