from launching import (
    small_job,
)


def test_slurms_memory_for_each_cpu_counts(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "500")
    status, _, err = cli("plan", small_job(tmp_path, grid="healpix:1024"))
    assert status == 2
    assert "there is 0.5 GB here" in err
