import pytest
from launching import brackets_of, output, small_job, sweep

from hopper_mpi import load_results

#: Only the antipodal point at 0.28π finds its own outline. The others end with the hemisphere.
BLINDED = """
from hopper_mpi.outlines import sharpen
own = sharpen.sharpen
def blinded(problem, *given):
    if str(problem) == "antipodal 0.28pi":
        return own(problem, *given)
    loops, plain = sharpen.hemisphere(problem)
    return sharpen.Sharp(sharpen.Outline.of(loops), plain, "hemisphere")
sharpen.sharpen = blinded"""
KEYS = {"theta": ["0.28pi", "0.285pi", "0.29pi"], "setups": ["antipodal", "two_lawn"]}
KEYS |= {"sharpen": True, "measure": False}


@pytest.mark.slow
def test_a_shape_travels_along_the_angles_and_to_the_other_setups(tmp_path):
    sweep(job := small_job(tmp_path, **KEYS), prelude=BLINDED)
    results = load_results(output(job))
    one, two = results[:3], results[3:]
    origins = [result.details["sharpening"]["start"] for result in one[1:]]
    assert origins[0] in ("neighbour 0.28pi", "neighbour 0.29pi")  # it may come back better
    assert origins[1] == "neighbour 0.285pi"
    assert one[2].sharp_probability == pytest.approx(0.723702, abs=3e-6)
    assert all(b.sharp_probability >= a.sharp_probability for a, b in zip(one, two, strict=True))
    assert "(neighbours)" not in sweep(job)
    sweep(other := small_job(tmp_path, "other", **KEYS), 2, prelude=BLINDED)
    assert brackets_of(other) == brackets_of(job)
