"""The linear program over power spectra. Its dual weights on the cuts are the certificate.

Colour the sphere ±1, by whether a point is on the lawn. The mean product of the colours of two
points t apart is C(t) = Σ a_ℓ P_ℓ(cos t), with powers a_ℓ ≥ 0 that sum to 1. A jump's chance of
success rises with C(θ). So the program maximises C(θ) over the powers, subject to *cuts*, which are
inequalities Σ w C(t) ≥ −1 that every lawn obeys. `certify` runs it. Nothing here is trusted, since
`proof` works out the bound again from the weighted cuts.

The harmonics fall into *classes* (swap, parity), where parity = (−1)^ℓ, and swap is −1 for the
difference of two lawns and otherwise 1. Each class has power in some degrees, and a *tail* of all
degrees above DEGREE, held within Bernstein's bound on |P_ℓ|. Together they give C at each angle up
to π/2, and parity gives the rest. Degrees and cuts are added as they prove to be needed.

A `setup` is the rule that lawns obey: one antipodal lawn, which holds one point of each opposite
pair; two such lawns; or one lawn of any shape. A `Jump` is weighted angles, and `jump.scale` is
Σ |weight|. A `Triangle` is a cut on three points, whose `sides` index the program's angles, and
whose last point is on the lawn numbered `lawn`. A `Cut` lists its `points`, their `lawns`, and (i,
j, w) for its `pairs`.

The *lawn* is the region on which the grasshopper must land, after a *jump* of angle θ.
"""

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from hopper_mpi.bounds.certificate import DEGREE, Cut, spelled
from hopper_mpi.bounds.jitter import jump_terms
from hopper_mpi.bounds.rounding import legendre_sums, precision
from hopper_mpi.bounds.triangles import Triangle, Triangles
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.problem import Setup
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.polling import poll
from hopper_mpi.support.threads import wanted_threads

#: What HiGHS takes as no limit on a row or a column.
INFINITY = highspy.kHighsInf
#: The most rounds of solving and adding in one call of `settle`. More may tighten the bound, and
#: take longer.
_MOST_ROUNDS = 100
#: `settle` adds no more triangles after this many simplex pivots, which limits its time.
_MOST_PIVOTS = 12_000
#: `settle` adds no triangles while the value has not changed for this many rounds.
_STALLED_ROUNDS = 12
#: The most triangles that one round adds. More mean fewer rounds, each with a larger program.
_TRIANGLES_A_ROUND = 100
#: The most degrees of each class that one round adds, with the same trade.
_DEGREES_A_ROUND = 20
#: The options of HiGHS. Simplex without presolve can go on from its last basis after rows and
#: columns are added.
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_iteration_limit": 20_000,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
}


@contextlib.contextmanager
def own_pool() -> Iterator[None]:
    """Reset HiGHS's pool of threads on entry and on exit.

    A process has one pool, whose first size then holds. So we must neither inherit the pool of a
    user's own HiGHS calls, nor leave ours behind.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class SolverError(ArithmeticError):
    """HiGHS found no optimum."""


class Figure(NamedTuple):
    """A cut whose points may be at any angles, scaled so that its least value is −1.

    `cosines` and `weights` have an entry for each pair of its points.
    """

    cut: Cut
    cosines: np.ndarray
    #: Shape (classes, pairs). A pair that joins two lawns is multiplied by the class's swap.
    weights: np.ndarray


@compiled()
def _tabulate(x: np.ndarray, degrees: np.ndarray, pair: np.ndarray, table: np.ndarray) -> None:
    """Set table[row, k] = P_ℓ(x[k]) for ℓ = degrees[row], by the three-term recurrence.

    `degrees` must rise, from 1 or more. `pair`, of shape (2, len(x)), holds P₀ and P₁ at first, and
    is overwritten.
    """
    lower = pair[0]
    upper = pair[1]
    ell = 1
    for row in range(len(degrees)):
        while ell < degrees[row]:
            up = (2 * ell + 1) / (ell + 1)
            down = ell / (ell + 1)
            for k in range(len(x)):
                lower[k], upper[k] = upper[k], up * x[k] * upper[k] - down * lower[k]
            ell += 1
        for k in range(len(x)):
            table[row, k] = upper[k]


def legendre_table(cosines: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Return P_ℓ at each cosine, of shape (degrees, cosines). Each degree is 1 or more."""
    rising, places = np.unique(degrees, return_inverse=True)
    table = np.empty((len(rising), len(cosines)))
    _tabulate(cosines, rising.astype(np.int64), np.array([np.ones_like(cosines), cosines]), table)
    return table[places]


