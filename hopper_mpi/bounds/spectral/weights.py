"""Choosing a spectral inequality's weights, as the dual prices of a linear program.

The inequality says that Σ w × power ≤ most for every lawn, where the sum is over *bands*: degrees
of spherical harmonics, of one lawn or of the sum or difference of two. Bands with w > 0 are
*rewarded*. `certify` asks for weights that would lower the greatest correlation C(θ) which its
linear program over spectra (`program`) allows.

That program gains a share for each known *soft lawn*, which has values from −1 to 1. A spectrum may
have no more power than some mixture of those lawns in the rewarded bands, and no less in the
others. The prices of those rows are weights. New soft lawns then climb the weighted sum by gradient
ascent, and the best join the program. Nothing here is trusted by the proof.

A lawn is a colouring of the sphere by ±1, and `area` is its share of the sphere. In a `Program`,
`values` is the solution, whose powers start at the column 2 × `size`; `value` is the greatest C;
`fixed` is the power in degree 0; and `reached` is a C that a real lawn has. Its *cuts* are
inequalities on C that every lawn obeys. `settle` solves it, adding cuts and degrees as they are
needed. `setup.classes` lists the kinds of band that the lawns' rules allow.

C(θ) is the mean product of the colours at the two ends of a *jump*, a move of angle θ. A lower
maximum of C means a tighter bound on the grasshopper's chance of success.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopper_mpi.bounds.certificate import DEGREE, USUAL_TOP, Band, Cut
from hopper_mpi.bounds.program import INFINITY, Program, settle
from hopper_mpi.bounds.spectral.covering import Form
from hopper_mpi.bounds.spectral.nodes import degrees_of
from hopper_mpi.bounds.spectral.soft import SoftLawns

#: A band is worth rewarding only if the program puts more than this share of the power in it.
_LEAST_POWER = 0.03
#: The number of bands that are each tried as the next to reward. More try more sets, and take
#: longer.
_BRANCHES = 2
#: Weights smaller than this are the solver's noise, and are dropped.
_LEAST_WEIGHT = 1e-6
#: The soft lawns that climb from noise in each round. More are likelier to find the best.
_CLIMBS = 12
#: How many of the best of them join the program. More make it larger.
_KEPT = 4
#: Rounds end when no climb beats the known lawns' Σ w × power by this much.
_CONVERGED = 1e-4
#: The most rounds for one set of rewarded bands, which limits the time.
_ROUNDS = 16
#: Until the rounds converge, the program looks only up to this degree, to save time.
_ROUGH_DEGREE = 1000
#: Until then, it also adds cuts and degrees for only this many of its own rounds.
_ROUGH_ROUNDS = 3
#: One more rewarded band must lower the greatest C by this much, to be worth its proof.
_LEAST_GAIN = 1.5e-3


class Weighted(NamedTuple):
    """An inequality that is not yet proven, and the cuts that go with it.

    Both are for the jump with its weights scaled to Σ |weight| = 1.
    """

    weights: dict[Band, float]
    #: The greatest Σ w × power that a soft lawn was found to have.
    reached: float
    cuts: list[Cut]


def dimensions(rewarded: frozenset[Band]) -> int:
    """Return how many coefficients a proof must split: the bands', less three for rotations."""
    return sum(2 * band.degree + 1 for band in rewarded) - 3


