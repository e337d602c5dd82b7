from functools import partial

import pytest
from launching import calling, command, run, small_job
from programs import scripts


@pytest.mark.parametrize("imported", [[], ["IPython"]], ids=["python", "ipython"])
def test_a_command_leaves_its_process_as_it_was(tmp_path, imported):
    job = small_job(tmp_path, theta="0.3pi", setups="antipodal")
    line = calling(
        partial(scripts.import_modules, *imported), scripts.run_command_and_compare_state
    )
    run([*line, "sweep", job], env={"MPLBACKEND": "svg"})


def test_an_ascii_terminal_gets_its_message_with_escapes(tmp_path):
    line = command("plan", "--theta", "0.01pi", "--grid", "healpix:8")
    assert r"\u03b8 = 0.01\u03c0 is" in run(line, status=2, env={"PYTHONIOENCODING": "ascii"})
