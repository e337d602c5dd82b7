"""Step 1 of an inequality's proof says that every lawn has a copy in the frame."""

import itertools

import numpy as np
import pytest
from harmonics import even_points, of_degree
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from hopper_mpi.bounds.certificate import Band
from hopper_mpi.bounds.spectral.frame import frame_for
from hopper_mpi.model.problem import Setup

POINTS = even_points(400)
CASES = [
    ("antipodal", 0.5, [1]),
    ("antipodal", 0.5, [5]),
    ("antipodal", 0.5, [1, 3]),
    ("antipodal", 0.5, [3, 1]),
    ("two_lawn", 0.5, [-1, 1]),
    ("two_lawn", 0.5, [-1, 3]),
    ("two_lawn", 0.5, [3, -1]),
    ("non_antipodal", 0.5, [2]),
    ("non_antipodal", 0.5, [1, 2]),
    ("non_antipodal", 0.5, [4, 1]),
    ("non_antipodal", 0.3, [2]),
    ("non_antipodal", 0.3, [1, 4]),
    ("non_antipodal", 0.3, [4, 3]),
]


def moved(c, matrix):
    """Return the coefficients of x → f(matrix x)."""
    degree = len(c) // 2
    values = c @ of_degree(degree, POINTS @ matrix.T)
    return np.linalg.lstsq(of_degree(degree, POINTS).T, values)[0]


def to_the_top(c):
    """Return a rotation that takes the north pole to the highest point."""
    degree = len(c) // 2

    def depth(x):
        return -c @ of_degree(degree, x / np.linalg.norm(x))

    start = POINTS[np.argsort(c @ of_degree(degree, POINTS))[-3:]]
    top = min((minimize(depth, x, tol=1e-10) for x in start), key=lambda found: found.fun).x
    return Rotation.align_vectors(top / np.linalg.norm(top), [0, 0, 1])[0].as_matrix()


def copies(parts, bands, setup, area):
    """List the copies under the lawns' symmetries whose first band is highest at the pole."""
    changes = [lambda band: 1, lambda band: (-1) ** band.degree]  # The second is x → −x.
    if setup is Setup.TWO_LAWN:
        changes.append(lambda band: band.sign)  # This swaps the lawns.
    turned = next((n for n, band in enumerate(bands) if n or band.degree > 1), 0)
    k = bands[turned].degree
    for change, colour in itertools.product(changes, (1, -1) if area == 0.5 else (1,)):
        signed = [c * colour * change(band) for c, band in zip(parts, bands, strict=True)]
        top = to_the_top(signed[0])
        wave = moved(signed[turned], top)
        phase = np.arctan2(wave[0], wave[-1])
        for turns, mirror in itertools.product(range(k), (1, -1)):
            about_z = Rotation.from_rotvec([0, 0, (phase + 2 * np.pi * turns) / k]).as_matrix()
            yield np.concatenate(
                [moved(c, top @ about_z @ np.diag([1, mirror, 1])) for c in signed]
            )


@pytest.mark.parametrize(("setup", "area", "signed"), CASES)
def test_any_lawn_has_a_copy_in_the_frame(setup, area, signed):
    setup, bands = Setup(setup), [Band(abs(n), int(np.sign(n))) for n in signed]
    frame = frame_for(bands, setup, area)
    rng = np.random.default_rng(3)

    def is_inside(c):
        c = np.append(c, [2 * area - 1] * (setup is Setup.NON_ANTIPODAL))
        in_the_box = (frame.low - 1e-5 <= c).all() and (c <= frame.high + 1e-5).all()
        return in_the_box and not frame.rules_out(c[None] - 1e-5, c[None] + 1e-5)[0]

    for _ in range(6):
        parts = [rng.normal(size=2 * band.degree + 1) for band in bands]
        parts = [0.8 * c / np.linalg.norm(c) for c in parts]
        assert any(map(is_inside, copies(parts, bands, setup, area)))


def test_a_box_is_ruled_out_only_if_all_of_it_is_higher_elsewhere_than_at_the_pole():
    frame = frame_for([Band(3, 1)], Setup.ANTIPODAL, 0.5)
    low = np.array([[0, 0, 0, 0.0, 0, 0, 0.5], [0, 0, 0, 0.0, 0, 0, 0.5]])
    high = np.array([[0, 0, 0, 0.1, 0, 0, 0.6], [0, 0, 0, 0.9, 0, 0, 0.6]])
    assert frame.rules_out(low, high).tolist() == [True, False]
