"""Independent anneals of soft lawns, and hops from the shapes that they find.

Temperatures are in units of the critical one, and noise in units of a finished lawn's heights.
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

#: Anneals run side by side in batches. Of a batch's distinct shapes, so many go on to be judged.
BATCH, _RESCORED = 8, 2
#: The judge makes up less than this much P.
_FAR = 1e-3
#: An anneal holds degrees up to this multiple of the leading one, between these limits. The judge
#: holds twice as many, since edges that lie a jump apart gain from every degree.
_HARMONICS, _FEWEST_DEGREES, MOST_DEGREES = 3, 42, 200
#: Rings from pole to pole for each degree. Fewer fold the edges' high degrees onto the low.
_RINGS = 1.5
#: Where patterns appear, where they have formed, and where only their details still move.
_HOT, _WARM, _COLD = 0.95, 0.72, 0.1
#: The hardest shake. Much more erases the pattern.
_SHAKE = 0.4
#: The steps of one cooling. A labyrinth, whose many cells must agree, gets twice as many.
_STEPS = 40
#: A detour moves the jump by up to this many radians, over the leading degree.
_DETOUR = 0.35
#: A chain begins with the best of so many batches, under one of these symmetries in turn. The best
#: labyrinths are nearly symmetric, and often have a mirror alone.
SCREENED = 10
_CHAIN_SYMMETRIES = [
    Symmetry(int(word[0]), "m" in word) for word in ("3m", "1m", "3", "1m", "5m", "1m", "5")
]
#: Plain anneals try every symmetry up to this.
_MOST_FOLDS = 9


@dataclass(frozen=True, eq=False)
class Annealer:
    problem: Problem
    #: The degree that the jump rewards most.
    degree: int
    #: The spacing of a grid whose smoothing is to be felt, or None for sharp jumps.
    h: float | None = None
    #: A multiple of the usual steps.
    step_multiple: float = 1.0
    #: Whether anneals may begin under more symmetry than the problem's.
    is_structured: bool = True
    _meshes: dict[tuple, Mesh] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of degrees."""
        fewest = round(_FEWEST_DEGREES / cap_sine(self.problem.area))
        return min(max(fewest, _HARMONICS * self.degree), MOST_DEGREES)

    @property
    def rescoring_size(self) -> int:
        return min(2 * self.size, MOST_DEGREES)

    @property
    def steps(self) -> int:
        return math.ceil(self.step_multiple * _STEPS)

    @property
    def free(self) -> Symmetry:
        """The symmetry that no lawn may lose."""
        return Symmetry(self.problem.symmetry or 1)

    def _scaled(self, raw: np.ndarray) -> tuple[np.ndarray, float]:
        """Eigenvalues in units of the largest that the setup can use, and that unit."""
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
        return self._scaled(jump_eigenvalues(self.problem.jump, self.rescoring_size - 1, self.h))

    @cached_property
    def _detours(self) -> np.ndarray:
        """The eigenvalues of some jumps nearby, under which anneals begin.

        They strain a pattern as a whole, which leads to shapes that noise seldom reaches.
        """
        jump = self.problem.jump
        rows = []
        for shift in np.linspace(-1, 1, BATCH) * _DETOUR / (self.degree + 4):
            moved = replace(jump, terms=tuple((t + shift * math.sin(t), w) for t, w in jump.terms))
            rows.append(self._scaled(jump_eigenvalues(moved, self.size - 1, self.h))[0])
        return np.array(rows)

    def mesh(self, symmetry: Symmetry, size: int) -> Mesh:
        if (symmetry, size) not in self._meshes:
            rings = round(_RINGS * size)
            twin = self._meshes.get((symmetry._replace(mirrored=not symmetry.mirrored), size))
            self._meshes[symmetry, size] = Mesh(self.problem.setup, size, rings, *symmetry, twin)
        return self._meshes[symmetry, size]

    def heights(self, shape: Shape) -> Heights:
        """A function that gives the shape's heights at any points."""
        return self.mesh(Symmetry(shape.symmetry.folds), self.rescoring_size).sampler(shape.heights)

    @property
    def rings(self) -> int:
        """The rings from pole to pole on which `heights` are worked out."""
        return round(_RINGS * self.rescoring_size)

    def forget_meshes(self) -> None:
        """Their tables are the largest arrays of a search."""
        self._meshes.clear()

    def _noise(self, symmetry: Symmetry, rng: np.random.Generator) -> np.ndarray:
        """A batch of random heights with an rms of 1, mostly in the degrees that gain."""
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
        sizes = rng.uniform(0, _SHAKE, (BATCH, 1, 1, 1, 1)).astype(np.float32)
        return sizes * self._noise(symmetry, rng)

    def _cooled(
        self, lawns: np.ndarray, mesh: Mesh, temperatures: np.ndarray, away: float = 0
    ) -> Annealed:
        """`away` is the share of the steps that are a detour."""
        poll()
        detour = (self._detours[: len(lawns)], round(away * len(temperatures))) if away else None
        return mesh.anneal(
            lawns, self._spectrum[0], temperatures, detour, magnetisation(self.problem.area)
        )

    def _shapes(self, found: Annealed, names: list[str], symmetry: Symmetry) -> list[Shape]:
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
        """Shapes of one symmetry, settled with more degrees, where their P can be trusted."""
        symmetry = shapes[0].symmetry
        mesh = self.mesh(symmetry, self.rescoring_size)
        lawns = np.concatenate([resized(shape.heights[None], self.size) for shape in shapes])
        cold = max(mesh.edge_width(self.degree), _COLD)  # a thinner edge would stick to the mesh
        found = self._cooled(lawns, mesh, np.full(_STEPS // 2, cold))
        settled = self._shapes(found, [shape.name for shape in shapes], symmetry)
        return [new._replace(hits=old.hits) for new, old in zip(settled, shapes, strict=True)]

    def _best(self, found: Annealed, names: list[str], symmetry: Symmetry) -> list[Shape]:
        """Judge a batch's best distinct shapes, and drop those that are far behind."""
        shapes = distinct(self._shapes(found, names, symmetry))[:_RESCORED]
        least = shapes[0].probability - _FAR * self.problem.jump.scale / cap_sine(self.problem.area)
        return distinct(self.rescored([shape for shape in shapes if shape.probability >= least]))

    def _batch_symmetry(self, number: int) -> Symmetry:
        """Batches take the symmetries in turn, and every other round has a mirror too."""
        orders = range(1, _MOST_FOLDS + 1, 2 if self.problem.setup.is_antipodal else 1)
        turn, place = divmod(number + 1, len(orders))
        return self._within(Symmetry(orders[place], mirrored=turn % 2 == 1))

    def _within(self, extra: Symmetry) -> Symmetry:
        """The problem's symmetry, with this one on top."""
        if not self.is_structured:
            return self.free
        return extra._replace(folds=extra.folds * self.free.folds)

    def batch(self, key: int, number: int, count: int = BATCH) -> list[Shape]:
        """The best shapes from the first so many anneals of a batch.

        Each cools under a symmetry, and is then shaken and cooled without it. A warm shake lets the
        pattern change, and a cold one keeps details that warmth would melt.
        """
        rng = np.random.default_rng(stream(key, "batch", number))
        symmetry = self._batch_symmetry(number)
        shaken_at = _COLD * (_WARM / _COLD) ** rng.random()
        lawns = _SHAKE * self._noise(symmetry, rng)[:count]
        cooling = np.linspace(_HOT, shaken_at, self.steps)
        lawns = self._cooled(lawns, self.mesh(symmetry, self.size), cooling, away=1 / 2).heights
        lawns += self._shake(self.free, rng)[:count]
        cooling = np.linspace(shaken_at, min(shaken_at, 2 * _COLD), self.steps)
        found = self._cooled(lawns, self.mesh(self.free, self.size), cooling)
        names = [f"anneal {number * BATCH + n + 1}, {symmetry}" for n in range(count)]
        return self._best(found, names, self.free)

    def _refined(
        self, lawns: np.ndarray, name: str, symmetry: Symmetry, warm: float, away: float
    ) -> Shape:
        """The best of some labyrinths, after a slow cooling through the range where they freeze."""
        frozen = warm * _WARM
        cooling = [
            *np.linspace(warm, frozen, 2 * self.steps),
            *np.linspace(frozen, 2 * _COLD, _STEPS // 4),
        ]
        found = self._cooled(lawns, self.mesh(symmetry, self.size), np.array(cooling), away)
        return self._best(found, [name] * len(lawns), symmetry)[0]._replace(hits=1)

    def begin_chain(self, key: int, number: int) -> list[Shape]:
        """The start of a chain. Labyrinths that will end best already lead while they are warm.

        Wide edges barely feel the highest degrees, so until then a smaller mesh serves.
        """
        rng = np.random.default_rng(stream(key, "chain", number))
        symmetry = self._within(_CHAIN_SYMMETRIES[number % len(_CHAIN_SYMMETRIES)])
        mesh = self.mesh(symmetry, self.size * 4 // 5)
        cooling = np.linspace(_HOT, _WARM, 2 * self.steps)
        batches = [
            self._cooled(_SHAKE * self._noise(symmetry, rng), mesh, cooling, away=2 / 3)
            for _ in range(SCREENED)
        ]
        heights, scores, _ = map(np.concatenate, zip(*batches, strict=True))
        leaders = heights[np.argsort(-scores, kind="stable")[:BATCH]]
        return [self._refined(leaders, f"chain {number + 1}, {symmetry}", symmetry, _WARM, away=0)]

    def basin_hop(self, key: int, shape: Shape, symmetry: Symmetry, hops: int) -> list[Shape]:
        """Basin hopping: shake some copies, cool them, and go on from the best if it gains."""
        rng = np.random.default_rng(stream(key, shape.name))
        if symmetry != shape.symmetry:
            (shape,) = self.rescored([shape._replace(symmetry=symmetry)])
        for _ in range(hops):
            lawns = shape.heights + self._shake(symmetry, rng)
            warm = rng.uniform(1 / 2, 4 / 5)
            child = self._refined(lawns, shape.name, symmetry, warm, away=1 / 3)
            if child.probability > shape.probability:
                shape = child._replace(hits=shape.hits)
        return [shape]

    def _step_work(self, symmetry: Symmetry, size: int) -> float:
        copies = symmetry.folds * (2 if symmetry.mirrored else 1)
        return step_work(self.problem.setup, size, _RINGS * size, copies)

    def cooling_work(self, symmetry: Symmetry, steps: int) -> float:
        """The work of cooling a batch, and of judging its best."""
        judging = _RESCORED * _STEPS * self._step_work(symmetry, self.rescoring_size) * 2 / 3
        return BATCH * steps * self._step_work(symmetry, self.size) + judging + 1e6
