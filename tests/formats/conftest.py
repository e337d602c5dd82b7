import pytest

from hopper_mpi import load_results


@pytest.fixture
def load(cli, tmp_path):
    def run(name, *flags, status=0):
        (tmp_path / "out.h5").unlink(missing_ok=True)
        found, _, err = cli("import", tmp_path / name, *flags, "-o", tmp_path / "out.h5")
        assert found == status, err
        run.warnings = err
        return err if status else load_results(tmp_path / "out.h5")[0]

    return run
