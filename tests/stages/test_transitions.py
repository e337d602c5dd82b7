import json
import math
from dataclasses import replace
from functools import partial

import pytest
from launching import (
    brackets_of,
    checkpoints,
    kill,
    lawns_of,
    output,
    running,
    small_job,
    sweep,
    wait_until,
)
from programs import patches

from hopper_mpi import Results, load_results, verify
from hopper_mpi.analysis.stored import stored_measures

KEYS = {"theta": ["0.26pi", "0.27pi", "0.28pi"], "setups": "non_antipodal", "grid": "healpix:24"}
KEYS |= {"bound": True, "transitions": True}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    sweep(job := small_job(tmp_path_factory.mktemp("whole"), **KEYS))
    return job


def test_eight_cogs_give_way_to_seven_where_a_prototype_found(whole, cli, tmp_path):
    results = load_results(output(whole))
    (row,) = results.transitions()
    assert row["kind"] == "crossing"
    assert row["before"] == "8 cogs"
    assert row["after"] == "7 cogs"
    assert row["low"] - 1e-5 <= 0.26748 <= row["high"] + 1e-5 <= row["low"] + 1.1e-4
    assert json.loads(cli("analyze", output(whole), "--transitions", "--json")[1]) == [row]
    sides = results.select(theta=[row["low"] * math.pi, row["high"] * math.pi])
    assert [stored_measures(one)["cogs"] for one in sides] == [8, 7]
    for one in sides:
        assert one.certified_bound > one.sharp_probability
        assert one.sharp_probability == pytest.approx(0.739896, abs=1e-4)
    assert verify(sides) == []
    assert "Gaps searched for transitions: 2 of 2" in cli("status", output(whole))[1]
    assert "2 transitions" in cli("plan", whole)[1]
    labels = [text.get_text() for text in results.plot("transitions", ax=_axes()).texts]
    assert labels == ["8 cogs", "7 cogs", "non_antipodal"]
    assert results[:2].transitions() == []


def _axes():
    from matplotlib.figure import Figure

    return Figure().subplots()


def test_a_better_outline_at_an_end_unsettles_its_gap(whole):
    first, *others = load_results(output(whole))
    better = replace(first, sharp_probability=first.sharp_probability + 1e-4)
    (row,) = Results([better, *others]).transitions()
    assert row["kind"] == "unresolved"
    assert row["low"] == 0.26
    assert row["high"] == 0.27


@pytest.mark.slow
def test_transitions_extend_a_campaign_on_other_ranks_after_a_kill(whole, tmp_path):
    sweep(small_job(tmp_path, **KEYS | {"transitions": False}))
    job = small_job(tmp_path, checkpoint_every="0.05s", ranks_per_ladder=2, **KEYS)
    with running(job) as process:
        wait_until(lambda: checkpoints(job))
        kill(process)
    sweep(job, 2)
    assert lawns_of(job) == lawns_of(whole)
    assert brackets_of(job) == brackets_of(whole)
    before = output(job).read_bytes()
    assert "(transitions)" not in sweep(job)
    assert output(job).read_bytes() == before


@pytest.mark.slow
def test_two_lawns_share_a_crossing_with_its_mirror_image(tmp_path):
    theta = ["0.28pi", "0.29pi", "0.49pi", "0.51pi", "0.71pi", "0.72pi"]
    keys = KEYS | {"theta": theta, "setups": "two_lawn", "bound": False, "grid": "healpix:24"}
    narrow_gaps_only = partial(patches.skip_gaps_wider_than, 0.015)
    sweep(job := small_job(tmp_path, **keys), patches=[narrow_gaps_only])
    results = load_results(output(job))
    first, *_, last = results.transitions()
    assert first["low"] - 1e-5 <= 0.28269 <= first["high"] + 1e-5
    assert last["low"] == round(1 - first["high"], 9)
    assert last["before"] == "3 cogs"
    assert verify(results.select(theta=last["low"] * math.pi)) == []
