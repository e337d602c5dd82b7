"""The proof of a local model agrees with playing the model and with plain sums."""

import base64
import json
import math
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from launching import calling
from programs import scripts
from scipy.special import eval_legendre, roots_legendre

from hopper_mpi import verify
from hopper_mpi.local_models.mixture import Mixture, mixture_from
from hopper_mpi.local_models.proof import proven_visibility, spectrum
from hopper_mpi.local_models.search import mixtures
from hopper_mpi.support.team import Team

PUBLISHED = Path(__file__).parents[2] / "docs" / "local-model.json"
KRIVINE = math.pi / (2 * math.asinh(1))


@pytest.fixture(scope="module")
def model():
    """Return the search's last model on 16 rings, as JSON, with all that it proves as its claim."""
    for mixture in mixtures("quick", 1, Team()):
        if mixture.rings > 16:
            break
        last = mixture
    return json.loads(last.to_json()) | {"visibility": proven_visibility(last)}


class Players:
    """The players follow the file's strategy, from its documented layout alone."""

    def __init__(self, model):
        rings = model["rings"]
        heights, weights = (values[::-1][: rings // 2] for values in roots_legendre(rings))
        z, turn = np.meshgrid(heights, np.arange(2 * rings) * math.pi / rings, indexing="ij")
        radius = np.sqrt(1 - z * z)
        north = np.stack([radius * np.cos(turn), radius * np.sin(turn), z], -1).reshape(-1, 3)
        self.nodes = np.r_[north, -north]
        self.weights = np.tile(np.repeat(weights, 2 * rings), 2) / (4 * rings)
        self.others = np.delete(np.r_[heights, -heights], 0)
        self.shares = np.array([pair["weight"] for pair in model["pairs"]])
        self.shares /= self.shares.sum()
        self.colours = {
            party: np.array([self.read(pair[party], len(north)) for pair in model["pairs"]])
            for party in ("alice", "bob")
        }

    @staticmethod
    def read(text, count):
        bits = np.unpackbits(np.frombuffer(base64.b64decode(text), np.uint8))[:count]
        return np.r_[2.0 * bits - 1, 1 - 2.0 * bits]

    def smoothing(self, settings):
        cosines, kernel = settings @ self.nodes.T, 1.0
        for zero in self.others:
            kernel = kernel * (cosines - zero)
        kernel = self.weights * kernel**2
        return kernel / kernel[0].sum()  # All settings have one scale, as in the proof.

    def means(self, party, settings):
        """Return the means, in the shape (settings, pairs)."""
        return self.smoothing(settings) @ self.colours[party].T


def directions(rng, count):
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def test_every_mean_lies_within_one(model):
    players = Players(model)
    settings = np.r_[directions(np.random.default_rng(0), 4000), players.nodes]
    assert players.smoothing(settings).sum(axis=1) == pytest.approx(1, abs=1e-12)
    for party in ("alice", "bob"):
        assert 0.999 < np.abs(players.means(party, settings)).max() <= 1 + 1e-12


@pytest.mark.parametrize("theta", [0.0, 0.4, math.pi / 4, 1.3, 2.0, 2.9])
def test_played_at_random_it_imitates_the_noisy_singlet(model, theta):
    players, rng = Players(model), np.random.default_rng(1)
    first = directions(rng, 8000)
    sideways = np.cross(first, directions(rng, len(first)))
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    second = math.cos(theta) * first + math.sin(theta) * sideways
    products = (players.means("alice", first) * players.means("bob", second)) @ players.shares
    error = products.std() / math.sqrt(len(products))
    assert error < 6e-3
    assert products.mean() == pytest.approx(model["visibility"] * math.cos(theta), abs=4 * error)


@pytest.mark.parametrize("rings", [2, 4, 6, 10])
def test_the_spectrum_of_random_lawns_is_the_plain_sum(rings):
    rng = np.random.default_rng(rings)
    colours = rng.choice(np.array([-1, 1], np.int8), (3, 2, rings // 2, 2 * rings))
    colours[0, 1] = colours[0, 0]
    mixture = Mixture(0.0, np.array([7.0, 2.0, 0.5]), colours)
    players = Players(json.loads(mixture.to_json()))
    alice, bob = (players.colours[party] * players.weights for party in ("alice", "bob"))
    cosines, (fine, spans) = players.nodes @ players.nodes.T, roots_legendre(50)
    kernel = spans * np.prod(fine[:, None] - players.others, axis=1) ** 2
    plain = [
        np.average(eval_legendre(ell, fine), weights=kernel) ** 2
        * (2 * ell + 1)
        * np.einsum("p,pj,jk,pk", players.shares, alice, eval_legendre(ell, cosines), bob)
        for ell in range(1, 2 * rings - 2, 2)
    ]
    assert list(map(float, spectrum(mixture))) == pytest.approx(plain, abs=1e-13)
    wanted = plain[0] / (1 + KRIVINE * np.abs(plain[1:]).sum())
    assert wanted - 1e-10 < proven_visibility(mixture) <= wanted


@pytest.fixture
def check(cli, tmp_path):
    def run(model):
        (path := tmp_path / "model.json").write_text(json.dumps(model))
        status, out, err = cli("verify", path)
        return status, out + err

    return run


def with_pair(model, **fields):
    return model | {"pairs": [model["pairs"][0] | fields, *model["pairs"][1:]]}


def test_a_claim_is_false_by_the_least_excess(model, check):
    assert check(model)[0] == 0
    status, text = check(model | {"visibility": math.nextafter(model["visibility"], 1)})
    assert status == 1
    assert "proves only" in text


def test_forged_pairs_prove_less(model, check):
    first = model["pairs"][0]
    one_bit = bytearray(base64.b64decode(first["bob"]))
    one_bit[-1] ^= 1
    for forged in [
        with_pair(model, bob=base64.b64encode(one_bit).decode()),
        with_pair(model, alice=first["bob"]),
        *(with_pair(model, weight=weight) for weight in (0, 5e-324, 1.001 * first["weight"])),
        with_pair(model, weight=1.7e308),
        model | {"pairs": [pair | {"weight": 1.7e308} for pair in model["pairs"]]},
        model | {"pairs": [pair | {"weight": 5e-324} for pair in model["pairs"]]},
        model | {"pairs": model["pairs"][1:]},
    ]:
        assert check(forged)[0] == 1


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**1020])
def test_the_scale_of_the_weights_is_free(model, scale):
    pairs = [pair | {"weight": scale * pair["weight"]} for pair in model["pairs"]]
    assert proven_visibility(mixture_from(model | {"pairs": pairs})) == model["visibility"]


def test_malformed_models_and_those_past_a_limit_are_refused(model, check):
    for forged, message in [
        (model | {"state": "ghz"}, "'werner'"),
        *((model | {"rings": rings}, "limit of 256") for rings in (15, 0, 258, 16.0, True, "16")),
        (model | {"rings": 18}, "41 bytes"),
        *((model | {"pairs": pairs}, "limit of 512") for pairs in ([], {}, [{}] * 513)),
        (model | {"pairs": [1]}, "Pair 1 needs"),
        *((with_pair(model, weight=one), "weight of pair 1") for one in (-1e-9, "1", 10**400)),
        (with_pair(model, weight=math.nan), "NaN"),
        (model | {"pairs": [model["pairs"][0] | {"weight": 0}]}, "all 0"),
        *((with_pair(model, bob=text), "'bob' must be") for text in (None, "é", "AAAA")),
        *((model | {"visibility": claim}, "'visibility'") for claim in (None, -1, "0.6")),
    ]:
        status, text = check(forged)
        assert status == 2, text
        assert message.lower() in text.lower(), text


def test_the_proof_imports_no_solver():
    line = calling(
        partial(scripts.import_modules, "hopper_mpi.local_models.proof"), scripts.print_modules
    )
    modules = subprocess.check_output(line, text=True).split()
    assert not {"scipy.optimize", "highspy", "ducc0"} & set(modules)


@pytest.mark.slow
def test_the_published_model_proves_what_the_readme_says():
    assert verify(PUBLISHED) == []
    claim = json.loads(PUBLISHED.read_text())["visibility"]
    assert (
        f"{math.floor(claim * 1e6) / 1e6:.6f}" in (PUBLISHED.parents[1] / "README.md").read_text()
    )
