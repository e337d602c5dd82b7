import compileall
import os
import signal
from pathlib import Path

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
os.environ.setdefault("UCX_TLS", "self,sm")  # Ranks talk through memory, and open no ports.

import pytest  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


def pytest_configure(config):
    """Where Python is told to write no bytecode, each process that tests start would compile."""
    compileall.compile_dir(Path(__file__).parent.parent / "hopper_mpi", quiet=2)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture
def cli(capsys):
    """Run a command other than `sweep` in this process. Returns its status, output and errors."""
    from hopper_mpi.cli.main import main

    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        assert "Traceback" not in err, err
        return status, out, err

    return run


@pytest.fixture(autouse=True, scope="session")
def signals_reach_sweeps():
    """Under nohup or in the background, sweeps would inherit signals that are ignored here."""
    handlers = {signal.SIGHUP: lambda *_: None, signal.SIGINT: signal.default_int_handler}
    for number, handler in handlers.items():
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, handler)
