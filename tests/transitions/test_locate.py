"""The logic is tested alone, on fixed families of bands whose P is a plain Legendre sum."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy.optimize import brentq

from hopper_mpi.analysis.regimes import Regime, ShapeKind
from hopper_mpi.outlines.outline import Origin, ScoredOutline
from hopper_mpi.transitions.locate import OutOfWork, Shape, Survey


def bands(count):
    """Return P as a function of θ/π, for the given number of bands of equal width."""
    values = legendre.legvander(np.cos(np.arange(1, count) * math.pi / count), 401)
    sums = (-1.0) ** np.arange(count - 1) @ values
    power = np.append(0, (sums[2:] - sums[:-2]) ** 2 / (2 * np.arange(1, 401) + 1))
    return lambda angle: 0.5 + 0.5 * legendre.legval(math.cos(angle * math.pi), power)


FOUR, SIX = bands(4), bands(6)
ROOT = brentq(lambda angle: FOUR(angle) - SIX(angle), 0.65, 0.8, xtol=1e-10)
LOW, HIGH = round(ROOT - 0.007, 3), round(ROOT + 0.01, 3)


class Families:
    """`ends` says which family a shape falls into at an angle."""

    is_divided = True

    def __init__(self, curves, ends=lambda name, angle: name, limit=4):
        self.curves, self.ends, self.limit, self.searched = curves, ends, limit, []

    def shape(self, name, angle):
        amplitudes = np.eye(3)[list(self.curves.values()).index(self.curves[name])]
        sharp = ScoredOutline(None, self.curves[name](angle), name, Origin.GRID)
        return Shape(angle, sharp, self.kind(name), amplitudes)

    def kind(self, name):
        return ShapeKind(Regime.STRIPES, 1 + list(self.curves).index(name))

    def best(self, angle):
        return self.shape(max(self.curves, key=lambda name: self.curves[name](angle)), angle)

    def check_work(self):
        if len(self.searched) >= self.limit:
            raise OutOfWork

    def follow(self, moves, finely):
        return [self.shape(self.ends(shape.sharp.name, angle), angle) for shape, angle in moves]

    def search(self, angle):
        self.check_work()
        self.searched.append(angle)
        return self.best(angle)

    def rows(self, low=LOW, high=HIGH):
        found = Survey(self.best(low), self.best(high), self).run()
        return [(kind, a.sharp.name, b.sharp.name, a.angle, b.angle) for kind, a, b in found]


def is_crossing_at(row, root):
    return row[0] == "crossing" and row[3] <= root <= row[4] <= row[3] + 1e-4


@pytest.mark.parametrize("gap", [(LOW, HIGH), (0.66, 0.79), (round(ROOT - 2e-5, 6), HIGH)])
def test_a_crossing_is_bracketed_and_searched(gap):
    families = Families({"four": FOUR, "six": SIX})
    (row,) = families.rows(*gap)
    assert is_crossing_at(row, ROOT)
    assert row[1:3] == ("four", "six")
    assert set(row[3:]) & set(families.searched)


def test_a_third_shape_splits_the_gap():
    def third(angle):
        return (
            FOUR(ROOT)
            + 4e-4
            - 30 * (angle - ROOT) ** 2
            + (FOUR(angle) + SIX(angle)) / 2
            - FOUR(ROOT)
        )

    first, second = Families({"four": FOUR, "third": third, "six": SIX}).rows()
    assert is_crossing_at(first, brentq(lambda angle: FOUR(angle) - third(angle), LOW, ROOT))
    assert is_crossing_at(second, brentq(lambda angle: SIX(angle) - third(angle), ROOT, HIGH))
    assert first[1:3] == ("four", "third")
    assert second[1:3] == ("third", "six")


def test_a_search_that_only_polishes_a_shape_is_no_third_one():
    class Polishing(Families):
        def search(self, angle):
            shape = super().search(angle)
            sharp = replace(shape.sharp, probability=shape.probability + 5e-6, origin=Origin.START)
            return replace(shape, sharp=sharp)

    families = Polishing({"four": FOUR, "six": SIX})
    ((kind, low, high),) = Survey(families.best(LOW), families.best(HIGH), families).run()
    assert is_crossing_at((kind, low.kind, high.kind, low.angle, high.angle), ROOT)
    assert len(families.searched) == 1
    assert Origin.START in (low.sharp.origin, high.sharp.origin)


def test_the_end_of_a_branch_is_no_crossing():
    def ends(name, angle):
        return "four" if angle < ROOT - 0.001 else "six" if angle > ROOT + 0.002 else name

    (row,) = Families({"four": FOUR, "six": SIX}, ends).rows()
    assert is_crossing_at(row, ROOT)


def test_one_family_under_two_names_is_continuous_and_costs_no_search():
    families = Families({"a": FOUR, "b": FOUR}, lambda _, angle: "ab"[angle > ROOT])
    low, high = families.shape("a", LOW), families.shape("b", HIGH)
    assert Survey(low, high, families).run() == [("continuous", low, high)]
    assert families.searched == []


def test_what_the_work_does_not_reach_is_unresolved():
    assert Families({"four": FOUR, "six": SIX}, limit=0).rows() == [
        ("unresolved", "four", "six", LOW, HIGH)
    ]
    assert Families({"four": FOUR}).rows(0.03, 0.04)[0][0] == "unresolved"
    assert Families({"four": FOUR}).rows(0.03, 0.0301) == []


def test_no_transition_is_sought_among_labyrinths():
    families = Families({"four": FOUR}, ends=None)
    families.kind = lambda _: ShapeKind(Regime.LABYRINTH)
    assert families.rows(0.48, 0.52) == []


@pytest.mark.parametrize(
    ("kind", "is_same"),
    [
        (ShapeKind(Regime.COGWHEEL, 41), True),
        (ShapeKind(Regime.COGWHEEL, 41, teeth=123), True),
        (ShapeKind(Regime.COGWHEEL, 43), False),
    ],
)
def test_low_cogs_of_another_count_are_another_shape_whatever_the_words(kind, is_same, monkeypatch):
    monkeypatch.setattr(ShapeKind, "__str__", lambda _: "a shape")
    wheel = Shape(0.05, None, ShapeKind(Regime.COGWHEEL, 41), np.ones(3))
    assert wheel.resembles(replace(wheel, kind=kind)) == is_same
