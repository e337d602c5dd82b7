import os
import subprocess
from pathlib import Path

import pytest
from launching import command, run
from oracles import plain_probability, write_plainly

from hopper_mpi import build_grid
from hopper_mpi.support.writing import replacing

POINTS = build_grid("healpix:4").points
NORTH = [POINTS @ [0.1, 0.2, 1] > 0]


@pytest.fixture
def results(tmp_path):
    result = ("antipodal", 1.0, plain_probability(POINTS, NORTH, 1.0), NORTH)
    return write_plainly(tmp_path / "a.h5", POINTS, [result])


@pytest.fixture(params=["a.csv", "a.fits", "a.json", "out.h5", "results.csv", "planar-stripes.csv"])
def writer(request, results, tmp_path):
    """Return a file, and a command that writes it."""
    (folder := tmp_path / "out").mkdir()
    path = folder / request.param
    return path, {
        "a.json": ("bound", "--theta", "pi/3", "-o", path),
        "out.h5": ("merge", results, "-o", path),
        "results.csv": ("report", write_plainly(tmp_path / "none.h5", POINTS, []), "-o", folder),
        "planar-stripes.csv": ("study", "planar-stripes", "-o", folder),
    }.get(path.name, ("export", results, "-o", path))


def test_links_modes_and_groups_are_kept(cli, writer, tmp_path):
    (path, words), target = writer, tmp_path / "elsewhere"
    target.touch(0o600)
    group = 4321 if os.geteuid() == 0 else os.getgid()
    os.chown(target, -1, group)
    path.symlink_to(target)
    assert cli(*words)[0] == 0
    assert path.is_symlink()
    assert target.stat().st_size > 0
    assert target.stat().st_mode & 0o777 == 0o600
    assert target.stat().st_gid == group


def test_a_read_only_file_is_refused_before_any_work(cli, writer):
    path, words = writer
    path.touch(0o444)
    status, out, err = cli(*words)
    assert status == 2
    assert out == ""
    assert "is read-only" in err
    assert [(one, one.stat().st_size) for one in path.parent.iterdir()] == [(path, 0)]


def test_a_file_that_may_not_be_read_is_not_called_damaged(cli, results, monkeypatch):
    def deny(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "open", deny)
    for name in ("analyze", "verify", "status"):
        assert "Permission denied. Ask" in cli(name, results)[2]


def test_a_mounted_file_is_explained(results, tmp_path):
    if subprocess.run(["unshare", "-m", "true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    (output := tmp_path / "a b.csv").touch()
    script = 'mount --bind "$0" "$0" && exec "$@"'
    line = ["unshare", "-m", "sh", "-c", script, output, *command("export", results, "-o", output)]
    assert "Mount its folder instead" in run(line, status=2)


def test_a_user_block_is_read_past_and_kept(cli, results):
    results.write_bytes(b"my own notes".ljust(1024) + results.read_bytes())
    run(command("bound", results))
    assert "1 certificates: every claim holds" in cli("verify", results)[1]
    assert results.read_bytes().startswith(b"my own notes")


def test_a_draft_is_synced_before_its_rename_and_the_folder_after(tmp_path, monkeypatch):
    path, synced = tmp_path / "a.txt", []
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd), path.read_text())))
    with replacing(path) as draft:
        draft.write_text("new")
    expected = [(path.stat().st_ino, "old"), (tmp_path.stat().st_ino, "new")]
    assert [(status.st_ino, text) for status, text in synced] == expected
