"""Both proofs and the search are safe beside other users of python-flint's one precision."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from flint import ctx

from hopper_mpi import verify
from hopper_mpi.bounds import proof as bound_proof
from hopper_mpi.bounds.certificate import Certificate
from hopper_mpi.bounds.rounding import LegendreSum, PrecisionError, precision
from hopper_mpi.local_models import proof as model_proof
from hopper_mpi.local_models.mixture import Mixture
from hopper_mpi.local_models.pairs import Nodes
from hopper_mpi.model.problem import Setup

CERTIFICATE = Certificate(Setup.TWO_LAWN, [(n / 41, 1.0) for n in range(1, 9)], 1.0, 5000, [])
MIXTURE = Mixture(0.0, np.ones(1), np.ones((1, 2, 4, 16), np.int8))


@pytest.fixture
def claims(tmp_path):
    """Write both files, each claiming `excess` more than it proves."""

    def write(excess=0.0):
        bound = bound_proof.implied_bound(CERTIFICATE) - excess
        visibility = model_proof.proven_visibility(MIXTURE) + excess
        paths = [tmp_path / "certificate.json", tmp_path / "model.json"]
        paths[0].write_text(replace(CERTIFICATE, bound=bound).to_json())
        paths[1].write_text(replace(MIXTURE, visibility=visibility).to_json())
        return paths

    return write


@pytest.fixture
def eager_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_true_claims_hold_in_threads(claims, eager_threads):
    paths = claims() * 20
    with ctx.workprec(20), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(verify, paths)) == [[]] * len(paths)


def test_no_thread_changes_the_precision_while_another_has_it():
    entered, seen = threading.Event(), threading.Event()

    def lower():
        with precision(20):
            entered.set()
            seen.wait()

    with ThreadPoolExecutor(1) as pool, precision(200):
        pool.submit(lower)
        entered.wait(0.1)
        bits = ctx.prec
        seen.set()
    assert bits == 200


@pytest.mark.parametrize("bits", [2, 30, 1000])
def test_true_claims_hold_at_any_precision_of_the_callers(claims, bits):
    paths = claims()
    with ctx.workprec(bits):
        assert list(map(verify, paths)) == [[], []]


@pytest.mark.parametrize("bits", [2, 30, 1000])
def test_false_claims_fail_at_any_precision_of_the_callers(claims, bits):
    paths = claims(excess=1e-15)
    with ctx.workprec(bits):
        assert all(map(verify, paths))


def test_the_caller_gets_its_precision_back(claims):
    with ctx.workprec(17):
        claims()
        assert ctx.prec == 17


def test_a_precision_that_is_lowered_during_a_proof_gives_no_verdict(claims, monkeypatch):
    path, _ = claims()
    tail = LegendreSum.tail

    def lowering(*arguments):
        ctx.prec = 10
        return tail(*arguments)

    monkeypatch.setattr(Setup, "classes", [(1, -1)])
    monkeypatch.setattr(LegendreSum, "tail", lowering)
    with pytest.raises(PrecisionError, match="leave it alone"):
        verify(path)


def test_the_search_ignores_the_callers_precision():
    wanted = Nodes(8).spectrum(MIXTURE.colours[0])
    with ctx.workprec(10):
        assert Nodes(8).spectrum(MIXTURE.colours[0]).tolist() == wanted.tolist()
