"""Mean-field anneals of soft lawns from noise, and basin hopping from the shapes that they find.

A lawn is the region on which the grasshopper must land, and P is the chance that a jump from it
succeeds. A *soft* lawn has colours s = clip(h/T, −1, 1), where the *heights* h are held as
spherical harmonics. An *anneal* iterates h → J s while T falls, where J multiplies each degree by
the jump's eigenvalue. The *leading degree* has the largest one, and sets the pattern's size.

- A *shake* adds noise to the heights.
- A *detour* runs the first steps of a cooling at a slightly different jump angle.
- *Rescoring* iterates a shape at higher resolution, to get a P that can be trusted.
- A *labyrinth* is a fine pattern with very many local optima. It is searched by basin-hopping
  *chains*, in which each *hop* shakes and cools the best shape so far.

`anneal_plan.py` calls `batch`, `begin_chain` and `basin_hop`, with a `key` that seeds their random
streams. Temperatures are in units of the critical one, noise is in units of a finished lawn's
heights, and *work* is in about nanoseconds. docs/search.md has the method.

A `problem` holds the `jump`, the lawn's `area` as a share of the sphere, any k-fold `symmetry`
about z, and the `setup`. That is one antipodal lawn (which holds one of each pair of opposite
points), two such lawns, or one lawn of any shape, and `setup.layers` counts the lawns. A jump is a
mix of one or more angles, held as (θ, weight) in `jump.terms`. `jump.total` is Σ weight and
`jump.scale` is Σ |weight|, so both are 1 for a single angle. `problem.from_half` converts the
formula's value for an area of a half into P at the true area. `magnetisation(area)` is the mean
colour. `cap_sine(area)` is 2√(area × (1 − area)), which is 1 for half of the sphere. A `Symmetry`
is k-fold (`folds`) about z, perhaps with a mirror. A `Mesh` holds the nodes on which colours are
clipped. A `Shape` is a finished lawn, and its `hits` count the anneals that ended in it.

A jump is a hop of angle θ in a random direction. A grid is a set of sites on which shapes may later
be cooled, and it smooths the jump by spreading θ.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hopper_mpi.model.areas import cap_sine, magnetisation
from hopper_mpi.model.likeness import comparable
from hopper_mpi.model.problem import Problem
from hopper_mpi.model.shapes import Heights
from hopper_mpi.model.theory import jump_eigenvalues
from hopper_mpi.search.soft.mesh import Annealed, Mesh, resized, step_work
from hopper_mpi.search.soft.shapes import Shape, Symmetry, distinct
from hopper_mpi.support.polling import poll
from hopper_mpi.support.streams import stream

#: The anneals that run side by side, sharing each pass over the transforms' tables.
BATCH = 8
#: How many of a batch's best distinct shapes are rescored. More would lose fewer close rivals, for
#: more work on the finer mesh.
_RESCORED = 2
#: Rescoring raises P by less than this, so shapes further behind a batch's best are dropped.
_RESCORING_GAIN = 1e-3
#: An anneal holds degrees up to this multiple of the leading one. More resolves edges better, and
#: costs more in each step.
_HARMONICS = 3
#: The fewest degrees in an anneal, for a lawn of half the sphere. Even a coarse pattern has cogs on
#: its edges that need them.
_FEWEST_DEGREES = 42
#: The most degrees on any mesh here, since its tables and the work of a step grow as their cube.
MOST_DEGREES = 200
#: A mesh's rings from pole to pole, for each degree. Fewer alias the edges' high degrees onto the
#: low ones.
_RINGS = 1.5
#: The temperature at which anneals begin: just below the critical one, where patterns appear.
_HOT = 0.95
#: The temperature by which a pattern has formed.
_WARM = 0.72
#: The temperature at which only a pattern's details still move.
_COLD = 0.1
#: The rms of the starting noise, and of the hardest shake. Much more erases the pattern.
_SHAKE = 0.4
#: The steps of one cooling. More cool more gently, and cost more. A labyrinth, whose many cells
#: must agree, gets twice as many.
_STEPS = 40
#: A detour moves the angle θ by up to this × sin θ / (leading degree + 4) radians, so that it
#: shifts the phase of any pattern by a like amount.
_DETOUR = 0.35
#: A chain begins with the best lawns of this many warm batches. More give it a better start, for
#: more work.
SCREENED = 10
#: The symmetries under which chains begin, in turn. The best labyrinths are nearly symmetric, and
#: often have a mirror alone.
_CHAIN_SYMMETRIES = [
    Symmetry(3, mirrored=True),
    Symmetry(1, mirrored=True),
    Symmetry(3),
    Symmetry(1, mirrored=True),
    Symmetry(5, mirrored=True),
    Symmetry(1, mirrored=True),
    Symmetry(5),
]
#: Plain anneals begin under each k-fold symmetry up to this k. A higher limit leaves fewer anneals
#: for each.
_MOST_FOLDS = 9


@dataclass(frozen=True, eq=False)
class Annealer:
    """Runs the anneals of one problem, and caches the meshes that they need."""

    problem: Problem
    #: The leading degree.
    degree: int
    #: The spacing in radians of a grid whose smoothing of the jump is to be included, or None for
    #: no smoothing.
    h: float | None = None
    #: The factor by which every cooling is longer than `_STEPS`.
    step_multiple: float = 1.0
    #: Whether anneals may begin under more symmetry than the problem's.
    is_structured: bool = True
    _meshes: dict[tuple, Mesh] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """Return the number of degrees in an anneal. A smaller lawn needs more."""
        fewest = round(_FEWEST_DEGREES / cap_sine(self.problem.area))
        return min(max(fewest, _HARMONICS * self.degree), MOST_DEGREES)

    @property
    def rescoring_size(self) -> int:
        """Return the degrees for rescoring. Edges that lie a jump apart gain from every degree."""
        return min(2 * self.size, MOST_DEGREES)

    @property
    def steps(self) -> int:
        """Return the number of steps in one cooling."""
        return math.ceil(self.step_multiple * _STEPS)

    @property
    def free(self) -> Symmetry:
        """Return the problem's own symmetry, which a lawn keeps when it is otherwise free."""
        return Symmetry(self.problem.symmetry or 1)

    def _scaled(self, raw: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the `raw` eigenvalues over the largest that the setup can use, and that unit.

        Degrees that a lawn cannot vary get 0. Two lawns can use either sign. The unit is kept away
        from 0, and values below −2 are clipped, since they would force a short step. `raw` has one
        for each degree from 0. The scaling makes the critical temperature 1. The area fixes degree
        0, and an antipodal lawn has no even degrees.
        """
        setup = self.problem.setup
        raw = raw.copy()
        raw[0] = 0
        if setup.is_antipodal:
            raw[::2] = 0
        best = np.abs(raw).max() if setup.layers == 2 else raw.max()
        unit = max(float(best), self.problem.jump.scale / 100)
        return np.maximum(raw / unit, -2), unit

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, float]:
        """Return the jump's scaled eigenvalues for `rescoring_size` degrees, and their unit."""
        return self._scaled(jump_eigenvalues(self.problem.jump, self.rescoring_size - 1, self.h))

    @cached_property
    def _detours(self) -> np.ndarray:
        """Return the eigenvalues of some nearby jumps, shape (BATCH, size), one for each anneal.

        Starting under these strains a pattern as a whole, which leads to shapes that noise seldom
        reaches.
        """
        jump = self.problem.jump
        rows = []
        for shift in np.linspace(-1, 1, BATCH) * _DETOUR / (self.degree + 4):
            moved = replace(jump, terms=tuple((t + shift * math.sin(t), w) for t, w in jump.terms))
            rows.append(self._scaled(jump_eigenvalues(moved, self.size - 1, self.h))[0])
        return np.array(rows)

    def mesh(self, symmetry: Symmetry, size: int) -> Mesh:
        """Return the cached mesh with this symmetry and `size` degrees, building it if need be."""
        if (symmetry, size) not in self._meshes:
            rings = round(_RINGS * size)
            twin = self._meshes.get((symmetry._replace(mirrored=not symmetry.mirrored), size))
            self._meshes[symmetry, size] = Mesh(self.problem.setup, size, rings, *symmetry, twin)
        return self._meshes[symmetry, size]

    def heights(self, shape: Shape) -> Heights:
        """Return a function that gives the shape's heights at any points.

        It maps unit vectors (n, 3) to (layers, n). Callers use it to put the shape on a grid, or to
        trace its edge.
        """
        return self.mesh(Symmetry(shape.symmetry.folds), self.rescoring_size).sampler(shape.heights)

    @property
    def rings(self) -> int:
        """Return the rings from pole to pole of the mesh that `heights` interpolates.

        The shape's edge is traced at this resolution.
        """
        return round(_RINGS * self.rescoring_size)

    def forget_meshes(self) -> None:
        """Free the cached meshes, whose tables are the largest arrays of a search."""
        self._meshes.clear()

    def _noise(self, symmetry: Symmetry, rng: np.random.Generator) -> np.ndarray:
        """Return random heights with this symmetry, shape (BATCH, layers, m, 2, ℓ).

        Each has an rms of about 1. A harmonic's standard deviation is proportional to |eigenvalue|.
        """
        layers = self.problem.setup.layers
        size = self.size
        m, is_sine, degree = np.ogrid[:size, :2, :size]
        is_held = (m % symmetry.folds == 0) & (degree >= np.maximum(m, 1)) & (m >= is_sine)
        is_held = is_held & (is_sine < (1 if symmetry.mirrored else 2))
        spread = (np.abs(self._spectrum[0][:size]) * is_held).astype(np.float32).ravel()
        places = np.flatnonzero(spread)
        values = rng.standard_normal((BATCH, layers, len(places)), np.float32) * spread[places]
        noise = np.zeros((BATCH, layers, len(spread)), np.float32)
        noise[..., places] = values / np.sqrt((values**2).sum(axis=2, keepdims=True) / 2 + 1e-30)
        return noise.reshape(BATCH, layers, size, 2, size)

    def _shake(self, symmetry: Symmetry, rng: np.random.Generator) -> np.ndarray:
        """Return a batch of noise, each lawn's with an rms drawn uniformly from 0 to `_SHAKE`."""
        sizes = rng.uniform(0, _SHAKE, (BATCH, 1, 1, 1, 1)).astype(np.float32)
        return sizes * self._noise(symmetry, rng)

    def _cooled(
        self, lawns: np.ndarray, mesh: Mesh, temperatures: np.ndarray, detour_share: float = 0
    ) -> Annealed:
        """Anneal the heights `lawns` on `mesh`, with one step at each of `temperatures`.

        The first `detour_share` of the steps use the nearby jumps of `_detours`.
        """
        poll()
        detour = (
            (self._detours[: len(lawns)], round(detour_share * len(temperatures)))
            if detour_share
            else None
        )
        return mesh.anneal(
            lawns, self._spectrum[0], temperatures, detour, magnetisation(self.problem.area)
        )

    def _shapes(self, found: Annealed, names: list[str], symmetry: Symmetry) -> list[Shape]:
        """Return a `Shape` for each of `names`, with its score in `found` converted to P.

        The correlation ⟨s, J s⟩ is the score in true units, plus the part from degree 0, which the
        area fixes.
        """
        problem = self.problem
        correlations = (
            problem.jump.total * magnetisation(problem.area) ** 2 + self._spectrum[1] * found.scores
        )
        probabilities = problem.from_half((problem.jump.total + correlations) / 2)
        amplitudes = comparable(found.amplitudes, problem.area)
        heights = resized(found.heights, self.size)
        return [
            Shape(name, float(probabilities[n]), amplitudes[n], heights[n].copy(), symmetry)
            for n, name in enumerate(names)
        ]

    def rescored(self, shapes: list[Shape]) -> list[Shape]:
        """Return the shapes after some cold steps with more degrees, where P can be trusted.

        All of `shapes` must have the same symmetry. They keep their names and hits.
        """
        symmetry = shapes[0].symmetry
        mesh = self.mesh(symmetry, self.rescoring_size)
        lawns = np.concatenate([resized(shape.heights[None], self.size) for shape in shapes])
        cold = max(mesh.edge_width(self.degree), _COLD)  # a thinner edge would stick to the mesh
        found = self._cooled(lawns, mesh, np.full(_STEPS // 2, cold))
        settled = self._shapes(found, [shape.name for shape in shapes], symmetry)
        return [new._replace(hits=old.hits) for new, old in zip(settled, shapes, strict=True)]

    def _best(self, found: Annealed, names: list[str], symmetry: Symmetry) -> list[Shape]:
        """Rescore a batch's best distinct shapes, unless far behind. Return them best first.

        `found` is the cooled batch, `names` has a name for each of its lawns, and `symmetry` is the
        one that they were cooled under.
        """
        shapes = distinct(self._shapes(found, names, symmetry))[:_RESCORED]
        least = shapes[0].probability - _RESCORING_GAIN * self.problem.jump.scale / cap_sine(
            self.problem.area
        )
        return distinct(self.rescored([shape for shape in shapes if shape.probability >= least]))

    def _batch_symmetry(self, number: int) -> Symmetry:
        """Return the symmetry under which batch `number` begins.

        Batches take each k in turn, or each odd k if lawns are antipodal. Every other pass through
        the list adds a mirror.
        """
        orders = range(1, _MOST_FOLDS + 1, 2 if self.problem.setup.is_antipodal else 1)
        turn, place = divmod(number + 1, len(orders))
        return self._within(Symmetry(orders[place], mirrored=turn % 2 == 1))

    def _within(self, extra: Symmetry) -> Symmetry:
        """Return the problem's symmetry combined with `extra`, if extra symmetry is allowed."""
        if not self.is_structured:
            return self.free
        return extra._replace(folds=extra.folds * self.free.folds)

    def batch(self, key: int, number: int, count: int = BATCH) -> list[Shape]:
        """Run the first `count` anneals of batch `number`, and return their best shapes.

        Each cools from noise under a symmetry, and is then shaken and cooled without it. The
        temperature of the shake is drawn at random. A warm shake lets the pattern change, and a
        cold one keeps details that warmth would melt.
        """
        rng = np.random.default_rng(stream(key, "batch", number))
        symmetry = self._batch_symmetry(number)
        shaken_at = _COLD * (_WARM / _COLD) ** rng.random()
        lawns = _SHAKE * self._noise(symmetry, rng)[:count]
        cooling = np.linspace(_HOT, shaken_at, self.steps)
        lawns = self._cooled(
            lawns, self.mesh(symmetry, self.size), cooling, detour_share=1 / 2
        ).heights
        lawns += self._shake(self.free, rng)[:count]
        cooling = np.linspace(shaken_at, min(shaken_at, 2 * _COLD), self.steps)
        found = self._cooled(lawns, self.mesh(self.free, self.size), cooling)
        names = [f"anneal {number * BATCH + n + 1}, {symmetry}" for n in range(count)]
        return self._best(found, names, self.free)

    def _refined(
        self, lawns: np.ndarray, name: str, symmetry: Symmetry, warm: float, detour_share: float
    ) -> Shape:
        """Cool a batch of labyrinths from the temperature `warm`, and return the best as `name`.

        The cooling is slow through the range in which they freeze, and then fast. `lawns` holds
        their heights, which keep `symmetry`. `detour_share` is as in `_cooled`.
        """
        frozen = warm * _WARM
        cooling = [
            *np.linspace(warm, frozen, 2 * self.steps),
            *np.linspace(frozen, 2 * _COLD, _STEPS // 4),
        ]
        found = self._cooled(lawns, self.mesh(symmetry, self.size), np.array(cooling), detour_share)
        return self._best(found, [name] * len(lawns), symmetry)[0]._replace(hits=1)

    def begin_chain(self, key: int, number: int) -> list[Shape]:
        """Return the first shape of chain `number`, in a list of one.

        `SCREENED` batches are cooled until they are warm, and only the best BATCH lawns go on,
        since labyrinths that will end best already lead by then. Wide edges barely depend on the
        highest degrees, so a smaller mesh serves for that screening.
        """
        rng = np.random.default_rng(stream(key, "chain", number))
        symmetry = self._within(_CHAIN_SYMMETRIES[number % len(_CHAIN_SYMMETRIES)])
        mesh = self.mesh(symmetry, self.size * 4 // 5)
        cooling = np.linspace(_HOT, _WARM, 2 * self.steps)
        batches = [
            self._cooled(_SHAKE * self._noise(symmetry, rng), mesh, cooling, detour_share=2 / 3)
            for _ in range(SCREENED)
        ]
        heights, scores, _ = map(np.concatenate, zip(*batches, strict=True))
        leaders = heights[np.argsort(-scores, kind="stable")[:BATCH]]
        return [
            self._refined(
                leaders, f"chain {number + 1}, {symmetry}", symmetry, _WARM, detour_share=0
            )
        ]

    def basin_hop(self, key: int, shape: Shape, symmetry: Symmetry, hops: int) -> list[Shape]:
        """Make `hops` hops from `shape` under `symmetry`. Return the best shape, in a list of one.

        A hop shakes a batch of copies, cools them from a random temperature, and goes on from the
        best of them if that raises P.
        """
        rng = np.random.default_rng(stream(key, shape.name))
        if symmetry != shape.symmetry:
            (shape,) = self.rescored([shape._replace(symmetry=symmetry)])
        for _ in range(hops):
            lawns = shape.heights + self._shake(symmetry, rng)
            # This range lies around `_WARM`, so some hops rearrange the pattern and some keep it.
            warm = rng.uniform(1 / 2, 4 / 5)
            child = self._refined(lawns, shape.name, symmetry, warm, detour_share=1 / 3)
            if child.probability > shape.probability:
                shape = child._replace(hits=shape.hits)
        return [shape]

    def _step_work(self, symmetry: Symmetry, size: int) -> float:
        """Return the work of one step of one lawn with this symmetry and `size` degrees."""
        copies = symmetry.folds * (2 if symmetry.mirrored else 1)
        return step_work(self.problem.setup, size, _RINGS * size, copies)

    def cooling_work(self, symmetry: Symmetry, steps: int) -> float:
        """Return the work of cooling a batch for `steps` steps, and of rescoring its best.

        The last term is a fixed overhead of about a millisecond for each batch. `anneal_plan.py`
        adds these up, to predict a search's time and to size its batches.
        """
        rescoring = _RESCORED * _STEPS * self._step_work(symmetry, self.rescoring_size) * 2 / 3
        return BATCH * steps * self._step_work(symmetry, self.size) + rescoring + 1e6
