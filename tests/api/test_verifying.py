"""`verify` finds a forgery of each claim that a file can make."""

import json
import math
import shutil
from decimal import Decimal

import h5py
import numpy as np
import pytest
from launching import output, small_job, sweep

from benchmarks.polygons import wheel
from hopper_mpi import Outline, load_results
from hopper_mpi.store.parts import OWN_NAMES

THIRD, ZERO, MIX = "0.333333333pi", "0.000000000pi", "0.400000000pi"
#: docs/format.md lists these as a record of the work, which claims nothing about a lawn.
RECORDS = """run effort seed finished seconds winning_start searches second_pass diagnostics
    sharpening bounding imported_from algorithm stages jitter_normalised thermodynamics
    seeds census runners_up why_no_grid bound_without_jitter"""
#: `tests/jitter/` forges these.
OF_JITTER = {"jittered_probability", "jitter_table"}


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    theta = ["0", "pi/3", "0.26pi", "0.3@0.2pi + 0.7@0.4pi"]
    keys = {"setups": "antipodal", "sharpen": True, "bound": True}
    sweep(job := small_job(tmp_path_factory.mktemp("honest"), theta=theta, **keys))
    return output(job)


@pytest.fixture
def forged(honest, tmp_path):
    def forge(point, change):
        with h5py.File(shutil.copy(honest, tmp_path / "a.h5"), "r+") as file:
            groups = file["results/antipodal"]
            for name in [name for name in groups if not name.startswith(point)]:
                del groups[name]
            change(*groups.values())
        return tmp_path / "a.h5"

    return forge


def shifted(name, amount):
    return lambda group: group.attrs.modify(name, group.attrs[name] + amount)


def setting(name, value):
    return lambda group: group.attrs.create(name, value)


def removing(name):
    return lambda group: (group if name in group else group.attrs).__delitem__(name)


def rewriting(name, change):
    def rewrite(group):
        value = change(group[name][()])
        del group[name]
        group[name] = value

    return rewrite


def outlined(loops, claim):
    def change(group):
        for name in ("vertices", "loops"):
            array = getattr(Outline.of([loops]), name)
            rewriting(f"outline/{name}", lambda _, array=array: array)(group)
        group.attrs["sharp_probability"] = claim

    return change


def certifying(**changes):
    return rewriting("certificate", lambda text: json.dumps(json.loads(text) | changes))


def rounded_down(group):
    cuts = json.loads(group["certificate"][()])["cuts"]
    cuts = [{name: cut[name] for name in ("points", "lawns", "pairs")} for cut in cuts]
    certifying(cuts=cuts, bound=0.6666666658)(group)
    group.attrs["certified_bound"] = 0.6666666658


def turned_grid(group):
    rewriting("points", lambda points: points[:, [1, 2, 0]])(group.file["grids/healpix:12"])


def in_its_record(change):
    return lambda group: change(*group["search_records"].values())


