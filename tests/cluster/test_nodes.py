"""Campaigns run across two imitated nodes, with TCP between them."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from launching import (
    brackets_of,
    checkpoints,
    finish,
    lawns_of,
    output,
    running,
    slow_job,
    small_job,
    sweep,
    wait_until,
)

SCRIPT = os.environ.get("HOPPER_TEST_NODES")

pytestmark = [pytest.mark.nodes, pytest.mark.skipif(not SCRIPT, reason="needs .ci/nodes.sh")]


@pytest.fixture
def hosts(tmp_path):
    shell = tmp_path / "ssh"
    shell.write_text(f'#!/bin/bash\nexec "{SCRIPT}" --on "$@"\n')
    shell.chmod(0o755)
    return [
        "-launcher",
        "ssh",
        "-launcher-exec",
        str(shell),
        "-localhost",
        "10.77.0.254",
        "-hosts",
        "node1:2,node2:2",
    ]


def data_link(*words):
    return subprocess.check_output(["ip", "netns", "exec", "node2", *words], text=True)


def received():
    return int(data_link("cat", "/sys/class/net/data/statistics/rx_bytes"))


@pytest.mark.parametrize("per_ladder", [1, 4])
def test_two_nodes_give_one_ranks_results(tmp_path, hosts, per_ladder):
    keys = {"theta": "0.3pi", "grid": "healpix:24", "sharpen": True, "bound": True}
    alone, job = (
        small_job(tmp_path, "alone", **keys),
        small_job(tmp_path, ranks_per_ladder=per_ladder, **keys),
    )
    sweep(alone)
    before, litter = received(), set(Path("/dev/shm").iterdir())
    assert "Ranks: 4." in sweep(job, 4, launcher=hosts)
    assert received() - before > 24 * 12 * 24**2  # The grid itself crossed the link.
    assert lawns_of(job) == lawns_of(alone)
    assert brackets_of(job) == brackets_of(alone)
    assert set(Path("/dev/shm").iterdir()) <= litter


def test_a_cut_link_is_noticed_and_resumed_from(tmp_path, hosts, cli):
    alone, job = (
        slow_job(tmp_path, name, theta=["0", "0.45pi"], stall_after="4s", ranks_per_ladder=3)
        for name in ("alone", "job")
    )
    sweep(alone)
    try:
        with running(job, 4, launcher=hosts) as process:
            wait_until(lambda: checkpoints(job))
            data_link("ip", "link", "set", "data", "down")
            # Either rank may have been silent for longer.
            assert re.search(r"rank [23] on node2", finish(process, 75))
    finally:
        data_link("ip", "link", "set", "data", "up")
    assert ("antipodal", 0) in lawns_of(job)
    assert "Points finished: 1 of 2" in cli("status", output(job))[1]
    sweep(job, 4, launcher=hosts)
    assert lawns_of(job) == lawns_of(alone)
