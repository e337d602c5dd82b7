"""What a regime tells the search: its starts, its temperatures and its amounts of work.

These defaults suit any regime. Those in `regimes/` override what they know better.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import degree_gains, signed_gains
from hopper_mpi.search.kernel.cost import Cost
from hopper_mpi.search.settings import Settings
from hopper_mpi.search.soft.contest import Contest
from hopper_mpi.search.soft.islands import Breeder, Island
from hopper_mpi.search.starts import Formula
from hopper_mpi.search.tempering.ladder import Schedule

#: On fewer sites than this, single sites decide the shape, and hot sweeps are cheap.
SMALL = 2500
#: Soft lawns hold degrees up to three times the pattern's, within these limits.
_FEWEST_DEGREES, _MOST_DEGREES = 40, 200
#: From this leading degree on, so many shapes compete that the best can only be hoped for.
MANY_CELLS = 25
#: A ladder needs so many typical sweeps on each rung to be worth its rungs.
_BRIEF = 10


@dataclass(frozen=True)
class Recipe:
    setup: Setup
    jump: Jump
    sites: int
    settings: Settings

    #: Regimes are asked whether they fit in this order.
    precedence: ClassVar[int]
    #: Soft lawns get this multiple of the preset's `random_work`.
    soft_share: ClassVar[float] = 0.15
    #: Whether a brief search takes the formulas for guesses, which compete as soft lawns.
    guesses: ClassVar[bool] = False
    #: Edges are never warmed beyond this share of the ordering temperature.
    warmest: ClassVar[float] = 0.2

    @property
    def fits(self) -> bool:
        raise NotImplementedError

    def formulas(self) -> list[Formula]:
        return []

    def islands(self) -> list[Island]:
        """The symmetries under which to breed soft lawns. With none, there is no breeding."""
        return []

    def neighbours(self) -> list[Jump]:
        """Other jumps, whose soft lawns are worth bringing to this one."""
        return []

    @property
    def wavenumber(self) -> float:
        """Of the finest feature that decides the shape: the pattern, or the cogs on one edge."""
        return self.leader + 0.5 if self.leader > 2 else 0.6 * math.tau / self.jump.radius

    @property
    def edge_share(self) -> float:
        """See `Cost`."""
        return 1.0 if self.leader > 2 else min(1, self.jump.radius)

    @cached_property
    def gains(self) -> np.ndarray:
        """What each degree is worth on this grid, from −1 to 1."""
        return degree_gains(self.setup, self.jump, spacing(self.sites)) / self.jump.scale

    @property
    def leader(self) -> int:
        return int(self.gains.argmax())

    @property
    def order(self) -> float:
        """λ, the temperature at which a pattern first appears."""
        return max(float(self.gains.max()), 0.01)

    @cached_property
    def cost(self) -> Cost:
        images = (1 + self.setup.is_antipodal) * (self.settings.symmetry or 1)
        return Cost(self.setup, self.jump, self.sites, images, self.edge_share)

    @property
    def graininess(self) -> float:
        """How far the field turns from one site to the next, in radians of its phase.

        Where this is small, edges are smooth curves that a little cooling settles.
        Where it is large, single sites matter.
        """
        return self.wavenumber * spacing(self.sites)

    @cached_property
    def starts(self) -> list[Formula]:
        return self.formulas() if self.settings.structured_starts else []

    @cached_property
    def contest(self) -> Contest | None:
        settings, degree = self.settings, max(_FEWEST_DEGREES, round(3 * self.wavenumber))
        if not settings.levels or self.sites < SMALL or degree > 1.5 * _MOST_DEGREES:
            return None
        order, restarts = settings.symmetry or 1, settings.random_starts or 0
        kinds = self.islands() if settings.structured_starts else []
        if settings.symmetry or not (kinds or self.starts or restarts):
            kinds = [Island(order)]
        if not (kinds or restarts):
            return None
        home = self._breeder(self.jump, degree)
        away = (self._breeder(jump, degree) for jump in self.neighbours())
        work = settings.random_work * self.soft_share
        guessed = self.starts if self.guesses and self.is_brief and order == 1 else []
        guests = tuple((one.name, partial(one.heights, self.setup.layers)) for one in guessed)
        return Contest(home, kinds, work, order, restarts, (*away, None), guests)

    @property
    def direct_starts(self) -> list[Formula]:
        """Those that go straight to the grid."""
        return [] if self.contest and self.contest.guests else self.starts

    def _breeder(self, jump: Jump, degree: int) -> Breeder:
        gains = signed_gains(jump, min(degree, _MOST_DEGREES), spacing(self.sites))
        gains[:: 2 if self.setup.is_antipodal else len(gains)] = 0
        best = np.abs(gains).max() if self.setup is Setup.TWO_LAWN else gains.max()
        gains = np.maximum(gains / max(best, 0.01 * jump.scale), -2)
        gains[0] = -1.0 * (not self.setup.is_antipodal)  # holds the area near a half
        quenches = self.leader < MANY_CELLS and gains.max() > 0
        return Breeder(self.setup, gains, self.soft_steps, quenches)

    @property
    def soft_steps(self) -> int:
        """In one soft anneal."""
        return 40 + min(self.settings.start_sweeps, 500) // (8 if self.leader < MANY_CELLS else 3)

    @property
    def finalists(self) -> int:
        """The most soft lawns that go on to the grid: fewer where they foretell it well."""
        return math.ceil(self.settings.finalists * min(1, 0.2 + 2 * self.graininess))

    @cached_property
    def random_starts(self) -> int:
        """On the grid itself, which is needed only where there are no soft lawns."""
        if self.contest:
            return 0
        count = self.settings.random_starts
        if count is None:
            count = min(
                round(4 * self.settings.random_work / self.melting_work),
                16 * self.settings.finalists,
            )
            count *= self.sites < SMALL or not (self.starts and self.settings.levels)
        return max(count, not self.starts)

    @property
    def melting_work(self) -> float:
        """For cooling one random start."""
        return self.settings.start_sweeps * self.cost.sweep(0.12 * self.cost.spins)

    @property
    def audition_work(self) -> float:
        """For cooling one start that has its shape already."""
        share = min(0.5, 3000 / self.sites + 0.3 * self.graininess)
        return self.settings.start_sweeps * self.cost.typical_sweep * share / (1 + self.is_brief)

    @property
    def warm(self) -> float:
        """A temperature at which edges are a site or two thick, and nothing else moves."""
        return self.order * min(self.warmest, max(0.05, 1.2 * self.graininess))

    @property
    def _rung_work(self) -> float:
        grain = 12 if self.sites < SMALL else min(3, max(0.4, 10 * self.graininess))
        return (
            self.settings.sweeps or self.settings.usual_sweeps * grain
        ) * self.cost.typical_sweep

    @property
    def is_brief(self) -> bool:
        settings = self.settings
        return settings.usual_sweeps < _BRIEF and not settings.sweeps and self.sites >= SMALL

    @property
    def solo_work(self) -> float:
        """For annealing a leading start alone, which beats a ladder too brief to mix."""
        return self._rung_work * self.is_brief / (2 * len(self.jump.terms))

    @cached_property
    def ladders(self) -> dict[str, Schedule]:
        settings, work = self.settings, self._rung_work
        fixed = None if isinstance(settings.temperatures, int) else settings.temperatures
        hot = fixed[0] if fixed else 0.6 * self.order if self.sites < SMALL else self.warm
        if self.solo_work and not fixed:  # it only polishes what that anneal leaves
            hot, work = hot / 10, work / 20
        return {"tempering": Schedule(settings.rungs, hot, work, fixed, settings.exchanges)}

    @property
    def entrants(self) -> int:
        """The most lawns that are cooled on the grid."""
        return len(self.direct_starts) + self.random_starts + self.finalists * bool(self.contest)

    @property
    def breeding_work(self) -> float:
        own = self.contest
        return own.work * bool(own.kinds) + own.restarts * own.breeder.work(1, 1) if own else 0.0

    def cooling_work(self, shaped: int, random: int = 0) -> float:
        """For building the couplings, and making and cooling so many starts."""
        work = self.cost.setting_up + (shaped + random) * self.cost.new_replica
        return work + shaped * self.audition_work + random * self.melting_work

    @cached_property
    def work(self) -> float:
        """For the whole search."""
        cooling = self.cooling_work(self.entrants - self.random_starts, self.random_starts)
        tempering = sum(schedule.total for schedule in self.ladders.values())
        return self.breeding_work + cooling + self.solo_work + tempering + self.cost.scoring
