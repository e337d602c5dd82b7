"""Every measure of one result, gathered into an `Analysis`. docs/analysis.md defines them.

A *result* is what is known for one problem: its best lawn, the region on which the grasshopper must
land, and that lawn's chance of success P. The lawn may be an *outline*, made of arcs on the sphere
itself, or a set of a grid's sites. The *bracket* runs from P up to the certified bound, which no
lawn exceeds. The command `analyze`, the report and the API's tables all use this module.

A problem's `setup` is the rule that lawns obey. An antipodal lawn holds one point of each opposite
pair, and so is a local model for a Bell test. The Bell *gap* is a quantum singlet's lead in P over
the lawns, and is *certified* if it is taken from the bound. A jump is one angle or a weighted
*mix*, and `jump.scale` is Σ |weight|. *Jitter* is a spread of its angle, and a *sharp* jump has
none. A `Row` maps the names of columns to values.

A *jump* is the grasshopper's move, of angle θ in a random direction. A *grid* is a finite set of
sites on the sphere, and a *search* is one try at finding the best lawn.
"""

from dataclasses import dataclass, field, fields
from html import escape

import numpy as np

from hopper_mpi.analysis.bell import (
    P_VALUE,
    check_test,
    checked_counts,
    evidence,
    gap,
    least_visibility,
    local_tail,
    singlet_score,
    trials_for,
)
from hopper_mpi.analysis.regimes import Regime, ShapeKind
from hopper_mpi.analysis.stored import measures_of
from hopper_mpi.model import theory
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.problem import Problem, constraints
from hopper_mpi.outlines.outline import ACCURACY, Origin
from hopper_mpi.results.bound import with_proven_bound
from hopper_mpi.results.outline import origin_of
from hopper_mpi.results.result import Result, certified_at, check_result, grid_lawn, without_outline
from hopper_mpi.results.searches import anneals_of, hits_of, seed_probabilities, seeds_of
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.tables import Row, html_table, printable, without_empty


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Analysis:
    """What `analyze` returns: an attribute for each measure of docs/analysis.md.

    Angles and lengths are in radians. A measure that does not apply is None.

    >>> import hopper_mpi as hop
    >>> hop.analyze(hop.optimise("0.29pi", grid="healpix:24", effort="quick")).shape
    '7 cogs'
    """

    # The problem.
    setup: str
    theta_over_pi: float
    area: float = HALF
    mix: str | None = None
    kernel: str = "cosine"
    symmetry: int | None = None
    # Its bracket and shape.
    probability: float
    certified_bound: float | None = None
    proven_optimal: bool | None = None
    shape: str
    origin: str | None = None
    hits: int | None = None
    anneals: int | None = None
    note: str | None = None
    certified_at: str | None = None
    sharp_probability: float | None = None
    jittered_probability: float | None = None
    grid_probability: float | None = None
    grid_shape: str | None = None
    grid: str
    hemisphere_gain: float
    # Bell tests.
    singlet_probability: float | None = None
    certified_bell_gap: float | None = None
    bell_gap: float | None = None
    least_visibility: float | None = None
    evidence_per_trial: float | None = None
    # The shape in detail.
    regime: str
    cogs: int | None = None
    teeth: int | None = None
    cog_height: float | None = None
    cog_height_sd: float | None = None
    mode: int | None = None
    mixed_modes: bool | None = None
    phase: str | None = None
    islands: int | None = None
    stripes: int | None = None
    regular_stripes: bool | None = None
    defects: int | None = None
    effective_stripes: float | None = None
    predicted_stripes: float | None = None
    bands: int | None = None
    stripe_width: float | None = None
    edge_waves: int | None = None
    # The spectrum.
    dominant_degree: int
    ell_star: int | None = None
    upper_bound: float
    spectral_probability: float
    smoothed_spectral_probability: float | None = None
    # Checks.
    seeds: int | None = None
    seed_spread: float | None = None
    grid_free_probability: float | None = None
    grid_free_error: float | None = None
    problem: Problem = field(repr=False)
    #: Only in a table over several results files: the name of this one's.
    file: str | None = field(default=None, repr=False)
    #: A unit vector in the grid's coordinates.
    axis: np.ndarray = field(repr=False)
    #: Where stripes end or fork: unit vectors, shape (defects, 3).
    defect_points: np.ndarray | None = field(default=None, repr=False)
    #: The share of the power in each degree from 0. Of two lawns, it is their mean.
    power: np.ndarray = field(repr=False)
    #: Θ of each lawn's edge at evenly spaced azimuths, and |γ_k| of each from k = 0.
    boundary: np.ndarray | None = field(default=None, repr=False)
    boundary_spectrum: np.ndarray | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        point = " ".join(filter(None, [self.setup, self.jump_text, self.variant]))
        note = f", {self.note}" if self.note else ""
        return printable(f"Analysis({point}: {self.shape}, P = {self.probability:.6f}{note})")

    def _repr_html_(self) -> str:
        """Return the measures as an HTML table, which a notebook shows."""
        table = html_table(without_empty([self.row()]), sideways=True)
        return f"<p>{escape(repr(self))}</p>{table}"

    @property
    def has_jitter(self) -> bool:
        """Whether the jump's angle has a real spread."""
        return self.problem.jump.jitter is not None

    @property
    def is_sharp(self) -> bool:
        """Whether `probability` is an outline's, with or without jitter, and not a grid's.

        `survey` prefers such an analysis, since its P is for the real sphere.
        """
        return (
            self.jittered_probability if self.has_jitter else self.sharp_probability
        ) is not None

    @property
    def variant(self) -> str:
        """Words for what makes its problem differ from the plain one, if anything does.

        They name any jitter, symmetry or unusual area, and tell problems apart in `survey`.
        """
        parts = [self.kernel] if self.has_jitter else []
        return ", ".join(parts + constraints(self.symmetry, self.area))

    @property
    def jump_text(self) -> str:
        """The jump in words. If there is a bound, it is exactly the one that is proven."""
        return self.certified_at or self.mix or f"{self.theta_over_pi:.9g}π"

    def trials(self, p_value: float = P_VALUE, visibility: float = 1.0) -> int | None:
        """Return the number of singlets of this visibility needed to reach the p-value.

        The visibility is the share of singlet in a noisy state, and the test is against any lawns.
        Return None where there is no certified gap. docs/bounds.md says what the count assumes.
        """
        check_test(p_value, visibility)
        if self.evidence_per_trial is None or self.certified_bound is None:
            return None
        nats = evidence(self.problem, self.certified_bound, visibility)
        return trials_for(nats, p_value) if nats else None

    def p_value(self, successes: int, trials: int) -> float | None:
        """The chance that the best local model succeeds this often or more, in this many trials.

        It is the exact binomial tail at the certified bound. None with no bound, and for
        `non_antipodal` lawns, which are no Bell test. docs/bounds.md says what it assumes.

        >>> import hopper_mpi as hop
        >>> chsh = hop.analyze(hop.optimise("pi/4", "two_lawn", "none", effort="quick"))
        >>> f"{chsh.p_value(196, 245):.3f}"
        '0.039'
        """
        counts = checked_counts(successes, trials)
        if self.certified_bound is None or not self.problem.setup.is_antipodal:
            return None
        return local_tail(self.problem, self.certified_bound, *counts)

    def row(self) -> Row:
        """Return the measures that fit in a table, by column.

        The axis becomes three columns, and arrays are left out.
        """
        values = vars(self) | dict(zip(_AXES, map(float, self.axis), strict=True))
        row = {name: values[name] for name in COLUMNS}
        return row | {"file": self.file} if self.file else row