def _envelope(cosines: np.ndarray) -> np.ndarray:
    """Return min(1, √(2/(π DEGREE sin t))) at each cos t: a bound on |P_ℓ| above DEGREE."""
    return 1 / np.sqrt(np.maximum(math.pi / 2 * DEGREE * np.sqrt(np.abs(1 - cosines**2)), 1))


class Objective(NamedTuple):
    """A jump with Σ |weight| = 1, as a linear function of the spectrum.

    A jump is a weighted mix of angles. Jitter is a spread of an angle, and replaces P_ℓ(cos θ) by
    its mean λ_ℓ over that spread.
    """

    #: The terms with no jitter: θ/π, and the weight.
    exact: list[tuple[Fraction, float]]
    #: Σ weight × λ_ℓ over the other terms, up to DEGREE; and the most that it can be beyond.
    eigenvalues: np.ndarray
    tail: float
    #: The hemisphere's Σ weight × C.
    hemisphere: float

    @classmethod
    def of(cls, jump: Jump) -> "Objective":
        """Return the objective for a jump, with its weights divided by Σ |weight|."""
        terms = [(angle, weight / jump.scale) for angle, weight in spelled(jump)]
        with precision():
            exact, jittered = jump_terms(terms, jump.jitter, DEGREE)
        eigenvalues = sum((w * spectrum.values for spectrum, w in jittered), np.zeros(DEGREE + 1))
        tail = sum(abs(weight) * spectrum.tail for spectrum, weight in jittered)
        return cls(exact, eigenvalues, tail, jump.mean(lambda r: 1 - 2 * r / math.pi) / jump.scale)


