"""Recognise the searches of earlier releases, and convert their checkpoints.

A search is one try at the best lawn, the region on which the grasshopper must land. Its signature
is a digest of its settings, by which a finished search is not repeated. A search anneals soft lawns
(colours between −1 and 1, held as spherical harmonics), and runs ladders of replica exchange on a
grid's spins. A packed lawn is `np.packbits` of a mask over the grid's sites, and has the shape
(lawns, ⌈sites / 8⌉). The stages call this file before they resume a task.

Where a checkpoint cannot resume exactly, its lawns are "carried": they become starts of a new
search. The versions are:

    1  Packed spins of one level (the job's grid or a coarser one), in an order rebuilt here.
    2  Packed lawns in the grid's own order, and soft lawns as harmonics.
    3  As 4, except for the P of a mix whose Σ |weight| is not 1, and for what a ladder measures.
    4  Today's anneals and search on the grid, side by side. It resumes where it stopped.

A `state` is a checkpoint, as a nested dict. Its "ladder" holds replicas' packed "bits", its
"cooled" and "pool" hold candidate lawns with their success probabilities P, and "tempered" holds
the progress of each ladder. A `problem` is a setup (the rule that lawns obey), a jump and an area.
A `search` adds the grid, seed and `settings`, whose effort (quick, normal or deep) names a preset.
A mix is a jump of several weighted angles, and `jump.scale` is its Σ |weight|. A jump is the
grasshopper's hop through an angle θ, and a grid is a set of sites that sample the sphere. An
outline is a lawn on the sphere itself.
"""

import contextlib
import itertools
import math
import shutil
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from hopper_mpi.grids.blocks import nearest_sites
from hopper_mpi.grids.catalogue import build_grid, design_files
from hopper_mpi.grids.folding import Folding, fold, wheel
from hopper_mpi.grids.grid import Grid
from hopper_mpi.model.lawns import to_colours
from hopper_mpi.model.problem import Problem
from hopper_mpi.results.result import Tree, subgroup
from hopper_mpi.search.settings import PRESETS, Settings
from hopper_mpi.search.soft.mesh import Mesh
from hopper_mpi.search.sweeps.system import unpack
from hopper_mpi.solving.search import Search
from hopper_mpi.solving.solve import CHECKPOINT_VERSION
from hopper_mpi.solving.standard import standard_lawns
from hopper_mpi.store.workspace import DamagedError, Workspace, read_archive
from hopper_mpi.support.team import State

#: The most candidates that are carried from each list in a checkpoint. Raising it keeps more of the
#: old work, but each start takes time. Every replica of a ladder is carried besides.
_MOST_CARRIED = 16
#: For each effort, the values that went into a search's signature up to release 0.4. They are the
#: presets of release 0.3, and must not change, or old searches would be repeated.
_SIGNED = {
    "quick": {"usual_sweeps": 6, "start_sweeps": 40, "finalists": 2, "random_work": 0.025e9},
    "normal": {"usual_sweeps": 40, "start_sweeps": 300, "finalists": 16, "random_work": 1e9},
    "deep": {"usual_sweeps": 300, "start_sweeps": 900, "finalists": 48, "random_work": 1e10},
}


def _old_order(points: np.ndarray, h: float) -> np.ndarray:
    """Return the permutation that puts `points`, of shape (N, 3), in version 1's order of sites.

    The points are cut from north to south into bands about 4h wide, where `h` is the lattice
    spacing in radians. The cuts are rounded to multiples of 16 points, and each band is sorted by
    azimuth.
    """
    order = np.argsort(-points[:, 2], kind="stable")
    edges = np.searchsorted(-points[order, 2], -np.cos(np.arange(4 * h, math.pi, 4 * h)))
    azimuth = np.arctan2(points[:, 1], points[:, 0])
    for band in np.split(order, np.round(edges / 16).astype(int) * 16):
        band[:] = band[np.argsort(azimuth[band], kind="stable")]
    return order