#: The lawns of a result that `analyze` can measure: the values of its argument `of`.
SUBJECTS = ("outline", "grid")
#: The columns that hold the three parts of `Analysis.axis` in a table.
_AXES = ["axis_x", "axis_y", "axis_z"]
#: The columns of a full table, in order. Fields with `repr=False`, such as arrays, are left out.
COLUMNS = [f.name for f in fields(Analysis) if f.repr] + _AXES


def _bracket(result: Result) -> Row:
    """Return the columns that compare P and its bound with each other and with known values.

    Those are the P of a hemisphere or cap, and for Bell tests that of a quantum singlet.

    The lawn is proven optimal if the bound is within ACCURACY, the promised error in an outline's
    P.
    """
    problem, outline_probability = result.problem, result.outline_probability
    hemisphere = theory.plain_score(problem)
    row: Row = {"hemisphere_gain": result.probability - hemisphere}
    bound = result.certified_bound
    if outline_probability is not None:
        # An outline's P is the sum of the whole spectral series, with its tail.
        row["spectral_probability"] = outline_probability
    if outline_probability is not None and bound is not None:
        row["proven_optimal"] = bound - outline_probability <= ACCURACY * min(problem.jump.scale, 1)
    if result.setup.is_antipodal:
        row["singlet_probability"] = singlet_score(problem)
        # Lawns that need not keep the symmetry would narrow the gap.
        row["bell_gap"] = None if result.symmetry else gap(problem, result.probability)
        if bound is not None:
            row["certified_bell_gap"] = gap(problem, bound)
            row["least_visibility"] = least_visibility(problem, bound)
            row["evidence_per_trial"] = evidence(problem, bound)
    return row