class Program:
    """A HiGHS model that maximises Σ weight × C(angle), over the jump's angles.

    Its columns are, in order: C by class and angle (`size` of them); the tail's part of each
    (`size` more); and the power in each of `degrees`. Its rows are those of `_frame`, and then one
    for each of `cuts`.
    """

    def __init__(self, setup: Setup, jump: Objective, angles: list[Fraction], fixed: float) -> None:
        """Set up the model, with no degrees and no cuts yet.

        `angles` are sorted, in units of π, symmetric about π/2, and include the jump's. `fixed` is
        the power in degree 0, which the lawn's area sets. Columns hold C′, where
        C = fixed + (1 − fixed) C′.
        """
        self.setup, self.jump, self.fixed = setup, jump, fixed
        hemisphere = abs(jump.hemisphere) if setup is Setup.TWO_LAWN else jump.hemisphere
        #: A value that some lawn is known to have.
        self.reached = -math.inf if fixed else hemisphere
        #: For each cut: the least value of its sum of C′.
        self._floors = np.empty(0)
        self.triangles = Triangles(angles)
        self.classes = np.array(setup.classes)
        self.has_two_lawns = setup is Setup.TWO_LAWN
        #: The number of angles up to π/2, which is one class's columns of C.
        self.width = (len(angles) + 1) // 2
        #: The number of columns of C, over all classes.
        self.size = len(self.classes) * self.width
        self.cosines = np.cos(math.pi * np.array(angles[: self.width], float))
        self.cuts: list[Triangle | Figure] = []
        self.degrees: list[tuple[int, int]] = []
        self._known: set[tuple] = set()
        self.pivots = 0
        self.highs = highspy.Highs()
        for name, value in (_OPTIONS | {"threads": wanted_threads()}).items():
            self.highs.setOptionValue(name, value)
        self.objective = np.zeros(self.size)
        for angle, weight in jump.exact:
            for column, sign in self._entries(angles.index(angle), self.has_two_lawns):
                self.objective[column] += sign * (-weight if self.has_two_lawns else weight)
        #: The sign with which each class's power counts in C.
        self._signs = -self.classes[:, 0] if self.has_two_lawns else np.ones(len(self.classes))
        self._frame()

    def _entries(self, index: int, across: bool) -> list[tuple[int, int]]:
        """Return the (column, sign) pairs that add up to C at the angle numbered `index`.

        That is C between the two lawns if `across`, and otherwise within one.
        """
        folded = min(index, len(self.triangles.angles) - 1 - index)
        return [
            (n * self.width + folded, swap**across * (parity if index > folded else 1))
            for n, (swap, parity) in enumerate(self.classes.tolist())
        ]

    def _add_rows(self, rows: list[dict[int, float]], least: ArrayLike, most: float) -> None:
        """Add the constraints least ≤ row ≤ most. Each row maps columns to their coefficients."""
        starts = np.cumsum([0, *map(len, rows)])
        columns = np.array([column for row in rows for column in row], np.int32)
        values = np.array([value for row in rows for value in row.values()], float)
        lower, upper = (np.full(len(rows), limit, float) for limit in (least, most))
        self.highs.addRows(len(rows), lower, upper, len(values), starts[:-1], columns, values)

    def _add_cuts(self, rows: list[dict[int, float]], totals: list[float]) -> None:
        """Add rows that each say Σ w C ≥ −1. `totals` holds the Σ w of each."""
        floors = (-1 - self.fixed * np.array(totals)) / (1 - self.fixed)
        self._add_rows(rows, floors, INFINITY)
        self._floors = np.append(self._floors, floors)

    def _frame(self) -> None:
        """Add the columns of C and of its tail, and the rows that tie them to the powers.

        The rows say that C = tail + Σ power × P_ℓ, that C(0) = 1, and that the tail is within
        Bernstein's bound.
        """
        size, width = self.size, self.width
        self.highs.addVars(2 * size, np.full(2 * size, -INFINITY), np.full(2 * size, INFINITY))
        # HiGHS minimises, so the costs are negated.
        self.highs.changeColsCost(size, np.arange(size), -self.objective)
        tails = np.arange(size, 2 * size, width)
        self.highs.changeColsCost(len(tails), tails, np.full(len(tails), -self.jump.tail))
        self._add_rows([{k: 1, size + k: -1} for k in range(size)], 0, 0)
        self._add_rows([dict.fromkeys(range(0, size, width), 1)], 1, 1)
        # At angle 0 the tail's part is its whole power.
        envelope = _envelope(self.cosines)
        rows = [
            {whole + angle: sign, whole: envelope[angle]}  # ±tail ≤ envelope × that power
            for whole in range(size, 2 * size, width)
            for angle in range(1, width)
            for sign in (1, -1)
        ]
        self._add_rows(rows, 0, INFINITY)
        self._first_cut = self.highs.getNumRow()

    def add_degrees(self, degrees: list[tuple[int, int]]) -> None:
        """Add a column for the power in each (class, degree).

        A class is given by its index in `classes`.
        """
        kinds, ells = np.array(degrees).T
        rows = kinds[:, None] * self.width + np.arange(self.width)
        values = -legendre_table(self.cosines, ells)
        if figures := [n for n, cut in enumerate(self.cuts) if isinstance(cut, Figure)]:
            shares = self._figure_values([self.cuts[n] for n in figures], degrees)  # type: ignore[misc]
            rows = np.hstack([rows, np.tile(self._first_cut + np.array(figures), (len(rows), 1))])
            values = np.hstack([values, shares.T])
        zeros = np.zeros(len(rows))
        starts = np.arange(len(rows)) * rows.shape[1]
        entries = (rows.size, starts, rows.ravel(), values.ravel())
        costs = -self._signs[kinds] * self.jump.eigenvalues[ells]
        self.highs.addCols(len(rows), costs, zeros, zeros + INFINITY, *entries)
        self.degrees += degrees

    def _figure_values(self, figures: list[Figure], degrees: list[tuple[int, int]]) -> np.ndarray:
        """Return what unit power in each (class, degree) adds to each figure's sum.

        The shape is (figures, degrees).
        """
        kinds, ells = np.array(degrees).T
        table = legendre_table(np.concatenate([figure.cosines for figure in figures]), ells)
        table *= np.hstack([figure.weights for figure in figures])[kinds]
        firsts = np.cumsum([0, *(len(figure.cosines) for figure in figures[:-1])])
        return np.add.reduceat(table, firsts, axis=1).T

    def add_figures(self, cuts: list[Cut]) -> None:
        """Add a row for each cut, whose least value must be −1.

        Its angles are not among the program's, so the row acts on the powers themselves, and allows
        for the most that the tails could add.
        """
        figures = []
        for cut in cuts:
            i, j, weights = map(np.array, zip(*cut.pairs, strict=True))
            points = np.array(cut.points)
            lawns = np.array(cut.lawns)
            signs = np.where(lawns[i] != lawns[j], self.classes[:, :1], 1)
            figures.append(Figure(cut, (points[i] * points[j]).sum(axis=1), weights * signs))
        rows = []
        for figure, values in zip(figures, self._figure_values(figures, self.degrees), strict=True):
            most = float(np.abs(figure.weights[0]) @ _envelope(figure.cosines))
            tails = dict.fromkeys(range(self.size, 2 * self.size, self.width), most)
            rows.append(tails | dict(enumerate(values.tolist(), start=2 * self.size)))
        self._add_cuts(rows, [figure.weights[0].sum() for figure in figures])
        self.cuts += figures

    def _row(self, triangle: Triangle) -> dict[int, float]:
        """Return a triangle cut's coefficients, by column."""
        row: dict[int, float] = {}
        is_across = (False, triangle.lawn == 1, triangle.lawn == 1)
        for side, sign, across in zip(triangle.sides, triangle.signs, is_across, strict=True):
            for column, parity in self._entries(side, across):
                row[column] = row.get(column, 0) + sign * parity
        return {column: value for column, value in sorted(row.items()) if value}

    def add_triangles(self, most: int) -> int:
        """Add up to `most` of the most violated triangle cuts, and return their count."""
        values = self.values[: self.size].reshape(-1, self.width)
        beyond = values[:, : len(self.triangles.angles) - self.width][:, ::-1] * self.classes[:, 1:]
        values = np.hstack([values, beyond])
        same = values.sum(axis=0)
        other = (values * self.classes[:, :1]).sum(axis=0)
        same = self.fixed + (1 - self.fixed) * same
        found = [*self.triangles.violated(same, same, 0)]
        found += self.triangles.violated(same, other, 1) if self.has_two_lawns else []
        rows: list[dict[int, float]] = []
        totals: list[float] = []
        for _, triangle in sorted(found):
            row = self._row(triangle)
            key = tuple(row.items())
            if key not in self._known and self.triangles.exists(triangle):
                self._known.add(key)
                self.cuts.append(triangle)
                rows.append(row)
                totals.append(sum(triangle.signs))
                if len(rows) == most:
                    break
        if rows:
            self._add_cuts(rows, totals)
        return len(rows)

    def add_cuts_of(self, other: "Program") -> None:
        """Add the cuts that bind in another program on the same angles.

        They give the larger program of `spectral.weights` a head start. `other` must be solved.
        """
        pairs = zip(other.cuts, other._weights, strict=False)
        triangles = [cut for cut, weight in pairs if weight > 0 and isinstance(cut, Triangle)]
        rows = [self._row(triangle) for triangle in triangles]
        self._known.update(tuple(row.items()) for row in rows)
        self._add_cuts(rows, [sum(triangle.signs) for triangle in triangles])
        self.cuts += triangles
        if figures := other.tight_figures:
            self.add_figures([figure.cut for figure, _ in figures])

    def solve(self) -> None:
        """Find the optimum, with its `values` and the dual prices of the angles and the cuts."""
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.highs.clearSolver()  # a stale basis is the usual cause
            self.highs.run()
        if (status := self.highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"HiGHS ended with: {self.highs.modelStatusToString(status)}")
        self.pivots += self.highs.getInfo().simplex_iteration_count
        solution = self.highs.getSolution()
        self.values = np.array(solution.col_value)
        self.duals = duals = np.array(solution.row_dual)
        self.value = -self.highs.getObjectiveValue()
        self._slacks = np.array(solution.row_value)[self._first_cut :] - self._floors
        self._prices = -duals[: self.size]
        self._weights = duals[self._first_cut :]

    def correlations(self, cosines: np.ndarray, highest: int) -> np.ndarray:
        """Return the solution's C at these cosines, from its degrees up to `highest`.

        The first row is C within a lawn. With two lawns, a second row is C between them. `certify`
        searches this table for violated cuts on five or more points.
        """
        kinds, ells = np.array(self.degrees).T
        powers = self.values[2 * self.size :]
        used = (powers > 1e-9) & (ells <= highest)
        parts = legendre_table(cosines, ells[used]) * powers[used, None]
        across = parts * self.classes[kinds[used], :1]
        same = self.fixed + (1 - self.fixed) * parts.sum(axis=0)
        return np.array([same, across.sum(axis=0)] if self.has_two_lawns else [same])

    @property
    def tight_figures(self) -> list[tuple[Figure, float]]:
        """Return each figure whose dual weight is above 0, with that weight."""
        pairs = zip(self.cuts, self._weights, strict=False)
        return [(cut, weight) for cut, weight in pairs if isinstance(cut, Figure) and weight > 0]

    def drop_slack_cuts(self, least: float) -> None:
        """Remove the cuts whose sums exceed their lower limits by more than `least`.

        They do not affect the present optimum, and a smaller program solves faster.
        """
        loose = np.flatnonzero(self._slacks > least)
        for index in loose[::-1]:
            if not isinstance(cut := self.cuts.pop(index), Figure):
                self._known.discard(tuple(self._row(cut).items()))
        self.highs.deleteRows(len(loose), self._first_cut + loose)
        self._floors = np.delete(self._floors, loose)
        self._slacks = np.delete(self._slacks, loose)
        self._weights = np.delete(self._weights, loose)

    def wanted_degrees(self, highest: int, most: int) -> tuple[float, list[tuple[int, int]]]:
        """Return the largest reduced cost of a degree up to `highest`, and the degrees to add.

        A reduced cost is the rate at which power in that degree would raise the value. The list has
        up to `most` new (class, degree) pairs for each class, the best first.
        """
        figures = self.tight_figures
        cosines = np.concatenate([self.cosines, *(figure.cosines for figure, _ in figures)])
        gap = 0.0
        wanted = []
        have = set(self.degrees)
        for n, prices in enumerate(self._prices.reshape(-1, self.width)):
            weights = np.concatenate([prices, *(figure.weights[n] * w for figure, w in figures)])
            used = np.abs(weights) > 1e-14
            ells = np.arange(1 if self.classes[n, 1] < 0 else 2, highest + 1, 2)
            gains = legendre_sums(cosines[used], weights[used], highest)[ells]
            gains += self._signs[n] * self.jump.eigenvalues[ells]
            gap = max(gap, float(gains.max()))
            rising = np.flatnonzero(gains > 1e-8)
            best = ells[rising[np.argsort(-gains[rising], kind="stable")[:most]]].tolist()
            wanted += [(n, ell) for ell in best if (n, ell) not in have]
        return gap, wanted

    def weighted_cuts(self, scale: float) -> list[Cut]:
        """Return the cuts that bind, each multiplied by its dual weight and by `scale`.

        These are a certificate's cuts. `scale` is the jump's Σ |weight|, which `Objective` divided
        out.
        """

        def weighted(cut: Triangle | Figure, weight: float) -> Cut:
            """Return either kind of cut as a certificate's `Cut`, multiplied by `weight`."""
            if not isinstance(cut, Figure):
                return self.triangles.cut(cut, weight)
            return cut.cut.times(weight)

        pairs = zip(self.cuts, self._weights.tolist(), strict=False)
        return [weighted(cut, weight * scale) for cut, weight in pairs if weight > 1e-13]


