"""Shells, pipes, notebooks, shared file systems and mixed nodes."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from launching import (
    checkpoints,
    command,
    family,
    finish,
    kill,
    lawns_of,
    output,
    run,
    running,
    slow_job,
    small_job,
    sweep,
    wait_until,
)

import hopper_mpi as hop
from hopper_mpi import InputError
from hopper_mpi.files import user_path
from hopper_mpi.grids.blocks import block_order
from hopper_mpi.store import reader

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("habits"), **ONE)
    sweep(job)
    return output(job)


@pytest.mark.parametrize("tail", ["| head -1", "> /dev/full 2>&1"])
def test_a_campaign_outlives_its_display(tmp_path, tail):
    job = small_job(tmp_path)
    run(["bash", "-c", f'set -o pipefail; "$@" {tail}', "-", *command("sweep", job)])
    assert len(lawns_of(job)) == 9


@pytest.mark.parametrize("name", ["SIGHUP", "SIGUSR2", "SIGXCPU"])
def test_other_signals_save_even_with_nobody_listening(tmp_path, name, cli):
    job = slow_job(tmp_path, sweeps=10**8, checkpoint_every="1h")
    with running(job) as process:
        process.stdout.readline()
        process.stdout.close()
        process.send_signal(signal.Signals[name])
        assert process.wait(60) == 75
    assert f"stopped by {name}" in cli("status", output(job))[1]


def test_an_ignored_signal_stays_ignored(tmp_path):
    job = slow_job(tmp_path, sweeps=2000)
    with running(
        job, prelude="import signal; signal.signal(signal.SIGHUP, signal.SIG_IGN)"
    ) as process:
        wait_until(lambda: checkpoints(job))
        process.send_signal(signal.SIGHUP)
        assert "Finished" in finish(process)


@pytest.mark.parametrize("package", ["numba", "mpi4py"])
def test_a_broken_package_on_one_rank_ends_them_all(tmp_path, package):
    (tmp_path / f"{package}.py").write_text("raise SyntaxError('a broken install')")
    prelude = (
        f"import os, sys\nif os.environ['PMI_RANK'] == '1': sys.path.insert(0, {str(tmp_path)!r})"
    )
    assert "a broken install" in sweep(small_job(tmp_path), 3, status=1, prelude=prelude)


@pytest.mark.parametrize("rank", [0, 2])
def test_a_frozen_rank_is_named_and_ends_the_run(tmp_path, rank):
    job = slow_job(tmp_path, theta=["0", "0.45pi"], sweeps=10**8, stall_after="3s")
    with running(job, 3) as process:
        wait_until(lambda: checkpoints(job))
        os.kill(family(process.pid)[rank - 3], signal.SIGSTOP)
        assert f"rank {rank} on {os.uname().nodename}" in finish(process, 75)
    assert len(hop.load_results(output(job))) == 1


@pytest.mark.slow
def test_a_rank_that_freezes_as_it_exits_does_not_hold_the_job(tmp_path):
    prelude = """
import atexit, os, signal, sys
@atexit.register
def freeze():
    sys.modules["mpi4py.MPI"].Finalize()
    if os.environ["PMI_RANK"] == "1":
        os.kill(os.getpid(), signal.SIGSTOP)"""
    job = small_job(tmp_path, stall_after="2s", **ONE)
    assert "Finished" in sweep(job, 2, status=signal.SIGKILL, prelude=prelude)


@pytest.mark.slow
def test_a_hang_is_a_stall_and_slow_work_is_not(tmp_path):
    prelude = """
import os, time
from hopper_mpi.search.kernel.level import Level
build = Level.__init__
def slow(*arguments):
    end = time.monotonic() + 4 * (os.environ["PMI_RANK"] == "1")
    while time.monotonic() < end: {}
    build(*arguments)
