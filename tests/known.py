"""The best values that a prototype reached, from benchmarks/*.csv."""

from benchmarks.quality import known_rows


def known_row(setup, angle):
    (row,) = (r for r in known_rows() if (r["setup"], float(r["theta_over_pi"])) == (setup, angle))
    return row


def best_sharp(setup, angle):
    return float(known_row(setup, angle)["sharp_probability"])