FORGERIES = [
    ("probability", "0.26", shifted("probability", 1e-8), "but scores"),
    ("lawns", "0.26", rewriting("lawns", np.ones_like), "antipode's colour"),
    ("lawns", ZERO, rewriting("lawns", lambda lawns: 0 * lawns), "antipode's colour"),
    ("analytic", ZERO, shifted("probability", -0.1), "but scores"),
    ("analytic", "0.26", setting("analytic", True), "marked analytic"),
    ("theta", "0.26", shifted("theta", 1e-12), "for another point"),
    ("theta", MIX, shifted("theta", 0.1), "not the main angle"),
    ("jump", MIX, shifted("jump", [[0, 0.1], [0, 0]]), "but scores"),
    ("jump", "0.26", setting("jump", [[1.0, 1.0]]), "not the main angle"),
    ("kernel", "0.26", setting("kernel", "cell_averaged_hat"), "but scores"),
    ("grid", "0.26", turned_grid, "claims RING order"),
    ("search_records", "0.26", in_its_record(shifted("grid_probability", 1e-6)), "Seed 1 claims"),
    ("search_records", MIX, in_its_record(setting("hits", 25)), "more hits"),
    ("sharp_probability", "0.26", shifted("sharp_probability", 1.5e-6), "but its outline scores"),
    ("sharp_probability", MIX, shifted("sharp_probability", -1.5e-6), "but its outline scores"),
    ("sharp_probability", "0.26", setting("sharp_probability", math.nan), "outline scores"),
    ("sharp_probability", "0.26", removing("sharp_probability"), "has no sharp P"),
    ("outline", "0.26", removing("outline"), "has no outline"),
    ("outline", "0.26", outlined([wheel(7, 0.7)], 0.7113067), "but its outline scores 0.71129"),
    ("outline", "0.26", outlined([wheel(3, 0)] * 3, 2.39), "runs over itself"),
    ("certified_bound", "0.26", shifted("certified_bound", -1e-15), "proves only"),
    ("certified_bound", "0.26", setting("certified_bound", math.nan), "proves only"),
    ("certified_bound", THIRD, rounded_down, "proves only"),
    ("certified_bound", "0.26", removing("certified_bound"), "has no certified_bound"),
    ("certificate", "0.26", removing("certificate"), "has no certificate"),
    ("certificate", "0.26", certifying(bound=0.7), "proves only"),
    ("certificate", "0.26", certifying(cuts=[]), "proves only"),
    ("certificate", "0.26", certifying(setup="non_antipodal"), "for another point"),
]


def test_an_honest_file_holds_and_every_kind_of_claim_is_forged_here(honest, cli):
    assert "4 outlines and 4 certificates: every claim holds" in cli("verify", honest)[1]
    assert {name for name, *_ in FORGERIES} == OWN_NAMES - set(RECORDS.split()) - OF_JITTER


@pytest.mark.parametrize(("name", "point", "change", "message"), FORGERIES)
def test_verify_finds_each_false_claim(forged, cli, name, point, change, message):
    status, _, err = cli("verify", forged(point, change))
    assert status == 1, err
    assert message in err, err


def test_a_true_claim_that_the_scorer_did_not_make_holds(forged, cli):
    assert cli("verify", forged("0.26", outlined([wheel(7, 0.7)], 0.7112961)))[0] == 0


@pytest.mark.parametrize("change", [rounded_down, shifted("certified_bound", -0.01)])
def test_nothing_shows_a_bound_below_the_proven_one(forged, cli, tmp_path, change):
    path = forged(THIRD, change)
    (row,) = json.loads(cli("analyze", path, "--json")[1])
    cli("export", path, "-o", tmp_path / "c.json")
    exported = json.loads((tmp_path / "c.json").read_text())["bound"]
    for figure in (row["certified_bound"], exported, load_results(path)[0].certified_bound):
        assert 3 * Decimal(figure) >= 2
    for table in (cli("analyze", path)[1], cli("status", path, "--points")[1]):
        assert "0.6666667" in table
        assert "pi/3" in table


def test_a_bound_with_no_proof_is_not_shown(forged, cli):
    _, out, err = cli("analyze", forged("0.26", removing("certificate")), "--json")
    assert json.loads(out)[0]["certified_bound"] is None
    assert "The bound is left out" in err


def test_the_angle_that_is_printed_is_the_one_proven(cli, tmp_path):
    theta, path = "0.3333333334333pi", tmp_path / "c.json"
    for text in (cli("bound", "--theta", theta, "-o", path)[1], cli("verify", path)[1]):
        assert theta in text


@pytest.mark.slow
def test_ranks_share_the_checks_and_miss_none(tmp_path):
    from launching import command, output, run, small_job, sweep

    sweep(job := small_job(tmp_path, setups="antipodal"))
    assert run(command("verify", output(job), ranks=2)).count("every claim holds") == 1
    with h5py.File(output(job), "r+") as file:
        for group in file["results/antipodal"].values():
            group.attrs["probability"] += 1e-3
    assert run(command("verify", output(job), ranks=2), status=1).count("It claims a grid P") == 3
