"""Steps 2 and 4 of an inequality's proof agree with closed forms and resist cheating guides."""

from fractions import Fraction

import numpy as np
import pytest
from harmonics import climbed, coefficients, even_points, field, left_side
from launching import Recorder

from hopper_mpi.bounds.certificate import Band, Inequality
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.bounds.spectral.covering import Boxes, Form, Multipliers, Proposal, cover, halves
from hopper_mpi.bounds.spectral.guide import Guide
from hopper_mpi.bounds.spectral.proving import cold, prove, root
from hopper_mpi.model.problem import Setup
from hopper_mpi.store.workspace import unpack

DIPOLE = {Band(1, 1): 1.0}
MIXED = {
    Setup.ANTIPODAL: {Band(3, 1): 0.2, Band(1, 1): -0.5, Band(5, 1): -0.3},
    Setup.TWO_LAWN: {Band(1, -1): 0.2, Band(3, 1): 0.1, Band(3, -1): -0.5, Band(1, 1): -0.3},
    Setup.NON_ANTIPODAL: {Band(2, 1): 0.2, Band(1, 1): 0.1, Band(4, 1): -0.5, Band(3, 1): -0.3},
}
#: Each has its greatest left side. A cap of area a has the power 12 a² (1 − a)² in degree 1.
CLOSED_FORMS = [
    ("antipodal", 0.5, DIPOLE, 3 / 4),
    ("two_lawn", 0.5, {Band(1, -1): 2.0}, 3 / 2),
    ("two_lawn", 0.5, {Band(1, 1): 1.0, Band(1, -1): 0.5}, 3 / 4),
    ("non_antipodal", 0.3, DIPOLE, 12 * 0.21**2),
    ("non_antipodal", 0.8, DIPOLE, 12 * 0.16**2),
    ("non_antipodal", 0.5, {Band(2, 1): 1.0}, 45 / 64),  # The best lawn is two caps.
]


@pytest.mark.parametrize(("setup", "area", "weights", "greatest"), CLOSED_FORMS)
def test_an_inequality_just_above_a_closed_form_is_proven(setup, area, weights, greatest):
    assert 0 < prove(Inequality(weights, greatest * 1.01), Setup(setup), area) < 2000


@pytest.mark.parametrize(("setup", "area", "weights", "greatest"), CLOSED_FORMS)
def test_an_inequality_just_below_a_closed_form_is_refused(setup, area, weights, greatest):
    with pytest.raises(FalseClaim):
        prove(Inequality(weights, greatest * (1 - 1e-6), 3000), Setup(setup), area)


def test_an_inequality_with_no_reward_holds_down_to_zero():
    assert prove(Inequality({Band(1, 1): -1.0}, 0.0), Setup.ANTIPODAL, 0.5) == 0
    with pytest.raises(FalseClaim):
        prove(Inequality({Band(1, 1): -1.0}, -1e-300), Setup.ANTIPODAL, 0.5)


def test_a_true_inequality_is_not_proven_in_fewer_boxes_than_it_needs():
    count = prove(Inequality(DIPOLE, 0.752), Setup.ANTIPODAL, 0.5)
    with pytest.raises(FalseClaim, match="not proven in"):
        prove(Inequality(DIPOLE, 0.752, count - 1), Setup.ANTIPODAL, 0.5)