Level.__init__ = slow"""
    job = small_job(tmp_path, stall_after="3s", **ONE)
    assert "rank 1 on" in sweep(job, 2, status=75, prelude=prelude.format("time.sleep(99)"))
    assert "Finished" in sweep(job, 2, prelude=prelude.format("pass"))


def test_ranks_share_memory_that_a_kill_cannot_leave_behind(tmp_path):
    job = slow_job(tmp_path, sweeps=10**8, levels=False)  # so the couplings precede a checkpoint
    with running(job, 2) as process:
        wait_until(lambda: checkpoints(job))
        maps = [
            Path(f"/proc/{pid}/maps").read_text().splitlines() for pid in family(process.pid)[-2:]
        ]
        kill(process)
    first, second = (
        {line.split(maxsplit=5)[-1] for line in own if "hopper-mpi-" in line} for own in maps
    )
    assert len(first & second) >= 3  # the grid, the blocks and the couplings
    assert all(name.startswith("/memfd:") for name in first | second)
    assert all(line.endswith("(deleted)") for own in maps for line in own if "/dev/shm/" in line)


def test_paths_expand_as_in_a_shell(tmp_path, monkeypatch, results):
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


def test_slurms_memory_for_each_cpu_counts(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "500")
    status, _, err = cli("plan", small_job(tmp_path, grid="healpix:1024"))
    assert (status, "there is 0.5 GB here" in err) == (2, True)


def test_plot_settings_change_nothing(results, tmp_path, cli):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.size: 30\nsavefig.bbox: tight")
    env = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", "MATPLOTLIBRC": str(tmp_path)}
    run(command("export", results, "-o", tmp_path / "theirs.png"), env=env)
    cli("export", results, "-o", tmp_path / "ours.png")
    assert (tmp_path / "theirs.png").read_bytes() == (tmp_path / "ours.png").read_bytes()


def test_filters_are_spelled_as_in_a_job(results, cli):
    assert "healpix:12" in cli("analyze", results, "--grid", "HEALPix: 12", "--theta", "54deg")[1]


@pytest.mark.filterwarnings("ignore:.*is marginal")
def test_numpy_values_are_plain_values(tmp_path):
    grid = hop.build_grid("healpix:6")
    for plain, numpy in [(4, np.int64(4)), ([0.3, 0.1], np.array([0.3, 0.1]))]:
        a, b = (
            hop.optimize(1.0, grid=grid, effort="quick", temperatures=t, seed=np.int8(2))
            for t in (plain, numpy)
        )
        assert np.array_equal(a.lawns, b.lawns)
    assert hop.optimise(np.nextafter(np.pi, 4), grid=grid).analytic
    named = hop.Result("antipodal", np.float64(1), grid, a.probability, a.lawns[0] > 0)
    assert (
        hop.analyze(named, grid_free=np.True_).grid_free_error
        == hop.analyze(a, grid_free=True).grid_free_error
    )
    np.savetxt(tmp_path / "p.txt", grid.points)
    assert hop.build_grid(tmp_path / "p.txt").name == "file:p.txt"
    with pytest.raises(InputError, match="off the sphere"):
        hop.Grid("mine", 2 * grid.points)
    with pytest.raises(ValueError, match="read-only"):
        grid.points[0] = 0


@pytest.mark.writers
def test_a_users_additions_survive_a_longer_campaign(tmp_path):
    poor = {"sweeps": 1, "start_sweeps": 1, "structured_starts": False, "levels": False}
    job = small_job(tmp_path, "a:b", random_starts=1, temperatures=[1e-6], **poor, **ONE)
    sweep(job)
    name, before = "results/antipodal/0.300000000pi_healpix:12", lawns_of(job)["antipodal", 0.3][0]
    with h5py.File(output(job), "r+") as file:
        file[f"{name}/lawns"].attrs["note"] = file["grids/healpix:12/points"].attrs["note"] = "mine"
        file[name].attrs["axis"] = file.attrs["axis"] = np.arange(3, dtype=np.int16)
        file.create_dataset(f"{name}/fit", data=[1.0, 2.0], compression="gzip").attrs["unit"] = (
            "rad"
        )
        for place in ("", "results/", "results/antipodal/", f"{name}/"):
            file[f"{place}best"] = h5py.SoftLink(f"/{name}")
            file[f"{place}gone"] = h5py.ExternalLink("missing.h5", "/x")
    sweep(
        small_job(
            tmp_path,
            "a:b",
            theta=["0.3pi", "1@0.4pi + 1@0"],
            setups="antipodal",
            sharpen=True,
            bound=True,
        ),
        2,
    )
    assert len(found := hop.load_results(output(job))) == 2
    assert found[0].probability > before
    with h5py.File(output(job)) as file:
        assert (
            file[f"{name}/lawns"].attrs["note"]
            == file["grids/healpix:12/points"].attrs["note"]
            == "mine"
        )
        assert file[name].attrs["axis"].dtype == file.attrs["axis"].dtype == np.int16
        assert (file[f"{name}/fit"].compression, file[f"{name}/fit"].attrs["unit"]) == (
            "gzip",
            "rad",
        )
        for place in ("", "results/", "results/antipodal/", f"{name}/"):
            assert file.get(f"{place}best", getlink=True).path == f"/{name}"
            assert file.get(f"{place}gone", getlink=True).filename == "missing.h5"


def test_a_stale_handle_is_opened_again(results, monkeypatch):
    read, failures = (
        reader.read_tree,
        [OSError(errno.ESTALE, "Stale"), KeyError("read failed, errno = 116")],
    )

    def flaky(*arguments):
        if failures:
            raise failures.pop()
        return read(*arguments)

    monkeypatch.setattr(reader, "read_tree", flaky)
    assert (len(hop.load_results(results)), failures) == (1, [])


@pytest.mark.parametrize("name", ["healpix:64", "goldberg:30"])
def test_the_order_of_sites_survives_another_cpus_rounding(name):
    grid = hop.build_grid(name)
    shaken = grid.points + np.random.default_rng(0).normal(0, 2e-16, grid.points.shape)
    assert np.array_equal(block_order(shaken, grid.spacing), block_order(grid.points, grid.spacing))


def test_a_warm_cache_is_read_where_nothing_can_be_written(tmp_path):
    code = "from hopper_mpi.grids.blocks import _count_above as f; import numpy as n; "
    code += (
        "f(n.arange(9.), 4.5); print(sum(f.stats.cache_hits.values()), f.targetoptions['nogil'])"
    )
    deny = "import os, tempfile; "
    deny += "os.mkdir = os.makedirs = tempfile.TemporaryFile = lambda *a, **k: open('/'); "
    env = os.environ | {"HOPPER_MPI_CACHE": str(tmp_path)}
    found = [
        subprocess.check_output([sys.executable, "-c", one], env=env, text=True)
        for one in (code, deny + code)
    ]
    assert found == ["0 True\n", "1 True\n"]
