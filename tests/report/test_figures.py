"""A figure that shows a part says so, its table has the whole, and its legend covers nothing."""

import math
from dataclasses import replace

import numpy as np
import pytest
from launching import searched
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import hopper_mpi as hop
from hopper_mpi.api.showing import results_latex
from hopper_mpi.model.jump import Jump
from hopper_mpi.report import lawns
from hopper_mpi.report.curves import curve
from hopper_mpi.report.health import temperatures
from hopper_mpi.results.temperatures import COLUMNS

MEASURES = ["mean_probability", "specific_heat", "order"]
ERRORS = ["mean_error", "specific_heat_error", "order_error"]


@pytest.fixture(scope="module")
def result():
    return searched("0.29pi", grid="healpix:16", effort="quick")


@pytest.fixture(scope="module")
def point(result):
    return hop.analyze(result)


def at_angles(point, count):
    return [replace(point, theta_over_pi=0.2 + n / 1000) for n in range(count)]


def angles_in(plate):
    return {row["theta_over_pi"] for row in plate.rows}


def markers_in(plate):
    lines = [line for line in plate.figure.axes[0].lines if line.get_linestyle() == "None"]
    return {(round(x, 6), y) for line in lines for x, y in line.get_xydata()}


def ladder(result, over_pi, **columns):
    record = {name: np.array([0.3, 0.2, 0.1]) for name in COLUMNS} | columns
    problem = replace(result.problem, jump=Jump.at(over_pi * math.pi))
    return replace(
        result, problem=problem, details={"search_records": {"a": {"thermodynamics": record}}}
    )


def test_ten_ladders_are_all_in_the_table_and_the_caption_counts_those_drawn(result):
    plate = temperatures([ladder(result, 0.7 + n / 100) for n in range(10)])
    assert len(angles_in(plate)) == 10
    assert "shows 7 of the 10 ladders" in plate.caption


@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize(
    ("names", "values", "drawn"),
    [
        (MEASURES + ERRORS, [math.nan] * 3, 0),
        (MEASURES + ERRORS, [0.3, math.nan, 0.1], 2),
        (ERRORS, [math.nan] * 3, 3),
    ],
)
def test_a_ladder_s_empty_values_are_left_out(result, names, values, drawn, own_axes):
    ax = Figure().subplots() if own_axes else None
    plate = temperatures([ladder(result, 0.8, **dict.fromkeys(names, np.array(values)))], ax)
    plate.figure.draw_without_rendering()
    assert np.isfinite(plate.figure.axes[0].lines[0].get_ydata()).sum() == drawn
    assert ("too short" in plate.caption) == (drawn < 3)


def test_the_cog_figure_has_caps_with_cogs(point):
    caps = replace(point, setup="non_antipodal", theta_over_pi=0.86, regime="caps", cogs=6)
    plate = curve("cogs", [point, caps], [])
    assert angles_in(plate) == {0.29, 0.86}
    assert (0.14, 6) in markers_in(plate)


@pytest.mark.parametrize("name", ["cogs", "cog-height"])
def test_cogs_near_a_right_angle_are_within_the_axes(point, name):
    assert curve(name, [replace(point, theta_over_pi=0.48)], []).figure.axes[0].get_xlim()[1] > 0.48


def test_a_curve_s_table_and_caption_have_what_is_not_drawn(point):
    mix = replace(point, theta_over_pi=0.4, mix="0.5@0.4pi + 0.5@0.5pi")
    beaten = replace(point, grid="healpix:8", probability=0.6)
    plate = curve("probability", [point, beaten, mix], [])
    assert [row["drawn"] for row in plate.rows] == [True, False, False]
    assert markers_in(plate) == {(0.29, point.probability)}
    assert "1 result for a mix of angles, and 1 result beaten" in plate.caption


@pytest.mark.parametrize("name", ["probability", "bell-gap"])
def test_a_panel_that_stops_at_a_right_angle_says_so(point, name):
    plate = curve(name, [point, replace(point, theta_over_pi=0.8)], [])
    assert "leaves out 1 point beyond π/2" in plate.caption


def test_every_spectrum_is_in_the_table(point, monkeypatch):
    monkeypatch.setattr(lawns, "_MOST_SPECTRA", 2)
    plate = lawns.spectra(at_angles(point, 3))
    assert len(angles_in(plate)) == 3
    assert "shows 2 of the 3" in plate.caption


def test_every_edge_is_in_the_table(result, point, monkeypatch):
    monkeypatch.setattr(lawns, "_MOST_EDGES", 1)
    plate = lawns.boundaries([(result, one) for one in at_angles(point, 3)])
    assert len(angles_in(plate)) == 3
    assert "shows 1 of the 3" in plate.caption


def test_every_lawn_is_in_a_gallery_s_table(result, point, monkeypatch):
    monkeypatch.setattr(lawns, "_SHEET", 1)
    monkeypatch.setattr(lawns, "_MOST_SHEETS", 2)
    plates = [draw() for draw in lawns.galleries([(result, one) for one in at_angles(point, 5)])]
    assert len(angles_in(plates[0]) | angles_in(plates[1])) == 5
    assert "shows 1 of the 3" in plates[1].caption


def test_a_long_table_in_latex_says_that_it_is_cut(result):
    assert "The first and last 10 are shown" in results_latex([result] * 21)


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("name", ["probability", "cogs", "bell-gap", "temperatures"])
def test_at_one_column_s_width_the_legend_is_on_the_figure_and_off_the_axes(
    result, point, name, layout
):
    figure = FigureCanvasAgg(Figure((3.4, 2.6), layout=layout)).figure
    axes = figure.subplots()
    if name == "temperatures":
        temperatures([ladder(result, 0.7), ladder(result, 0.8)], axes)
    else:
        curve(name, [point, replace(point, setup="two_lawn")], [], axes)
    figure.draw_without_rendering()
    legend = axes.get_legend().get_window_extent().padded(-0.5)
    assert not legend.overlaps(axes.bbox)
    assert not legend.overlaps(axes.xaxis.label.get_window_extent())
    assert figure.bbox.count_contains(legend.corners()) == 4