@pytest.mark.parametrize("setup", Setup)
def test_no_lawn_in_a_box_is_above_its_bound_even_with_the_best_multipliers(setup):
    """The lawn is the one that the multipliers favour, so the bound is nearly met."""
    weights = MIXED[setup]
    form = Form(weights, setup, 0.5)
    lawns = climbed(weights, setup.layers, 0.5, np.random.default_rng(4), count=8000)
    y = np.zeros(form.w.shape)
    for band, w in weights.items():
        orders = np.arange(-band.degree, band.degree + 1)
        y[setup.classes.index(band.kind), orders, band.degree // 2] = w * coefficients(lawns, *band)
    if setup is Setup.NON_ANTIPODAL:
        y[1, 0, 0] = -np.median(field(lawns, weights))
    c = np.array([[coefficients(lawns, *band)[band.degree + m] for band, m in form.frame.labels]])
    multipliers = Multipliers(y[None], np.zeros((1, len(form.frame.rows))))
    (bound,) = form.bound(multipliers, c - 1e-3, c + 1e-3, 192)
    assert 0 < bound - left_side(lawns, weights) < 2e-3


def test_the_terms_of_a_box_are_just_above_their_exact_sum():
    form, rng = Form(MIXED[Setup.ANTIPODAL], Setup.ANTIPODAL, 0.5), np.random.default_rng(5)
    y = rng.normal(size=(20, *form.w.shape)).astype(np.float32)
    prices = rng.random((20, len(form.frame.rows))) / 100
    low, high = np.sort(rng.uniform(-1, 1, (2, 20, 7)), axis=0)
    exact = np.frompyfunc(lambda x: Fraction(float(x)), 1, 1)
    flat, w = exact(y.reshape(20, -1)), exact(form.w.ravel())
    slopes = flat[:, form.boxed] + exact(prices) @ exact(form.frame.rows)
    ends = [w[form.boxed] * c**2 - 2 * slopes * c for c in (exact(low), exact(high))]
    total = np.maximum(*ends).sum(axis=1) - (flat[:, w < 0] ** 2 / w[w < 0]).sum(axis=1)
    excess = exact(form.conjugate(Multipliers(y, prices), low, high)) - total
    assert all(0 < value < 1e-9 for value in excess)


class Cheat:
    """This guide makes a `change` to its proposals, and has all of them checked."""

    def __init__(self, form, change):
        self.form, self.change = form, change

    def propose(self, boxes, most):
        count = len(boxes.low)
        y = np.zeros((count, *self.form.w.shape), np.float32)
        multipliers = Multipliers(y, np.zeros((count, len(self.form.frame.rows))))
        axes = np.argmax(boxes.high - boxes.low, axis=1)
        cuts = (boxes.low + boxes.high)[np.arange(count), axes] / 2
        return self.change(Proposal(multipliers, np.zeros(count), axes, cuts, boxes.hints))


def with_multipliers(y, price):
    def change(proposal):
        proposal.multipliers.y[:] = y
        proposal.multipliers.prices[:] = price
        return proposal

    return change


def test_a_multiplier_of_a_degree_with_no_weight_is_ignored():
    """Such a multiplier would cost nothing, and here it would cancel a part of the field."""
    form = Form({Band(3, 1): 1.0}, Setup.ANTIPODAL, 0.5)
    y = np.zeros((2, *form.w.shape), np.float32)
    y[:, 0, 0, 1] = 0.8
    y[1, 0, 0, 0] = 0.2
    low, high = root(form).repeat(2, axis=0).swapaxes(0, 1)
    honest, cheating = form.bound(
        Multipliers(y, np.zeros((2, len(form.frame.rows)))), low, high, 64
    )
    assert cheating == pytest.approx(honest, abs=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        with_multipliers(np.nan, 0),
        with_multipliers(np.inf, 0),
        with_multipliers(3e38, 0),
        with_multipliers(0, -1e3),
        with_multipliers(0, np.inf),
        lambda proposal: proposal._replace(cuts=proposal.cuts + np.nan),
        lambda proposal: proposal._replace(cuts=proposal.cuts + 5),
        lambda proposal: proposal._replace(axes=proposal.axes[:, None]),
    ],
)
def test_no_guide_can_close_the_box_of_a_lawn_that_breaks_the_inequality(change):
    form = Form({Band(3, 1): 1.0}, Setup.ANTIPODAL, 0.5)
    z = even_points(20_000)[:, 2]
    c = np.zeros(7)
    c[3] = coefficients(np.sign(5 * z**3 - 3 * z)[None], 3, 1)[3]
    with np.errstate(all="ignore"):
        _, stack = cover(form, cold(root(form)), c[3] ** 2 - 0.01, Cheat(form, change), 1000)
    assert any(((boxes.low <= c) & (c <= boxes.high)).all(axis=1).any() for boxes in stack)


def test_the_halves_of_an_open_box_hold_every_point_of_it_that_is_in_the_frame():
    form = Form(MIXED[Setup.ANTIPODAL], Setup.ANTIPODAL, 0.5)
    points = np.random.default_rng(6).uniform(form.frame.low, form.frame.high, (4000, 7))
    points = points[(points @ form.frame.rows.T <= 0).all(axis=1)]
    boxes = cold(root(form))
    for _ in range(9):
        boxes, _ = halves(form, Boxes(*boxes), -1e9, Guide(form))
    holders = ((boxes.low[:, None] <= points) & (points <= boxes.high[:, None])).all(axis=2)
    assert len(points) > 20
    assert (holders.sum(axis=0) == 1).all()


def test_the_checkpoint_of_a_finished_proof_does_not_prove_a_tighter_inequality():
    prove(Inequality(DIPOLE, 0.8), Setup.ANTIPODAL, 0.5, team := Recorder())
    with pytest.raises(FalseClaim):
        prove(Inequality(DIPOLE, 0.7), Setup.ANTIPODAL, 0.5, saved=unpack(team.saved[-1]))
