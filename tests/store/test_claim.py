import json
import os
import time

import pytest

from hopper_mpi import InputError
from hopper_mpi.store import claim
from hopper_mpi.support.errors import StorageError


def test_a_claim_from_another_host_holds_only_while_its_heartbeat_lasts(tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "HEARTBEAT", 0.02)
    monkeypatch.setattr(claim, "_GRACE", 0.1)
    monkeypatch.setattr(claim, "_is_local", lambda _: False)
    first = claim.Claim(tmp_path)
    with pytest.raises(InputError, match="Another sweep"):
        claim.Claim(tmp_path)
    first.release()
    first.path.write_text(json.dumps({"host": "elsewhere", "pid": 1, "time": time.time()}))
    monkeypatch.setattr(claim, "SILENCE", 0.3)
    second = claim.Claim(tmp_path)
    with pytest.raises(StorageError, match="lost its claim"):
        first.check()
    second.release()


def test_a_reused_process_id_holds_no_claim(tmp_path):
    first = claim.Claim(tmp_path)
    held = claim.live_claim(tmp_path)
    first.release()
    first.path.write_text(json.dumps(held | {"pid": 1}))
    assert held["pid"] == os.getpid()
    assert claim.live_claim(tmp_path) is None


def test_a_waiter_never_evicts_the_next_holder(tmp_path, monkeypatch):
    first, holders, wait = claim.Claim(tmp_path), [], claim._wait_for_end

    def overtaken(folder, number):
        monkeypatch.setattr(claim, "_wait_for_end", wait)
        first.release()
        holders.append(claim.Claim(tmp_path))

    monkeypatch.setattr(claim, "_GRACE", 0.1)
    monkeypatch.setattr(claim, "_wait_for_end", overtaken)
    with pytest.raises(InputError, match="Another sweep"):
        claim.Claim(tmp_path)
    holders[0].check()
    holders[0].release()
