import pytest
from launching import output, small_job, sweep
from programs import patches

from hopper_mpi import load_results, score, verify


@pytest.mark.slow
def test_no_setup_ends_below_antipodal_even_with_no_second_pass(tmp_path):
    job = small_job(tmp_path, theta=["0.3pi", "0.66pi"], second_pass=False)
    sweep(job, patches=[patches.search_only_antipodal_grids])
    results = load_results(output(job))
    for result in results:
        (antipodal,) = results.select(setup="antipodal", theta=result.theta)
        assert result.grid_probability >= antipodal.grid_probability
        assert score(result.grid, result.lawns, result.theta) == pytest.approx(
            result.grid_probability
        )
    assert results[2].details["second_pass"]["gain"] > 5e-3


@pytest.mark.slow
def test_no_outline_ends_below_the_antipodal_one_even_for_a_mix(tmp_path):
    keys = {"theta": ["0.29pi", "0.8@0.29pi + 0.2@0.7pi"], "second_pass": False, "sharpen": True}
    sweep(job := small_job(tmp_path, **keys), patches=[patches.sharpen_only_antipodal_lawns])
    results = load_results(output(job))
    for antipodal in results.select(setup="antipodal"):
        for other in results.select(theta=antipodal.jump, setup="two_lawn, non_antipodal"):
            assert other.details["sharpening"]["start"] == "antipodal"
            assert other.sharp_probability >= antipodal.sharp_probability
    assert verify(results) == []
