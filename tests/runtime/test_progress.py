import os
import pty
import subprocess
import sys

import pytest
from launching import command, small_job


@pytest.mark.skipif(sys.platform != "linux", reason="mpiexec's terminal is found through /proc")
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.slow
def test_a_terminal_gets_a_bar(tmp_path, ranks):
    reader, terminal = pty.openpty()
    line, env = command("sweep", small_job(tmp_path), ranks=ranks), os.environ | {"TERM": "xterm"}
    with subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=terminal, env=env) as process:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError), os.fdopen(reader, "rb", 0) as screen:
            while True:
                shown += screen.read(4096)
    assert process.returncode == 0
    assert "━" in shown.decode()
    assert b" left" in shown
