import json
import re

import pytest
from launching import command, output, run, searched, small_job

from hopper_mpi.api.files import load_results

pytestmark = pytest.mark.filterwarnings("ignore:.*is marginal")


@pytest.mark.slow
def test_flags_override_a_job_and_seeds_report_their_spread(tmp_path, cli):
    job, flags = (
        small_job(tmp_path),
        "--theta 0.45pi --setup antipodal --grid healpix:14 --seed 1,2,3",
    )
    assert "seed_spread" in run(command("optimize", job, *flags.split(), ranks=2))
    found = [
        searched("0.45pi", grid="healpix:14", effort="quick", seed=n).grid_probability
        for n in (1, 2, 3)
    ]
    run(
        command(
            "sweep",
            "--theta",
            "0.3pi",
            "--grid",
            "healpix:8",
            "--effort",
            "quick",
            "-o",
            tmp_path / "b.h5",
        )
    )
    row, other = json.loads(cli("analyze", output(job), tmp_path / "b.h5", "--json")[1])
    assert row["probability"] == max(found)
    assert row["seeds"] == 3
    assert row["seed_spread"] == max(found) - min(found)
    assert other["file"] == str(tmp_path / "b.h5")
    assert other["seed_spread"] is None
    assert "--seed: " in run(command("sweep", job, "--seed", "x"), status=2)


def test_a_first_run_is_quiet_and_leads_with_the_answer(tmp_path):
    job = small_job(tmp_path, theta="0.29pi", setups="antipodal", sharpen=True, bound=True)
    lines = [line for line in run(command("sweep", job)).splitlines() if "% done" not in line]
    header, row = (re.split(r"  +", line) for line in lines[-5:-3])
    assert header[1:6] == [
        "theta_over_pi",
        "probability",
        "certified_bound",
        "shape",
        "origin",
    ]
    assert row[2][:6] == "0.7237"
    assert row[4] == "7 cogs"
    assert len(lines) < 9
    assert float(row[3]) >= load_results(output(job))[0].certified_bound
