"""A ladder's temperatures and swaps: non-reversible parallel tempering in a sliding window.

Even and odd pairs swap in turn, and gaps are tuned round by round to equalise rejections (Syed,
Bouchard-Côté, Deligiannidis and Doucet 2022). Rung 0 is the hottest.
"""

from dataclasses import dataclass, field

import numpy as np

#: The share of the swaps that each gap is tuned to accept.
_TARGET_RATE = 0.45


@dataclass
class Rungs:
    temperatures: np.ndarray
    #: The replica on each rung. Replicas stay on their ranks, and trade temperatures.
    occupants: np.ndarray
    #: Each gap in log temperature, times the root of how many spins or harmonics move. The heat
    #: capacity follows that count, so this changes slowly as the window slides.
    strides: np.ndarray
    #: For each replica: 0 until it visits the top, 1 on its way down, 2 on its way back.
    legs: np.ndarray
    round_trips: int = 0
    #: For each gap, in this round: swaps tried, swaps made, and the sum of their chances.
    tally: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def new(cls, count: int, hot: float) -> "Rungs":
        strides = np.ones(count - 1)
        legs = np.zeros(count, int)
        return cls(
            np.full(count, hot), np.arange(count), strides, legs, 0, np.zeros((3, count - 1))
        )

    def swap(self, energies: np.ndarray, step: int, rng: np.random.Generator) -> None:
        """Try every other gap, given each replica's energy."""
        upper = np.arange(step % 2, len(self.strides), 2)
        cooler = 1 / self.temperatures[upper + 1] - 1 / self.temperatures[upper]
        hot = self.occupants[upper]
        cold = self.occupants[upper + 1]
        chance = np.exp(np.minimum(cooler * (energies[cold] - energies[hot]), 0))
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
            # A short round says little about one gap, so each leans on the mean of all.
            rates = (chances + 4 * chances.sum() / tried.sum()) / (tried + 4)
            rates = np.clip(rates, 1e-3, 0.8)
            # Rejections grow in proportion to a narrow gap, and acceptance decays with a wide one.
            factors = np.where(
                rates > _TARGET_RATE,
                (1 - _TARGET_RATE) / (1 - rates),
                np.log(_TARGET_RATE) / np.log(rates),
            )
            trust = tried.sum() / (tried.sum() + 4)
            self.strides = np.clip(self.strides * factors**trust, 1e-3, 8)

    def gaps(self, moving: np.ndarray) -> np.ndarray:
        """Gaps in log temperature, given how many spins or harmonics move on each rung."""
        return np.minimum(self.strides / np.sqrt(1 + (moving[1:] + moving[:-1]) / 2), 1.0)

    def lowest_top(self, hottest: float, coldest: float, moving: np.ndarray) -> float:
        """The temperature of rung 0, up to `hottest`, at which the last rung reaches `coldest`."""
        return min(hottest, coldest * np.exp(min(self.gaps(moving).sum(), 50)))

    def place(self, top: float, coldest: float, moving: np.ndarray) -> None:
        """Hang the rungs from `top`, closer than they need be if they would pass `coldest`."""
        gaps = self.gaps(moving)
        if gaps.sum() > (scratch := np.log(top / coldest)):
            self.strides = self.strides * max(scratch / gaps.sum(), 0.5)
            gaps *= scratch / gaps.sum()
        self.temperatures = top * np.exp(-np.concatenate([[0], np.cumsum(gaps)]))
