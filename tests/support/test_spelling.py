import math

import pytest

from hopper_mpi import InputError
from hopper_mpi.support.spelling import parse_angle, parse_duration


@pytest.mark.parametrize(
    ("text", "multiple"),
    [
        *[(text, 0.29) for text in ("0.29pi", "0.29π", "0.29*pi", ".29 PI", "pi*0.29", "29e-2pi")],
        *[("pi/3", 1 / 3), ("2pi/5", 0.4), ("52deg", 52 / 180), ("52°", 52 / 180)],
        *[("0.91rad", 0.91 / math.pi), ("0", 0), ("pi", 1), (f"{math.pi}rad", 1)],
    ],
)
def test_each_spelling_of_an_angle_is_read(text, multiple):
    assert parse_angle(text) == pytest.approx(multiple, abs=1e-15)


@pytest.mark.parametrize("text", ["-0.1pi", "1.1pi", "pi/0", "0,29pi", "deg", "nan", "0.2 9pi", ""])
def test_a_malformed_angle_is_refused(text):
    with pytest.raises(InputError):
        parse_angle(text)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("12:00:00", 43200), ("30:00", 1800), ("90", 5400), ("2-12", 216000), ("1h30m", 5400)],
)
def test_times_read_as_slurm_reads_them(text, seconds):
    assert parse_duration(text, bare_minutes=True) == seconds
