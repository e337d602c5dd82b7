import pytest
from launching import (
    command,
    output,
    run,
    small_job,
    sweep,
)

ONE = {"theta": "0.3pi", "setups": "antipodal"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    job = small_job(tmp_path_factory.mktemp("habits"), **ONE)
    sweep(job)
    return output(job)


@pytest.mark.slow
def test_plot_settings_change_nothing(results, tmp_path, cli):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.size: 30\nsavefig.bbox: tight")
    env = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", "MATPLOTLIBRC": str(tmp_path)}
    run(command("export", results, "-o", tmp_path / "theirs.png"), env=env)
    cli("export", results, "-o", tmp_path / "ours.png")
    assert (tmp_path / "theirs.png").read_bytes() == (tmp_path / "ours.png").read_bytes()