def known_columns(result: Result, measures: Row | None) -> Row:
    """Return the columns that take no work: the problem, its bracket, and its searches.

    `measures` are those of the lawn's shape. If they are None, so are the columns that need them.

    "origin" says where the lawn came from, such as a formula or a search on a grid. "anneals"
    counts the independent tries, and "hits" those that ended in this shape. "seed_spread" is the
    range of the best grid P that each random seed reached. The note "no anneals" warns that no try
    has challenged the lawn, unless all lawns tie (`is_flat`). The API shows these columns when it
    prints a result.
    """
    reached = seed_probabilities(result).values()
    origin, anneals = origin_of(result), anneals_of(result)
    is_unchecked = anneals == 0 and origin is not Origin.GRID and not theory.is_flat(result.problem)
    return {
        "setup": str(result.setup),
        "theta_over_pi": result.key.theta_over_pi,
        "area": result.area,
        "mix": result.key.mix or None,
        "kernel": str(result.jump.kernel),
        "symmetry": result.symmetry,
        "grid": result.key.grid,
        "probability": result.probability,
        "sharp_probability": result.sharp_probability,
        "jittered_probability": result.jittered_probability,
        "grid_probability": result.grid_probability,
        "certified_bound": result.certified_bound,
        "certified_at": certified_at(result),
        "note": result.note or ("no anneals" if is_unchecked else None),
        "shape": measures and str(ShapeKind.of(measures)),
        "grid_shape": measures and measures.get("grid_shape"),
        "origin": origin and str(origin),
        "hits": measures and hits_of(result, measures),
        "anneals": anneals,
        "seeds": len(seeds_of(result)) or None,
        "seed_spread": max(reached) - min(reached) if len(reached) > 1 else None,
    }


def _grid_free(result: Result, jumps: int | None) -> Row:
    """Return the columns for a Monte Carlo check of P, with `jumps` jumps or else the default.

    The check simulates random jumps on the real sphere, and gives P and its standard error.
    """
    from hopper_mpi.analysis.jumps import JUMPS, sampled_jump

    value, error = sampled_jump(result, jumps or JUMPS)
    return {"grid_free_probability": value, "grid_free_error": error}


def analyze(result: Result, *, of: str = "outline", grid_free: bool | int = False) -> Analysis:
    """Measure a result's outline, or else its lawn. Stored measures are used if current.

    With `of="grid"`, every measure and `probability` are those of `lawns`.
    `grid_free` is True, or a number of real jumps with which to check `probability`.

    >>> import hopper_mpi as hop
    >>> hop.analyze(hop.optimise("0.29pi", grid="healpix:24", effort="quick")).cogs
    7
    """
    check_result(result)
    grid_free = np.asarray(grid_free).item()
    if not 0 <= grid_free <= 10**10:
        raise InputError("The number of grid-free jumps must be from 1 to 1e10.")
    if of not in SUBJECTS:
        raise InputError(f"{of!r} is no lawn of a result. {suggestion(str(of), SUBJECTS)}")
    result = with_proven_bound(result)  # a stored bound is checked before it is shown
    if of == "grid":
        grid_lawn(result, "Measuring the grid")  # raises if there is no lawn on a grid
        result = without_outline(result)
    measures = measures_of(result)
    row = measures | _bracket(result) | known_columns(result, measures)
    del row["amplitudes"]  # these serve only to compare shapes
    if of == "grid":
        row["note"] = "P is the grid's"
    if row["regime"] == Regime.CAPS:
        row["cogs"] = row.get("edge_waves")  # the cogs of two caps are the waves on their edges
    if grid_free:
        row |= _grid_free(result, None if grid_free is True else grid_free)
    if (edges := row.get("boundary")) is not None:
        waves = np.fft.rfft(edges - edges.mean(axis=1, keepdims=True))
        row["boundary_spectrum"] = 2 * np.abs(waves) / edges.shape[1]
    return Analysis(problem=result.problem, **row)