def _levels(problem: Problem, grid: Grid, width: int) -> Iterator[Folding]:
    """Yield each level that version 1 could have used whose spins pack into `width` bytes.

    The checkpoint does not name its level, so the size has to identify it. The candidates are the
    job's grid, and the smaller t-designs and HEALPix grids. Each is yielded as a `Folding`, which
    maps the independent spins (one for each set of sites that antipodes or a k-fold symmetry tie
    together) to all the sites.

    Version 1 used no level under 3000 sites, and no HEALPix level (12n² sites) below n = 67.
    With a symmetry, a level was a `wheel`, a grid built to have that symmetry.
    """
    antipodal, order = problem.setup.is_antipodal, problem.symmetry
    names = {size: f"tdesign:{size}" for size in design_files()}
    names |= {12 * n * n: f"healpix:{n}" for n in range(67, int(math.sqrt(grid.size / 12)) + 1)}
    for size in [grid.size, *(size for size in names if 3000 <= size < grid.size)]:
        if order:
            count = max(2, round(size / (2 * order))) * (1 if antipodal else 2)
        else:
            count = size // 2 if antipodal else size
        if -(-count // 8) == width and order:
            yield wheel(size, order, antipodal, _old_order)
        elif -(-count // 8) == width:
            folding = fold(grid if size == grid.size else build_grid(names[size]), antipodal)
            sites = folding.sites[:, np.argsort(folding.sites[0])]
            sites = sites[:, _old_order(folding.grid.points[sites[0]], folding.grid.spacing)]
            yield Folding(folding.grid, folding.images, folding.signs, sites)


def _from_version_1(state: State, problem: Problem, grid: Grid) -> Iterator[np.ndarray]:
    """Yield the ladder's lawns and the best candidates of a version 1 state, packed on `grid`.

    A lawn from a coarser level gives each site of `grid` the colour of the nearest site of that
    level.

    Each candidate is stored as (bits, P, …).
    """
    lawns = []
    if ladder := state["ladder"]:
        lawns += [ladder["best_bits"], *ladder["bits"]]
    for name in ("cooled", "pool"):
        lawns += [entry[0] for entry in sorted(state[name], key=lambda e: -e[1])[:_MOST_CARRIED]]
    for width in sorted({bits.shape[1] for bits in lawns}):
        level = next(_levels(problem, grid, width))
        nearest = slice(None) if level.grid is grid else nearest_sites(level.grid, grid.points)
        for bits in {bits.tobytes(): bits for bits in lawns if bits.shape[1] == width}.values():
            colours = level.unfold(unpack(bits, level.sites.shape[1]))[:, nearest]
            yield np.packbits(colours > 0, axis=1)


def _soft_lawns(part: object) -> Iterator[tuple[float, np.ndarray]]:
    """Yield the score and the harmonics of each soft lawn in a piece of a version 2 state.

    `part` is searched at every depth. The harmonics have the shape (lawns, size, 2, size), where
    `size` is the number of degrees.
    """
    if isinstance(part, dict) and "shape" in part:
        yield part["gain"], part["shape"]
    elif isinstance(part, dict) and "places" in part:  # a bit for each harmonic, and their values
        size = part["spectra"].shape[1]
        values = np.split(part["values"], np.cumsum(part["counts"])[:-1])
        rows = zip(part["gains"], part["places"], values, strict=True)
        for gain, places, held in itertools.islice(rows, _MOST_CARRIED):
            is_held = np.unpackbits(places, axis=1, count=2 * size * size).view(bool)
            shape = np.zeros(is_held.shape, np.float32)
            shape[is_held] = held
            yield gain, shape.reshape(-1, size, 2, size)
    elif isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from _soft_lawns(inner)


def _grid_lawns(state: State) -> Iterator[np.ndarray]:
    """Yield the packed lawns in a state of version 2 or 3.

    They are those carried before, each ladder's best lawn and replicas, and the best candidates.
    """
    yield from state.get("carried", {}).values()
    for ladder in state.get("ladder", {}).values():
        yield from (ladder["best_bits"], *ladder["bits"])
    candidates = [
        entry for ladder_state in state["tempered"].values() for entry in ladder_state["pool"]
    ]
    candidates += state["cooled"].values()
    for candidate in sorted(candidates, key=lambda entry: -entry["probability"])[:_MOST_CARRIED]:
        yield candidate["bits"]


def _from_version_2(state: State, problem: Problem, grid: Grid) -> Iterator[np.ndarray]:
    """Yield a version 2 state's packed lawns, and then its best soft lawns, cut at 0 on `grid`.

    The soft lawns are under "bred". A `Mesh` is built only to evaluate their harmonics at the
    sites.
    """
    yield from _grid_lawns(state)
    soft = [shape for _, shape in sorted(_soft_lawns(state["bred"]), key=lambda pair: -pair[0])]
    if soft:
        mesh = Mesh(problem.setup, soft[0].shape[-1], 3 * soft[0].shape[-1])
        for shape in soft[:_MOST_CARRIED]:
            yield np.packbits(mesh.sampler(shape)(grid.points) > 0, axis=1)


def _has_measured(state: State) -> bool:
    """Return whether a state of version 3 holds samples from a ladder of fixed temperatures."""
    recorders = [ladder.get("recorder", {}) for ladder in state.get("ladder", {}).values()]
    return any(
        record.get("samples") or record.get("scores")
        for record in [*recorders, *state["tempered"].values()]
    )


def _from_version_4(state: State, search: Search) -> State:
    """Return a state of version 4, rearranged into today's layout.

    Version 4 listed its sets of anneals together. The first was for sharp jumps (of exactly θ), if
    the search on the grid could use those, and the next was for the grid's smoothed jump.
    """
    anneal_states = list(state["annealed"].values())
    is_sharp = anneal_states and search.grid_plan and search.grid_plan.sharp_anneals
    anneals = {"anneals": anneal_states.pop(0)} if is_sharp else {}
    on_grid = {
        name: state[name] for name in ("carried", "cooled", "tempered", "ladder") if name in state
    }
    return anneals | {"grid": on_grid | {"anneals": anneal_states[0] if anneal_states else {}}}


def resumable(state: State | None, search: Search) -> State | None:
    """Return a search's checkpoint of any version as one that today's `solve` can resume from.

    One that cannot resume exactly is replaced by a state that holds only its distinct lawns, as
    starts. `state` is None if there is no checkpoint. It is then returned as it is, and so it is if
    the search has no grid.
    """
    if not state or not search.grid or (version := state.get("version")) == CHECKPOINT_VERSION:
        return state
    problem, grid = search.problem.solved, search.grid
    is_alike = version == 3 and math.isclose(problem.jump.scale, 1) and not _has_measured(state)
    if version == 4 or is_alike:
        return _from_version_4(state, search)
    if version == 3:
        lawns = _grid_lawns(state)
    else:
        lawns = (_from_version_2 if version else _from_version_1)(state, problem, grid)
    unique = {bits.tobytes(): bits for bits in lawns}.values()
    return {"grid": {"carried": {f"checkpoint {n + 1}": bits for n, bits in enumerate(unique)}}}


def resumable_survey(state: State, search: Search) -> State:
    """Return a checkpoint of a survey for transitions (changes of the best shape) in today's form.

    `state` holds the survey's calls to its solver, numbered from 1. Up to version 4, a search took
    one call for its lawn and the next for its outline. The calls before the first such search are
    kept. That search resumes, or starts from the lawn that it found, and later calls are dropped.
    `search` supplies the problem, grid and settings of the survey's searches.
    """
    kept: State = {}
    for number, call in state.items():
        if "search" in call:
            return kept | {number: resumable(call["search"], search)}
        if "found" in call:
            lawns = standard_lawns(search.problem, call["found"]["lawns"])
            carried = {"checkpoint": np.packbits(to_colours(lawns) > 0, axis=1)}
            return kept | {number: {"grid": {"carried": carried}}}
        kept[number] = call
    return kept


def remove_second_pass(workspace: Workspace) -> None:
    """Delete the files of a second pass of releases up to 0.3, from which nothing resumes.

    That pass tried each angle's lawn at the neighbouring angles, and kept copies and checkpoints in
    the work folder. A run calls this as it tidies up at its end, to free the disk space.
    """
    shutil.rmtree(workspace.folder / "first-pass", ignore_errors=True)
    for path in workspace.checkpoints:
        with contextlib.suppress(DamagedError):
            if (read_archive(path) or {}).get("point", "").endswith("(second pass)"):
                path.unlink()


def signed_settings(settings: Settings) -> list[tuple[str, object]] | None:
    """Return the sorted (name, value) pairs that signed such a search up to release 0.4.

    They are the values in `_SIGNED` for the effort, with whatever the job has changed from today's
    preset. Return None if the job has changed a setting to its value in `_SIGNED`, since the
    signature would then be that of an unchanged search. The search stage signs with these too, to
    see whether the search was done by such a release.
    """
    given = asdict(settings)
    preset = asdict(PRESETS[settings.effort])
    signed = {
        name: given[name] for name in ("temperatures", "structured_starts", "levels", "method")
    }
    changed = {name: value for name, value in given.items() if value != preset[name]}
    if changed.items() & _SIGNED[settings.effort].items():
        return None
    return sorted((signed | {"exchanges": True} | _SIGNED[settings.effort] | changed).items())


def earlier_settings(run: Tree) -> Settings | None:
    """Return the settings that decided where a stored run looked for shapes, or None if unknown.

    `run` is the run's provenance, which holds the repr of each setting. All other settings come
    from the preset for its effort. Adding outlines to a stored file repeats its searches with
    these, since old records lack their settings.
    """
    told = {name: str(text) for name, text in subgroup(run, "settings").items()}
    if not told:
        return None
    return replace(
        PRESETS.get(told.get("effort", "").strip("'"), PRESETS["normal"]),
        structured_starts=told.get("structured_starts") != "False",
        levels=told.get("levels") != "False",
        method="anneal" if told.get("method") == "'anneal'" else "tempering",
    )
