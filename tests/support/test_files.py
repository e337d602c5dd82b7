import os

import pytest
from launching import (
    output,
    small_job,
    sweep,
)

import hopper_mpi as hop
from hopper_mpi import InputError
from hopper_mpi.support.files import cache_folder, user_path

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("habits"), **ONE)
    sweep(job)
    return output(job)


def test_paths_expand_as_in_a_shell(tmp_path, monkeypatch, results):
    # The cache would otherwise move with HOME.
    monkeypatch.setenv("HOPPER_MPI_CACHE", str(cache_folder()))
    monkeypatch.setenv("HOME", str(results.parent))
    monkeypatch.setenv("TASK", "7")
    assert len(hop.load_results("~/job.h5")) == 1
    assert user_path("$HOME/a_${TASK}_${NONE:-0}$$.h5") == results.parent / "a_7_0$.h5"
    with pytest.raises(InputError, match="variable NO_SCRATCH"):
        user_path("$NO_SCRATCH/a.h5")
    folder = tmp_path / os.fsdecode(b"caf\xe9:1")
    pty = {"SLURM_PTY_PORT": "1", "SLURM_STEP_NUM_TASKS": "8", "SLURM_STEP_ID": "0"}
    job = small_job(tmp_path, output="$SCRATCH/run_${TASK}.h5", **ONE)
    assert "Ranks: 1." in sweep(job, env={"SCRATCH": str(folder)} | pty)
    assert len(hop.load_results(folder / "run_7.h5")) == 1


def test_an_output_that_cannot_be_written_exits_2(tmp_path):
    assert "Cannot write" in sweep(small_job(tmp_path, output="/proc/self/a.h5"), status=2)


@pytest.mark.parametrize("ending", ["/", "/.", "/..", "/${NO_NAME:-}"])
def test_a_folder_is_no_file_however_it_is_spelled(ending):
    with pytest.raises(InputError, match="names a folder"):
        user_path("results" + ending)


@pytest.mark.parametrize(
    "line",
    [
        "plan --theta 1rad -o new/",
        "merge {results} -o new/",
        "import lawn.npy -o new/",
        "export {results} -o new.csv/",
        "bound --theta 1rad -o new.json/",
    ],
)
def test_no_command_takes_a_folder_for_its_output_file(cli, results, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    assert "names a folder" in cli(*line.format(results=results).split())[2]
    assert not list(tmp_path.iterdir())


def test_no_function_takes_a_folder_for_its_output_file(results, tmp_path):
    found = hop.load_results(results)
    for write in (found.save, found[0].export):
        with pytest.raises(InputError, match="names a folder"):
            write(f"{tmp_path}/new.csv/")


def test_a_folder_that_is_wanted_may_end_in_a_slash(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOPPER_MPI_CACHE", f"{tmp_path}/cache/")
    assert cache_folder() == tmp_path / "cache"
    cli("init", f"{tmp_path}/new/")
    assert (tmp_path / "new" / "jobs").is_dir()


@pytest.mark.parametrize("command", ["report {results}", "study planar-stripes"])
def test_commands_that_fill_a_folder_take_a_final_slash(cli, results, tmp_path, command):
    (tmp_path / "taken").touch()  # This stops the command once it has read the path.
    _, _, err = cli(*command.format(results=results).split(), "-o", f"{tmp_path}/taken/")
    assert "it is a file" in err
