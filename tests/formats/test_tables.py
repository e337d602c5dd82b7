"""Tables are read in the forms in which pandas saves them."""

import csv
import zipfile

import numpy as np
import pandas as pd
import pytest

from hopper_mpi import InputError, build_grid, read_lawn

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
def test_every_form_of_a_table_gives_the_same_lawn(load, tmp_path, name):
    (tmp_path / "a.csv").write_text(TABLES[name])
    assert load("a.csv", "--theta", "1rad", "--grid", "healpix:8").lawns.tolist() == [LAWN.tolist()]


def test_a_pixel_that_repeats_is_named(load, tmp_path):
    FRAME.replace({"pixel": {7: 8}}).to_csv(tmp_path / "a.csv", index=False)
    assert "pixel 8 twice" in load("a.csv", "--theta", "1rad", "--grid", "healpix:8", status=2)


NOTES = {
    "spaces": ["north half", "south half"],
    "commas and semicolons": ["Paris, France", "a; b; c"],
    "quotes": ['the "north" half', "5 o'clock"],
    "comment marks": ["#1 of 2", "50% of it", "http://example.org", "wow !"],
    "line breaks and tabs": ["one\n# two\n3,4", "a\tb"],
    "numbers among words": ["zone 1 2 3", "7", "north"],
    "gaps": ["", "", "", "", "checked twice"],
    "nothing": [""],
    "brackets": ["(north)", "[a, b]"],
}
PLACES = {
    "pixels": SHUFFLED,
    "coordinates": pd.DataFrame(POINTS, columns=list("xyz")).assign(lawn=LAWN).iloc[SHUFFLED.index],
    "row order": FRAME[["lawn"]],
}


def read(path):
    return read_lawn(path, theta=1.0, grid="healpix:8").lawns[0].tolist()


@pytest.mark.parametrize("notes", NOTES)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_column_of_text_is_passed_over(tmp_path, notes, separator):
    for frame in PLACES.values():
        for place in (0, frame.shape[1]):
            noted = frame.copy()
            noted.insert(place, "note", np.resize(NOTES[notes], len(LAWN)))
            is_comment = place == 0 and notes == "comment marks"  # A quoted mark starts no comment.
            quoting = csv.QUOTE_NONNUMERIC if is_comment else csv.QUOTE_MINIMAL
            noted.to_csv(tmp_path / "a.csv", sep=separator, index=False, quoting=quoting)
            assert read(tmp_path / "a.csv") == LAWN.tolist(), (list(noted), place)


def test_quoted_text_may_stand_between_spaces_as_r_writes_it(tmp_path):
    frame = SHUFFLED.assign(note="north # half").set_axis(list(map(str, SHUFFLED.index)))
    frame.to_csv(tmp_path / "a.txt", sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC)
    assert read(tmp_path / "a.txt") == LAWN.tolist()


def test_a_column_that_is_not_needed_may_have_gaps(tmp_path):
    depths = np.resize([0.5, np.nan, 7.0], len(LAWN))
    SHUFFLED.assign(depth=depths).to_csv(tmp_path / "a.csv", index=False, na_rep="NA")
    assert read(tmp_path / "a.csv") == LAWN.tolist()


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ("n/a,north,0", "line 2: .*a number in column pixel"),
        ("0,north,", "line 2: .*a number in column lawn"),
        ("0,north,0,1", "line 2: expected 3 columns"),
        ('0,north,0\n1,north,0\n2,"north,0', "line 4: a quote is never closed"),
    ],
)
def test_a_faulty_row_at_the_top_is_not_taken_for_a_title(tmp_path, first, message):
    rows = "".join(f"{n},south,{LAWN[n]}\n" for n in range(3, len(LAWN)))
    (tmp_path / "a.csv").write_text(f"pixel,region,lawn\n{first}\n{rows}")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv")


def test_a_gap_in_a_shuffled_index_is_refused(tmp_path):
    frame = SHUFFLED.rename(columns={"pixel": "row"}).replace({"row": {7: np.nan}})
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="a number in column row"):
        read(tmp_path / "a.csv")


def test_a_spreadsheet_is_to_be_saved_as_csv(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match="save a spreadsheet as CSV"):
        read(tmp_path / "a.xlsx")


def test_a_bug_in_reading_a_table_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr("hopper_mpi.formats.tables.lawn_columns", None)
    FRAME.to_csv(tmp_path / "a.csv")
    with pytest.raises(TypeError):
        read(tmp_path / "a.csv")
