"""Tables as pandas saves them."""

import numpy as np
import pandas as pd
import pytest

from hopper_mpi import build_grid

POINTS = build_grid("healpix:8").points
LAWN = (POINTS @ [0.3, 0.5, -0.8] > 0).astype(int)
FRAME = pd.DataFrame({"pixel": np.arange(len(LAWN)), "lawn": LAWN})
SHUFFLED = FRAME.sample(frac=1, random_state=0)
TABLES = {
    "pixel,lawn": FRAME.to_csv(index=False),
    "shuffled pixels": SHUFFLED.to_csv(index=False),
    "shuffled pixels and an index": SHUFFLED.reset_index(drop=True).to_csv(),
    "a shuffled index": SHUFFLED[["lawn"]].to_csv(),
    "only the lawn's pixels": FRAME.query("lawn == 1").to_csv(index=False),
    "a Series": pd.Series(LAWN).to_csv(index=False),
    "a Series with its index": pd.Series(LAWN).to_csv(),
    "truths": pd.Series(LAWN > 0).to_csv(index=False),
    "saved twice": FRAME.rename(columns={"pixel": "Unnamed: 0"}).to_csv(),
    "two levels": pd.Series(LAWN, pd.MultiIndex.from_product([range(12), range(64)])).to_csv(),
    "further columns": FRAME.assign(weight=0.5, z=POINTS[:, 2]).to_csv(sep=";"),
    "one line": ",".join(map(str, LAWN)),
    "one line with spaces": " ".join(map(str, LAWN)),
    "a list": str(LAWN.tolist()),
}


@pytest.mark.parametrize("name", TABLES)
def test_each_is_the_same_lawn(load, tmp_path, name):
    (tmp_path / "a.csv").write_text(TABLES[name])
    assert load("a.csv", "--theta", "1rad", "--grid", "healpix:8").lawns.tolist() == [LAWN.tolist()]


def test_a_pixel_that_repeats_is_named(load, tmp_path):
    FRAME.replace({"pixel": {7: 8}}).to_csv(tmp_path / "a.csv", index=False)
    assert "pixel 8 twice" in load("a.csv", "--theta", "1rad", "--grid", "healpix:8", status=2)
