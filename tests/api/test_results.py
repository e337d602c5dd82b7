import csv
import doctest
import io
import pickle
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from launching import output, small_job, sweep
from matplotlib.figure import Figure

import hopper_mpi as hop

MIX = "0.5@0.25pi - 0.5@0.75pi"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    keys = {"theta": ["0.29pi", "0.8pi", MIX], "setups": ["antipodal", "non_antipodal"]}
    keys |= {"grid": "healpix:16", "sharpen": True, "bound": True}
    sweep(job := small_job(tmp_path_factory.mktemp("results"), **keys))
    return output(job)


@pytest.fixture
def results(path):
    return hop.load_results(path)


def test_results_keep_their_type_when_sliced_joined_or_pickled(results):
    parts = [results[1:], results.select(theta=MIX), results[:1] + results[2:], results.copy()]
    assert all(type(part) is hop.Results for part in parts)
    assert [len(part) for part in parts] == [5, 2, 5, 6]
    assert repr(results[:2]) == "Results(2 points: antipodal; 0.29pi to 0.8pi)"
    assert repr(results[0]).startswith("Result(antipodal 0.29pi on healpix:16, P = 0.7")
    assert type(pickle.loads(pickle.dumps(results))) is hop.Results
    with pytest.raises(hop.InputError, match="Did you mean 'setup'"):
        results.select(setups="antipodal")


def test_the_data_frame_is_the_csv_with_types(results, path, cli):
    frame, rows = (
        results.to_pandas(),
        list(csv.DictReader(io.StringIO(cli("analyze", path, "--csv")[1]))),
    )
    assert list(frame) == list(rows[0]) == list(hop.Results().to_pandas())
    assert frame.sharp_probability.tolist() == [float(row["sharp_probability"]) for row in rows]
    kinds = [str(frame[name].dtype) for name in ("cogs", "proven_optimal", "grid_free_error")]
    assert kinds == ["Int64", "boolean", "float64"]
    assert frame.query("cogs == 7").theta_over_pi.tolist() == [0.29, 0.29]


def test_the_dataset_has_a_dimension_for_grids_only_if_a_point_has_several(results):
    data = results.to_xarray()
    assert dict(data.sizes) == {"setup": 2, "theta_over_pi": 2}
    point = data.sel(setup="antipodal", theta_over_pi=0.29)
    assert point.cogs.item() == 7
    assert point.regime.item() == "cogwheel"
    coarse = hop.optimise("0.29pi", grid="healpix:8", effort="quick")
    data = hop.Results([*results, coarse]).to_xarray()
    assert dict(data.sizes) == {"setup": 2, "theta_over_pi": 2, "grid": 2}
    assert int(data.probability.count()) == 5


def test_without_pandas_the_message_names_the_extra(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"hopper-mpi\[notebook\]"):
        results.to_pandas()


@pytest.mark.parametrize(
    "kind", ["probability", "bracket", "cogs", "cog-height", "stripes", "degree", "bell-gap"]
)
def test_a_plot_uses_the_users_axes_and_settings(results, kind):
    with matplotlib.rc_context({"axes.prop_cycle": matplotlib.cycler(color=["#123456", "r", "g"])}):
        before, figure = dict.copy(matplotlib.rcParams), Figure()
        assert results.plot(kind, ax=(axes := figure.subplots())) is axes
        assert dict.copy(matplotlib.rcParams) == before
    assert figure.axes == [axes]
    assert any(line.get_color() == "#123456" for line in axes.lines)


def test_plots_refuse_what_they_cannot_draw(results):
    with pytest.raises(hop.InputError, match="Did you mean 'cogs'"):
        results.plot("cog")
    with pytest.raises(hop.InputError, match="anything to show"):
        results[:1].plot("stripes", ax=Figure().subplots())


def test_saving_merges_and_refuses_a_false_claim(results, tmp_path):
    worse = hop.optimise("0.29pi", grid="healpix:16", effort="quick", method="anneal", sweeps=1)
    hop.Results([worse]).save(mine := tmp_path / "mine.h5")
    results[:2].save(mine)
    hop.Results([worse]).save(mine)
    kept = [(one.grid_probability, one.certified_bound) for one in hop.load_results(mine)]
    assert kept == [(one.grid_probability, one.certified_bound) for one in results[:2]]
    with pytest.raises(hop.InputError, match=r"It claims a grid P of 0\.9"):
        hop.Results([replace(worse, grid_probability=0.9)]).save(mine)
    assert hop.verify(mine) == []


def test_a_lawn_goes_out_and_comes_back_as_a_start(results, tmp_path):
    results[0].export(tmp_path / "lawn.csv")
    lawn = hop.read_lawn(tmp_path / "lawn.csv", theta="0.29pi")
    feeble = {"grid": "healpix:16", "effort": "quick", "method": "anneal", "sweeps": 1}
    feeble |= {"start_sweeps": 1, "sharpen": False, "bound": False}
    assert hop.optimise("0.29pi", **feeble).grid_probability < lawn.grid_probability
    for start in (lawn, lawn.lawns[0]):
        assert (
            hop.optimise("0.29pi", start=start, **feeble).grid_probability >= lawn.grid_probability
        )
    with pytest.raises(hop.InputError, match=r"shape \(3072,\)"):
        hop.optimise("0.29pi", start=np.ones(5), **feeble)


def test_a_files_text_stays_text_in_a_notebook(results):
    odd = replace(results[0], grid=hop.Grid("</script><b>", results[0].grid.points))
    for shown in (odd, hop.Results([odd]), hop.analyze(odd)):
        assert "&lt;/script&gt;&lt;b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


def test_a_notebook_can_be_exported_and_shows_the_same_twice(results):
    assert results[0]._repr_png_().startswith(b"\x89PNG")
    assert results[0]._repr_html_() == results[0]._repr_html_()
    assert f"{results[0].probability:.6f}" in results._repr_latex_()


@pytest.mark.slow
@pytest.mark.parametrize("name", hop.__all__)
def test_every_public_name_has_an_example_that_holds(name):
    tests = doctest.DocTestFinder().find(getattr(hop, name), name)
    assert tests[0].examples
    assert [doctest.DocTestRunner().run(test).failed for test in tests] == [0] * len(tests)
