"""From what a regime knows to a recipe: how the work is shared out, in all regimes alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hopper_mpi.grids.grid import spacing
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import Setup
from hopper_mpi.model.theory import signed_gains
from hopper_mpi.search.landscape import Landscape
from hopper_mpi.search.recipe import Recipe
from hopper_mpi.search.soft.populations import Annealer, Symmetry
from hopper_mpi.search.soft.rounds import USUAL_CONTEST, Contest, SoftSearch
from hopper_mpi.search.starts import Formula
from hopper_mpi.search.tempering.ladder import Schedule


class Ramp(NamedTuple):
    """A number that grows with the graininess, between two limits."""

    offset: float
    slope: float
    least: float = 0.0
    most: float = math.inf

    def at(self, graininess: float) -> float:
        return min(self.most, max(self.least, self.offset + self.slope * graininess))


#: Soft lawns hold degrees up to this multiple of the pattern's, within these limits.
_HARMONICS, _FEWEST_DEGREES, _MOST_DEGREES = 3, 40, 200
#: The gains' next lobe ends at this multiple. Without it, soft lawns misjudge labyrinths by 1e-4.
NEXT_LOBE = 5.3
#: A soft anneal's least steps. It gets one more for so many `start_sweeps`, up to the most.
_SOFT_STEPS, _SWEEPS_A_STEP, _SWEEPS_A_FINE_STEP, _MOST_SWEEPS = 40, 8, 3, 500
#: The share of `finalists` that go on to the grid: fewer where soft lawns foretell it well.
_FINALISTS = Ramp(-0.2, 4.5, 0.1, 1)
#: The share of `start_sweeps` for a start that has its shape. Its offset is this over the sites.
_SETTLING, _SETTLING_SITES = Ramp(0, 0.3, most=0.5), 3000
#: `Recipe.warm` over the critical temperature.
_WARM = Ramp(0, 1.2, least=0.05)
#: The multiple of the preset's sweeps on each rung; and on a small grid, with its top rung over λ.
_RUNG_SWEEPS, _SMALL_RUNG_SWEEPS, _SMALL_TOP = Ramp(0, 10, 0.4, 3), 12, 0.6
#: On smooth edges a ladder's first sweeps gain all but 1e-5, so it keeps only this share. The least
#: share grows with the preset's sweeps, and is the whole at so many.
_KEPT, _KEPT_ON_ONE_EDGE, _THOROUGH = Ramp(-0.5, 4.6), 0.4, 500
#: After a solo anneal, a ladder only polishes: it is this much colder, and shorter.
_POLISH_COLDER, _POLISH_SHORTER = 40, 100
#: Random starts on the grid get this multiple of `random_work`, for at most so many a finalist.
_RANDOM_SHARE, _RANDOM_A_FINALIST = 4, 16
#: The share of the spins that flip in a sweep, over a whole anneal from a random lawn.
MELTING_FLIPS = 0.12


@dataclass(frozen=True)
class Strategy:
    """What a regime knows. The defaults suit any."""

    regime: str
    formulas: Sequence[Formula] = ()
    #: Under which to anneal soft lawns, in the order in which more work buys them.
    symmetries: Sequence[Symmetry] = ()
    #: Soft lawns get this multiple of the preset's `random_work`.
    soft_share: float = 0.15
    soft_steps: int | None = None
    contest: Contest = USUAL_CONTEST
    #: If given, soft lawns are judged with degrees up to this multiple of the pattern's.
    judging_harmonics: float | None = None
    #: Other jumps, whose soft lawns are worth bringing to this one.
    neighbours: Sequence[Jump] = ()
    #: Other jumps, under which a soft lawn's children may begin their anneals.
    detours: Sequence[Jump] = ()
    #: Whether sharp jumps favour other shapes than the grid's, which are then bred as runners-up.
    breeds_sharply: bool = False
    #: Whether a brief search takes the formulas for guesses, which compete as soft lawns.
    guesses: bool = False
    #: If it is not the landscape's own.
    wavenumber: float | None = None
    #: Edges are never warmed beyond this share of the critical temperature.
    warmest: float = 0.2
    #: The multiple of the usual work for a solo anneal.
    solo_share: float = 1
    #: The share of its sweeps that a ladder keeps, however smooth the edges are.
    least_tempering: float = 0.0


def _annealer(
    landscape: Landscape, jump: Jump, degree: int, steps: int | None, is_sharp: bool = False
) -> Annealer:
    setup, h = landscape.problem.setup, None if is_sharp else spacing(landscape.sites)
    gains = signed_gains(jump, min(degree, _MOST_DEGREES), h)
    gains[:: 2 if setup.is_antipodal else len(gains)] = 0
    best = np.abs(gains).max() if setup is Setup.TWO_LAWN else gains.max()
    gains = np.maximum(gains / max(best, 0.01 * jump.scale), -2)
    gains[0] = -0.0 if setup.is_antipodal else -1.0  # holds the area near a half
    if steps is None:
        each = _SWEEPS_A_FINE_STEP if landscape.has_many_cells else _SWEEPS_A_STEP
        steps = _SOFT_STEPS + min(landscape.settings.start_sweeps, _MOST_SWEEPS) // each
    return Annealer(setup, gains, steps, not landscape.has_many_cells and gains.max() > 0)


def _sharp_annealer(landscape: Landscape, degree: int, wavenumber: float) -> Annealer:
    own, finer = (
        _annealer(landscape, landscape.problem.jump, most, None, is_sharp=True)
        for most in (degree, max(degree, round(NEXT_LOBE * wavenumber)))
    )
    return replace(own, finer_gains=finer.gains)


def _soft_search(
    landscape: Landscape, strategy: Strategy, formulas: list[Formula], wavenumber: float
) -> SoftSearch | None:
    settings, degree = landscape.settings, max(_FEWEST_DEGREES, round(_HARMONICS * wavenumber))
    if not settings.levels or landscape.is_small or degree > 1.5 * _MOST_DEGREES:
        return None
    folds, restarts = settings.symmetry or 1, settings.random_starts or 0
    symmetries = list(strategy.symmetries) if settings.structured_starts else []
    if settings.symmetry or not (symmetries or formulas or restarts):
        symmetries = [Symmetry(folds)]
    if not (symmetries or restarts):
        return None
    home, *away = (
        _annealer(landscape, jump, degree, strategy.soft_steps)
        for jump in (landscape.problem.jump, *strategy.neighbours)
    )
    if strategy.judging_harmonics:
        finest = round(strategy.judging_harmonics * wavenumber)
        finer = _annealer(landscape, landscape.problem.jump, finest, None)
        home = replace(home, finer_gains=finer.gains)
    if strategy.detours:
        rows = [_annealer(landscape, jump, degree, None).gains for jump in strategy.detours]
        home = replace(home, detours=np.array(rows))
    work, layers = settings.random_work * strategy.soft_share, landscape.problem.setup.layers
    guessed = formulas if strategy.guesses and landscape.is_brief and folds == 1 else []
    guesses = tuple((one.name, partial(one.heights, layers)) for one in guessed)
    places = (*away, None)
    has_rivals = strategy.breeds_sharply and not settings.symmetry
    sharp = _sharp_annealer(landscape, degree, wavenumber) if has_rivals else None
    contest = strategy.contest
    return SoftSearch(home, symmetries, work, folds, restarts, places, guesses, contest, sharp)


def _random_starts(landscape: Landscape, has_formulas: bool, melting_work: float) -> int:
    settings = landscape.settings
    if settings.random_starts is not None:
        count = settings.random_starts
    elif has_formulas and settings.levels and not landscape.is_small:
        count = 0
    else:
        affordable = round(_RANDOM_SHARE * settings.random_work / melting_work)
        count = min(affordable, _RANDOM_A_FINALIST * settings.finalists)
    return count if has_formulas else max(count, 1)


def _rung_sweeps(landscape: Landscape, strategy: Strategy, graininess: float) -> float:
    usual = landscape.settings.usual_sweeps
    if landscape.is_small:
        return usual * _SMALL_RUNG_SWEEPS
    kept = min(_KEPT.at(graininess), 1 if landscape.is_patterned else _KEPT_ON_ONE_EDGE)
    kept = min(max(kept, usual / _THOROUGH, strategy.least_tempering, landscape.is_brief), 1)
    return usual * _RUNG_SWEEPS.at(graininess) * kept


def _ladder(landscape: Landscape, warm: float, work: float) -> Schedule:
    settings = landscape.settings
    if not isinstance(fixed := settings.temperatures, int):
        return Schedule(settings.rungs, fixed[0], work, fixed, settings.exchanges)
    hot = _SMALL_TOP * landscape.critical_temperature if landscape.is_small else warm
    if landscape.is_brief:
        hot, work = hot / _POLISH_COLDER, work / _POLISH_SHORTER
    return Schedule(settings.rungs, hot, work, None, settings.exchanges, landscape.is_brief)


def budget(landscape: Landscape, strategy: Strategy) -> Recipe:
    settings, cost = landscape.settings, landscape.cost
    wavenumber = strategy.wavenumber or landscape.wavenumber
    graininess = landscape.graininess(wavenumber)
    formulas = list(strategy.formulas) if settings.structured_starts else []
    soft = _soft_search(landscape, strategy, formulas, wavenumber)
    melting = settings.start_sweeps * cost.sweep(MELTING_FLIPS * cost.spins)
    share = _SETTLING._replace(offset=_SETTLING_SITES / landscape.sites).at(graininess)
    settling = settings.start_sweeps * cost.typical_sweep * share
    warm = landscape.critical_temperature * _WARM._replace(most=strategy.warmest).at(graininess)
    rung_work = (
        settings.sweeps or _rung_sweeps(landscape, strategy, graininess)
    ) * cost.typical_sweep
    solo_work = rung_work / (2 * len(landscape.problem.jump.terms)) * strategy.solo_share
    return Recipe(
        landscape,
        strategy.regime,
        soft=soft,
        soft_finalists=math.ceil(settings.finalists * _FINALISTS.at(graininess)) if soft else 0,
        formulas=[] if soft and soft.guesses else formulas,
        random_starts=0 if soft else _random_starts(landscape, bool(formulas), melting),
        melting_work=melting,
        settling_work=settling / 2 if landscape.is_brief else settling,
        warm=warm,
        solo_work=solo_work if landscape.is_brief else 0.0,
        ladders={"tempering": _ladder(landscape, warm, rung_work)},
    )