class MixtureProgram(Program):
    """A solved program, with a row for each band, and a column for each known soft lawn."""

    def __init__(self, settled: Program, area: float) -> None:
        """Copy the degrees and cuts that the `settled` program uses, for lawns of this area."""
        setup = settled.setup
        self.area = area
        every = [Band(degree, sign) for sign in (1, -1) for degree in range(1, USUAL_TOP + 1)]
        self.bands = [band for band in every if band.kind in setup.classes]
        super().__init__(setup, settled.jump, settled.triangles.angles, settled.fixed)
        #: Each band as the program names it: its class's place, and its degree.
        self._own = own = [(setup.classes.index(band.kind), band.degree) for band in self.bands]
        powers = settled.values[2 * self.size :]
        used = [pair for pair, power in zip(settled.degrees, powers, strict=True) if power > 0]
        self.add_degrees(list(dict.fromkeys(own + used)))
        #: The columns of the bands' powers.
        self._powers = range(2 * self.size, 2 * self.size + len(own))
        for row, column in zip(self._rows, self._powers, strict=False):
            self.highs.changeCoeff(row, column, 1.0)
        self.add_cuts_of(settled)
        self._rng = np.random.default_rng(0)

    def _frame(self) -> None:
        """Add the plain program's first rows, and then empty ones for the bands and the shares."""
        super()._frame()
        #: The bands' rows, and then the one that keeps the sum of the lawns' shares within 1.
        self._rows = range(self._first_cut, self._first_cut + len(self.bands) + 1)
        self._add_rows([{} for _ in self._rows], -INFINITY, 1)
        self._first_cut += len(self._rows)

    def reward(self, rewarded: frozenset[Band]) -> None:
        """Make the mixture's power a ceiling in `rewarded` bands, and a floor in the others."""
        for row, band in zip(self._rows, self.bands, strict=False):
            self.highs.changeRowBounds(row, *(-INFINITY, 0) if band in rewarded else (0, INFINITY))

    def spectrum(self) -> dict[Band, float]:
        """Return the solution's power in each band."""
        return dict(zip(self.bands, self.values[self._powers].tolist(), strict=True))

    def weights(self) -> tuple[dict[Band, float], float]:
        """Return the weights, and the greatest Σ w × power among the known lawns.

        Both are dual prices of the last solution: of the bands' rows, and of the shares' row.
        """
        *prices, known = (-self.duals[self._rows]).tolist()
        pairs = zip(self.bands, prices, strict=True)
        return {band: w for band, w in pairs if abs(w) > _LEAST_WEIGHT}, known * (1 - self.fixed)

    def add_climbers(self, weights: dict[Band, float]) -> float:
        """Let soft lawns climb Σ w × power, and add the best. Return the greatest sum reached."""
        form = Form(weights, self.setup, self.area)
        squares = SoftLawns(form).climb(_CLIMBS, self._rng).astype(float) ** 2
        values = squares @ form.w.ravel()
        degrees = degrees_of(self.setup, form.top)
        for square in squares[np.argsort(-values, kind="stable")[:_KEPT]]:
            classes = square.reshape(degrees.shape)
            powers = [classes[n][degrees[n] == degree].sum() for n, degree in self._own]
            column = np.append(-np.array(powers) / (1 - self.fixed), 1)
            self.highs.addCol(0, 0, INFINITY, len(column), np.array(self._rows), column)
        return float(values.max())


def _weigh(program: MixtureProgram, rewarded: frozenset[Band], worth: float) -> Weighted | None:
    """Return the best weights that reward these bands, by adding soft lawns to `program`.

    Return None if the program's value rises above `worth`, or if no weight is positive. `worth` is
    the greatest C at which these bands would still repay their proof. Rounds are rough until no new
    lawn beats the known ones, and are then solved in full.
    """
    program.reward(rewarded)
    program.add_climbers({band: 1.0 if band in rewarded else -1.0 for band in program.bands})
    is_settled = False
    for left in reversed(range(_ROUNDS)):
        is_settled |= not left
        if is_settled:
            settle(program, DEGREE)
        else:
            settle(program, _ROUGH_DEGREE, _ROUGH_ROUNDS)
        weights, known = program.weights()
        if program.value > worth or max(weights.values(), default=0) <= 0:
            return None
        cuts = program.weighted_cuts(1.0)
        reached = program.add_climbers(weights)
        if is_settled and (reached < known + _CONVERGED or not left):
            break
        is_settled = reached < known + _CONVERGED
    return Weighted(weights, max(reached, known), cuts)


def weighted_inequalities(settled: Program, area: float, most: float) -> Iterator[Weighted]:
    """Yield weights for sets of rewarded bands, from the fewest `dimensions` up to `most`.

    `settled` is the solved program with cuts alone. A set grows by the bands in which its program
    still has the most power. What is yielded for one set does not depend on `most`, so a larger
    limit only adds to the list.
    """
    program = MixtureProgram(settled, area)
    powers = dict(zip(settled.degrees, settled.values[2 * settled.size :].tolist(), strict=True))
    classes = settled.setup.classes
    spectrum = {band: powers[classes.index(band.kind), band.degree] for band in program.bands}
    rewarded = frozenset[Band]()
    waiting: list[tuple[int, list[Band]]] = []
    seen = set()
    best = settled.value
    while True:
        others = sorted(set(spectrum) - rewarded, key=lambda band: (-spectrum[band], band))
        for band in others[:_BRANCHES]:
            if spectrum[band] > _LEAST_POWER and (larger := rewarded | {band}) not in seen:
                seen.add(larger)
                heapq.heappush(waiting, (dimensions(larger), sorted(larger)))
        if not waiting or waiting[0][0] > most or best - _LEAST_GAIN < settled.reached:
            return
        rewarded = frozenset(heapq.heappop(waiting)[1])
        if found := _weigh(program, rewarded, best - _LEAST_GAIN):
            best = program.value
            yield found
        spectrum = program.spectrum()
