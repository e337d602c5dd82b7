"""The searches of earlier releases: their signatures, and their checkpoints.

An older checkpoint's lawns go on as starts in today's search.
Version 1 held bits for the spins of one level, in an order of sites that this file rebuilds.
Version 2 held lawns in the grid's own order, and soft lawns as harmonics.
Version 3 is version 4, but for the P of a mix whose Σ |weight| is not 1, and for what a ladder
measures. Version 4 held today's anneals and today's search on the grid side by side, and resumes
where it stopped.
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

#: So many candidates are carried from each list in a checkpoint, and every replica of a ladder.
_MOST_CARRIED = 16
#: What signed each effort's searches up to release 0.4: the presets of release 0.3.
_SIGNED = {
    "quick": {"usual_sweeps": 6, "start_sweeps": 40, "finalists": 2, "random_work": 0.025e9},
    "normal": {"usual_sweeps": 40, "start_sweeps": 300, "finalists": 16, "random_work": 1e9},
    "deep": {"usual_sweeps": 300, "start_sweeps": 900, "finalists": 48, "random_work": 1e10},
}


def _old_order(points: np.ndarray, h: float) -> np.ndarray:
    order = np.argsort(-points[:, 2], kind="stable")
    edges = np.searchsorted(-points[order, 2], -np.cos(np.arange(4 * h, math.pi, 4 * h)))
    azimuth = np.arctan2(points[:, 1], points[:, 0])
    for band in np.split(order, np.round(edges / 16).astype(int) * 16):
        band[:] = band[np.argsort(azimuth[band], kind="stable")]
    return order


def _levels(problem: Problem, grid: Grid, width: int) -> Iterator[Folding]:
    """The levels whose spins pack into so many bytes: the job's grid, a t-design or HEALPix."""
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
    """The score and the harmonics of each, wherever in a state of version 2 it lies."""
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
    """The packed lawns in a state of version 2 or 3."""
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
    yield from _grid_lawns(state)
    soft = [shape for _, shape in sorted(_soft_lawns(state["bred"]), key=lambda pair: -pair[0])]
    if soft:
        mesh = Mesh(problem.setup, soft[0].shape[-1], 3 * soft[0].shape[-1])
        for shape in soft[:_MOST_CARRIED]:
            yield np.packbits(mesh.sampler(shape)(grid.points) > 0, axis=1)


def _has_measured(state: State) -> bool:
    """Whether a state of version 3 holds what a ladder of fixed temperatures measured."""
    recorders = [ladder.get("recorder", {}) for ladder in state.get("ladder", {}).values()]
    return any(
        record.get("samples") or record.get("scores")
        for record in [*recorders, *state["tempered"].values()]
    )


def _from_version_4(state: State, search: Search) -> State:
    """Its first census was for sharp jumps if the grid could use those, and the next the grid's."""
    censuses = list(state["annealed"].values())
    is_sharp = censuses and search.grid_plan and search.grid_plan.sharp_anneals
    anneals = {"anneals": censuses.pop(0)} if is_sharp else {}
    on_grid = {
        name: state[name] for name in ("carried", "cooled", "tempered", "ladder") if name in state
    }
    return anneals | {"grid": on_grid | {"anneals": censuses[0] if censuses else {}}}


def resumable(state: State | None, search: Search) -> State | None:
    """A search's checkpoint of any version, as one of today's."""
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
    """A checkpoint of transitions, whose calls are numbered from 1.

    Up to version 4, a search took one call for its lawn and the next for its outline. The calls
    before the first such search stand. That one resumes, and the survey goes on from there.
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
    """Up to release 0.3, a second pass kept copies of stored lawns, which nothing resumes from."""
    shutil.rmtree(workspace.folder / "first-pass", ignore_errors=True)
    for path in workspace.checkpoints:
        with contextlib.suppress(DamagedError):
            if (read_archive(path) or {}).get("point", "").endswith("(second pass)"):
                path.unlink()


def signed_settings(settings: Settings) -> list[tuple[str, object]] | None:
    """What signed such a search: the effort's frozen values, and whatever the job has changed.

    None if a change is to one of those values, since that cannot be told from no change.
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
    """Where a run looked for its shapes, from its provenance, which holds each setting's repr."""
    told = {name: str(text) for name, text in subgroup(run, "settings").items()}
    if not told:
        return None
    return replace(
        PRESETS.get(told.get("effort", "").strip("'"), PRESETS["normal"]),
        structured_starts=told.get("structured_starts") != "False",
        levels=told.get("levels") != "False",
        method="anneal" if told.get("method") == "'anneal'" else "tempering",
    )
