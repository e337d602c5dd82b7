"""The temperatures and swaps of replica exchange: non-reversible, and in a sliding window.

A *ladder* has a replica on each *rung*, and each rung has a temperature. Rung 0 is the hottest, and
a *gap* lies between two neighbouring rungs. Even and odd gaps try swaps in turn, and after each
*round* of steps the gaps are tuned to equalise rejections (Syed, Bouchard-Côté, Deligiannidis and
Doucet 2022). A few rungs cannot span the whole range, so they cover a window of temperatures, which
the caller slides down. `ladder.py` drives this class.
"""

from dataclasses import dataclass, field

import numpy as np

#: The share of the swaps that each gap is tuned to accept. A higher one exchanges more often, over
#: a narrower window.
_TARGET_RATE = 0.45
#: The weight of the prior in tuning, as a number of swaps. More makes tuning steadier and slower.
_PRIOR_SWAPS = 4


@dataclass
class Rungs:
    """The state of a ladder, apart from its replicas. Checkpoints store its fields by name."""

    temperatures: np.ndarray
    #: The replica on each rung. Replicas stay on their ranks, and trade temperatures.
    occupants: np.ndarray
    #: Each gap in log temperature, times the root of how many spins or harmonics move. The heat
    #: capacity follows that count, so this changes slowly as the window slides.
    strides: np.ndarray
    #: For each replica: 0 until it visits the hottest rung, 1 on its way down, and 2 once it has
    #: reached the coldest and is on its way back.
    legs: np.ndarray
    #: The journeys completed from the hottest rung to the coldest and back.
    round_trips: int = 0
    #: Three rows, with a column for each gap: this round's swaps tried, its swaps made, and the sum
    #: of their acceptance probabilities.
    tally: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def new(cls, count: int, hot: float) -> "Rungs":
        """Return `count` rungs, which are all at the temperature `hot` until they are placed."""
        strides = np.ones(count - 1)
        legs = np.zeros(count, int)
        return cls(
            np.full(count, hot), np.arange(count), strides, legs, 0, np.zeros((3, count - 1))
        )

    def swap(self, energies: np.ndarray, step: int, rng: np.random.Generator) -> None:
        """Try a swap across the even gaps or the odd ones, by the parity of `step`.

        `energies` is indexed by replica. A swap is accepted with the chance min(1,
        exp((1/T_cold − 1/T_hot) · (E_cold − E_hot))). It also updates `tally`, and the `legs` from
        which round trips are counted.
        """
        upper = np.arange(step % 2, len(self.strides), 2)
        beta_gap = 1 / self.temperatures[upper + 1] - 1 / self.temperatures[upper]
        hot = self.occupants[upper]
        cold = self.occupants[upper + 1]
        chance = np.exp(np.minimum(beta_gap * (energies[cold] - energies[hot]), 0))
        made = rng.random(len(upper)) < chance
        self.occupants[upper[made]], self.occupants[upper[made] + 1] = cold[made], hot[made]
        self.tally[:, upper] += [np.ones(len(upper)), made, chance]
        top = self.occupants[0]
        bottom = self.occupants[-1]
        if top != bottom:
            self.round_trips += int(self.legs[top] == 2)
            self.legs[top] = 1
            self.legs[bottom] = 2 * (self.legs[bottom] > 0)

    def tune(self) -> None:
        """Widen the gaps that swapped too often in this round, and narrow the others."""
        tried, _, chances = self.tally
        if tried.sum():
            # A short round says little about one gap, so its rate is shrunk towards the mean.
            rates = (chances + _PRIOR_SWAPS * chances.sum() / tried.sum()) / (tried + _PRIOR_SWAPS)
            # Rates of 0 or 1 would make the next factors vanish or diverge.
            rates = np.clip(rates, 1e-3, 0.8)
            # Rejections grow in proportion to a narrow gap, and acceptance decays with a wide one.
            factors = np.where(
                rates > _TARGET_RATE,
                (1 - _TARGET_RATE) / (1 - rates),
                np.log(_TARGET_RATE) / np.log(rates),
            )
            trust = tried.sum() / (tried.sum() + _PRIOR_SWAPS)
            self.strides = np.clip(self.strides * factors**trust, 1e-3, 8)

    def gaps(self, moving: np.ndarray) -> np.ndarray:
        """Return the gaps in log temperature: stride / √(1 + moving), and at most 1.

        `moving` is how many spins or harmonics move on each rung. A gap takes the mean of its two.
        """
        return np.minimum(self.strides / np.sqrt(1 + (moving[1:] + moving[:-1]) / 2), 1.0)

    def lowest_top(self, hottest: float, coldest: float, moving: np.ndarray) -> float:
        """Return the T of rung 0, up to `hottest`, at which the last rung reaches `coldest`.

        Callers slide the window down to this by the last round. `moving` is as in `gaps`.
        """
        # The cap of 50 keeps the exponential from overflowing.
        return min(hottest, coldest * np.exp(min(self.gaps(moving).sum(), 50)))

    def place(self, top: float, coldest: float, moving: np.ndarray) -> None:
        """Set the temperatures, with rung 0 at `top` and the others at their `gaps` below it.

        If the last rung would fall below `coldest`, all gaps are narrowed to end there. Callers do
        this before each round, to slide the window. `moving` is as in `gaps`.
        """
        gaps = self.gaps(moving)
        if gaps.sum() > (span := np.log(top / coldest)):
            # The strides remember the narrowing, but shrink by at most a half at once.
            self.strides = self.strides * max(span / gaps.sum(), 0.5)
            gaps *= span / gaps.sum()
        self.temperatures = top * np.exp(-np.concatenate([[0], np.cumsum(gaps)]))
