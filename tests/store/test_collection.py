import h5py
import pytest
from launching import output, small_job, sweep


@pytest.mark.parametrize("kind", ["text", "hdf5"])
def test_someone_elses_file_is_left_alone(tmp_path, kind):
    job = small_job(tmp_path)
    if kind == "text":
        output(job).write_text("my thesis")
    else:
        with h5py.File(output(job), "w") as file:
            file["data"] = [1, 2]
    before = output(job).read_bytes()
    assert "Choose another output" in sweep(job, status=2)
    assert output(job).read_bytes() == before
