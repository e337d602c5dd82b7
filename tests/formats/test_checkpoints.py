"""These are built from a description of the authors' source. No file of theirs has been seen."""

import h5py
import numpy as np
import pytest
from oracles import mixed_weights
from scipy.io import netcdf_file

from hopper_mpi import build_grid

HALF = build_grid("tdesign:498").points
HALF = HALF[HALF @ [0.1, 0.2, 1] > 0]
POINTS, SPINS = np.r_[HALF, -HALF], np.random.default_rng(1).integers(2, size=(249, 2), dtype="b")
LAWNS = np.r_[SPINS, 1 - SPINS].T
ANTIPODAL = {"kind": "complementary", "jump_distance": 1.0}


@pytest.fixture(params=[3, 4])
def read(request, load, tmp_path):
    def run(facts, spins=SPINS[:, 0], name="best_spins", flags=(), points=POINTS, status=0):
        np.savetxt(tmp_path / "points.txt", points)
        if request.param == 3:
            with netcdf_file(tmp_path / "a.nc", "w") as file:
                for axis, size in zip("ij", spins.shape, strict=False):
                    file.createDimension(axis, size)
                file.createVariable(name, "b", tuple("ij"[: spins.ndim]))[:] = spins
                for key, value in facts.items():
                    setattr(file, key, np.float64(value) if isinstance(value, float) else value)
        else:
            with h5py.File(tmp_path / "a.nc", "w") as file:
                file[name] = spins
                file.attrs.update(facts)
        return load("a.nc", "--grid", f"file:{tmp_path / 'points.txt'}", *flags, status=status)

    return run


def plain(lawns, terms, kernel="cosine"):
    landing = lawns[0] if len(lawns) == 1 else 1 - lawns[1]
    return pytest.approx(lawns[0] @ mixed_weights(POINTS, terms, kernel) @ landing, abs=1e-9)


def test_shells_are_weighted_by_their_sines(read):
    facts = {"kind": "independent", "jump_distances_json": "[1, 2]", "jump_weights_json": "[2, -1]"}
    weights = np.array([2, -1]) * np.sin([1, 2])
    terms = dict(zip((1, 2), weights / weights.sum(), strict=True))
    assert read(facts, SPINS).grid_probability == plain(LAWNS, terms)


@pytest.mark.parametrize("first", [0, 0.6])
def test_a_plain_mixture_has_its_own_probabilities(read, first):
    facts = {"kind": "independent", "objective_type": "anticorrelation"}
    facts |= {"jump_distances_json": f"[{first}, 1]", "jump_weights_json": "[300, 1]"}
    found = read(facts | {"sampling_probabilities_json": "[0.5, 0.5]"}, SPINS)
    assert found.grid_probability == plain(LAWNS, {first: 0.5, 1: 0.5})


@pytest.mark.parametrize(
    ("constraint", "spins", "setup"),
    [
        ("ANTIPODAL", SPINS[:, 0], "antipodal"),
        ("independent", SPINS, "two_lawn"),
        ("FIXED_DENSITY", LAWNS[0], "non_antipodal"),
    ],
)
@pytest.mark.parametrize("name", ["best_system", "current_system"])
def test_checkpoints_of_formats_4_to_6_give_their_setup_and_p(read, constraint, spins, setup, name):
    found = read({"constraint": constraint, "jump_distance": 1.0}, spins, name)
    assert found.setup == setup
    assert found.grid_probability == plain(LAWNS[: spins.ndim], {1: 1})


def test_a_checkpoints_kernel_is_used_and_its_score_is_compared_with_ours(read, load):
    facts = ANTIPODAL | {"kernel_kind": "gaussian", "gaussian_sigma": 0.1, "gaussian_cutoff": 5.0}
    exact = plain(LAWNS[:1], {1: 1}, "gaussian:0.1rad")
    assert read(facts | {"best_probability": float(exact.expected)}).grid_probability == exact
    assert "differs" not in load.warnings
    read(facts | {"best_probability": float(exact.expected) + 1e-4})
    assert "differs from ours" in load.warnings


def test_a_checkpoint_that_is_refused_has_the_cause_named(read):
    for facts, spins, message in [
        ({"kind": "euclidean"}, LAWNS[0], "in the plane"),
        ({"constraint": "fixed-density", "geometry": "euclidean"}, LAWNS[0], "in the plane"),
        (ANTIPODAL | {"kernel_custom": 1}, SPINS[:, 0], "custom kernel"),
        (ANTIPODAL | {"kernel_kind": "exact"}, SPINS[:, 0], "exact kernel, which we lack"),
    ]:
        assert message in read(facts, spins, status=2)
    assert "4 sites" in read(ANTIPODAL, points=POINTS[np.r_[1, 0, 2:498]], status=2)
    assert read(ANTIPODAL | {"kernel_custom": "True"}, flags=["--kernel", "cosine"]).theta == 1


def test_a_fixed_density_is_an_area(read):
    result = read(ANTIPODAL | {"kind": "fixed-density"}, np.arange(498) < 166)
    assert result.setup == "non_antipodal"
    assert result.area == pytest.approx(1 / 3, abs=1e-9)


def test_chords_are_converted_and_other_metrics_refused(read):
    facts = ANTIPODAL | {"jump_distance": 1.5}
    assert read(facts | {"distance_metric": "euclidean"}).theta == pytest.approx(
        2 * np.arcsin(0.75)
    )
    assert read(facts | {"distance_metric": "geodesic"}).theta == 1.5
    assert "manhattan" in read(facts | {"distance_metric": "manhattan"}, status=2)


def test_a_raw_shell_at_zero_is_refused(read):
    facts = ANTIPODAL | {"jump_distances_json": "[0, 1]", "jump_weights_json": "[1, 1]"}
    assert "smooths" in read(facts, status=2)


def test_a_gaussians_cutoff_is_in_units_of_sigma(read, load):
    read(ANTIPODAL | {"kernel_kind": "gaussian", "gaussian_sigma": 0.4, "gaussian_cutoff": 2.0})
    assert "cut at 2σ" in load.warnings
