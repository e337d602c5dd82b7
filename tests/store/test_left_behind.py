"""Merging never replaces a user's notes, and names those that it does not take."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from launching import searched

import hopper_mpi as hop
from hopper_mpi.store.records import annotated_records

RESULT = "results/antipodal/0.300000000pi_healpix:12"
KEYS = {"grid": "healpix:16", "effort": "quick"}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "clean.h5"
    hop.Results([searched("0.3pi", grid="healpix:12", effort="quick")]).save(path)
    return path


@pytest.fixture
def files(clean, tmp_path):
    return [shutil.copy(clean, tmp_path / name) for name in ("output.h5", "source.h5")]


def annotate(path, place, value):
    """Put an attribute at "GROUP@NAME", or else a dataset or a link."""
    with h5py.File(path, "r+") as file:
        group, _, attribute = place.partition("@")
        if attribute:
            file[group].attrs[attribute] = value
        else:
            file[place] = value


def note_at(path, place):
    with h5py.File(path) as file:
        group, _, attribute = place.partition("@")
        return file[group].attrs[attribute] if attribute else file[place][()]


PLACES = [
    f"{RESULT}@comment",
    f"{RESULT}/comment",
    f"{RESULT}/fits/comment",
    f"{RESULT}/lawns@comment",
    f"{RESULT}/search_records@comment",
    f"{RESULT}/diagnostics/ladder_0/comment",
    "/@comment",
    "notes/comment",
    "results@comment",
    "results/antipodal/comment",
    "grids/healpix:12@comment",
    "grids/healpix:12/points@comment",
]


@pytest.mark.parametrize("place", PLACES)
def test_the_outputs_note_stays_and_the_sources_is_named(cli, files, place):
    output, source = files
    annotate(output, place, 1)
    annotate(source, place, 2)
    _, _, err = cli("merge", source, "-o", output)
    assert note_at(output, place) == 1
    assert "comment" in err


@pytest.mark.parametrize("place", PLACES)
def test_a_note_that_both_hold_is_not_mentioned(cli, files, place):
    for path in files:
        annotate(path, place, np.nan)
    assert cli("merge", files[1], "-o", files[0])[2] == ""


@pytest.mark.parametrize(
    ("place", "value", "named"),
    [
        ("/@author", "me", "'author'"),
        ("fits/a", [1.0, 2.0], "/fits"),
        (f"{RESULT}/link", h5py.SoftLink("/grids"), "/link"),
    ],
)
def test_what_only_the_source_holds_is_named_if_it_is_not_taken(cli, files, place, value, named):
    annotate(files[1], place, value)
    assert named in cli("merge", files[1], "-o", files[0])[2]


def test_a_note_on_a_result_is_taken_where_the_output_has_none(cli, files):
    annotate(files[1], f"{RESULT}@comment", "theirs")
    assert cli("merge", files[1], "-o", files[0])[2] == ""
    assert note_at(files[0], f"{RESULT}@comment") == "theirs"


def test_of_two_sources_the_first_note_is_taken_and_the_second_named(cli, files, tmp_path):
    for path, comment in zip(files, ("first", "second"), strict=True):
        annotate(path, f"{RESULT}@comment", comment)
    _, _, err = cli("merge", *files, "-o", tmp_path / "new.h5")
    assert note_at(tmp_path / "new.h5", f"{RESULT}@comment") == "first"
    assert f"from {files[1]}: the attribute 'comment'" in err


def test_saving_keeps_the_files_note_and_names_the_one_that_it_does_not_take(files):
    annotate(files[0], f"{RESULT}@comment", "mine")
    (result,) = hop.load_results(files[1])
    with pytest.warns(UserWarning, match="'comment'"):
        hop.Results([replace(result, details={"comment": "theirs"})]).save(files[0])
    assert hop.load_results(files[0])[0].details["comment"] == "mine"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """Make a file with every kind of record that a sweep writes."""
    path = tmp_path_factory.mktemp("full") / "full.h5"
    keys = {"setups": ["antipodal", "non_antipodal"], "temperatures": [0.1, 0.11], "sweeps": 20}
    hop.sweep(theta=["0.3pi", "0.301pi"], transitions=True, output=path, **KEYS | keys)
    return path


def test_nothing_that_a_sweep_writes_passes_for_a_note(full):
    with h5py.File(full) as file:
        groups = [group for setup in file["results"].values() for group in setup.values()]
        assert [path for group in groups for path in annotated_records(group)] == []


def test_notes_on_our_own_records_outlive_another_search(full, tmp_path):
    path = shutil.copy(full, tmp_path)
    result = "results/antipodal/0.300000000pi_healpix:16"
    records = [
        "search_records",
        "sharpening",
        "bounding",
        "diagnostics",
        "outline",
        "stages/measures",
    ]
    for record in records:
        annotate(path, f"{result}/{record}@comment", record)
    hop.sweep(theta="0.3pi", seed=2, output=path, **KEYS)
    assert [note_at(path, f"{result}/{record}@comment") for record in records] == records