def settle(program: Program, top: int, rounds: int = _MOST_ROUNDS) -> None:
    """Solve the program, adding triangles and degrees up to `top` until none would help.

    There are at most `rounds` rounds. Low degrees are tried first, since they are cheap to try.
    Triangles stop once the value is down to what a hemisphere has `reached`, or stays put. Many
    spectra then tie, and ruling them out one by one would take hours and prove no more.
    """
    # The highest degree tried grows tenfold whenever no triangle is added, and no reduced cost is
    # well above the solver's tolerance of 1e-8.
    highest = 1000
    values = []
    budget = program.pivots + _MOST_PIVOTS
    for step in range(rounds):
        poll()  # lets the master process answer other MPI ranks meanwhile
        program.solve()
        gap, degrees = program.wanted_degrees(highest, _DEGREES_A_ROUND)
        values.append(program.value)
        is_stuck = len(values) > _STALLED_ROUNDS and np.ptp(values[-_STALLED_ROUNDS:]) < 1e-8
        cutting = (
            program.value > program.reached + 1e-8 and not is_stuck and program.pivots < budget
        )
        # Every third round, drop the cuts with over 0.01 to spare, to keep the program small.
        if cutting and step % 3 == 2:
            program.drop_slack_cuts(0.01)
        if not (cutting and program.add_triangles(_TRIANGLES_A_ROUND)) and (
            gap < 2e-7 or not degrees
        ):
            if highest >= top:
                return
            highest *= 10
        if degrees:
            program.add_degrees(degrees)
    program.solve()
