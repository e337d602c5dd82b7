import pytest

from hopper_mpi import InputError
from hopper_mpi.report.folder import publishing


def publish(folder, *names, text="new"):
    with publishing(folder) as draft:
        for name in names:
            (draft / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name[0] != "."}


@pytest.mark.parametrize("name", ["index.html", "results.csv", "cogs.png"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        publish(tmp_path, "index.html", "results.csv", "cogs.png")
    assert contents(tmp_path) == {name: "mine"}


def test_only_what_a_report_wrote_is_replaced_or_removed(tmp_path):
    publish(tmp_path, "index.html", "cogs.png", "stripes.csv", text="old")
    for name in ("stripes.csv", "notes.txt"):
        (tmp_path / name).write_text("mine")
    publish(tmp_path, "index.html")
    assert contents(tmp_path) == {"index.html": "new", "stripes.csv": "mine", "notes.txt": "mine"}


def test_a_report_of_release_0_3_is_replaced(tmp_path):
    (tmp_path / "index.html").write_text('<h1>Lawns in a.h5</h1><a href="cogs.png">PNG</a>')
    (tmp_path / "cogs.png").write_text("old")
    publish(tmp_path, "index.html")
    assert contents(tmp_path) == {"index.html": "new"}


@pytest.mark.parametrize("name", ["job.yaml", "new.h5", "c"])
def test_a_certificate_goes_only_into_a_json_file(cli, tmp_path, name):
    status, _, err = cli("bound", "--theta", "pi/3", "-o", tmp_path / name)
    assert status == 2
    assert ".json" in err
    assert contents(tmp_path) == {}
