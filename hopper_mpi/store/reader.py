"""Read any results file in the format of docs/format.md, even while it is being added to.

The file holds one result for each point, which is a problem (a setup, a jump and an area) on a
grid. The newest results may be only in the journal, a folder of small archives beside the file, so
a reader combines the two. The writer replaces the file by renaming, so readers need no lock. Every
command that looks at results reads them through `ResultsFile`.

In a result, P is the probability that a jump succeeds, and the sharp P is that of its outline (its
lawn on the sphere itself) for jumps of exactly θ.

A lawn is the region on which the grasshopper must land, and a setup is the rule that lawns obey. A
jump may be a mix of several angles, and may have jitter, a random spread of its angle whose
standard deviation is `deviation`. A certificate is the proof of an upper bound on P. A jump is the
grasshopper's hop through θ, and a grid is a set of sites that sample the sphere. A search is one
try, with one seed, at the best lawn.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

import h5py

from hopper_mpi.grids.grid import Grid, frozen
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.results.bound import with_proven_bound
from hopper_mpi.results.result import Key, Result, Tree, subgroup, without_outline
from hopper_mpi.store.journal import read_entries
from hopper_mpi.store.parts import JITTER_TABLE, PROBLEM_NAMES, combined, from_tree, problem_from
from hopper_mpi.store.trees import members, plain, read_array, read_tree, with_small_cache
from hopper_mpi.store.workspace import Workspace
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import check_readable, is_stale

#: The version of the layout that this release writes, and the highest that it reads.
FORMAT_VERSION = 1
#: The most tries at a read that meets a stale NFS handle. More tries outlast a slower file server,
#: but delay the report of a real fault.
_ATTEMPTS = 6
T = TypeVar("T")
#: A filter: given a problem and the name of a grid, it returns whether to read that result.
Wanted = Callable[[Problem, str], bool]


def open_unlocked(path: Path) -> h5py.File:
    """Open a file for reading. Shared file systems may have no locks, and we need none."""
    try:
        return with_small_cache(h5py.File(path, "r", locking=False))
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # this process has it open with a lock, so HDF5 needs one


def _groups(parent: h5py.Group, name: str) -> dict[str, h5py.Group]:
    """Return the subgroups of `parent[name]` by name, or none if there is no such group."""
    found = members(parent[name]) if name in parent else {}
    return {key: item for key, item in found.items() if isinstance(item, h5py.Group)}


class ResultsFile:
    """One consistent view of a file and its journal. It takes no lock and writes nothing."""

    def __init__(self, path: Path, wanted: Wanted | None = None) -> None:
        """Open the file, read its journal and grids, and list its results.

        If `wanted` is given, the results that it rejects are skipped, and so are the grids that
        only they use. Raises InputError if the file is unreadable, or is of a later format. With
        `wanted` None, every result is read.
        """
        self.path = path
        self._wanted = wanted
        self._file: h5py.File | None = None
        #: The HDF5 path of each result that iteration has reached.
        self.paths: dict[Key, str] = {}
        check_readable(path, "results file")
        # The journal is read first: an entry that is removed meanwhile is by then in the file.
        entries, self.damaged = read_entries(Workspace(path))
        version = self._read("its layout", lambda file: float(plain(file.attrs["format_version"])))
        if version > FORMAT_VERSION:
            self.close()
            raise InputError(f"{path} has format version {version:g}. Upgrade hopper-mpi.")
        #: The file's `campaign_id`. Journal entries with another id belong to some other file.
        self.identity = self.attribute("/", "campaign_id")
        entries = [
            entry
            for entry in entries
            if entry["campaign_id"] == self.identity
            and self._is_wanted(entry["setup"], entry["result"], entry["result"].get(JITTER_TABLE))
        ]
        needed = {entry["result"]["grid"] for entry in entries}
        self.grids, self._names = self._read("its layout", partial(self._layout, needed))
        #: The wanted results in the journal.
        self.journal = [
            from_tree(Setup(entry["setup"]), entry["result"], self.grids) for entry in entries
        ]
        #: For each of those, the names of the journal's archives that hold the records of its
        #: searches.
        self.batches = [entry.get("batches", []) for entry in entries]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the HDF5 file, if it is open. A later read opens it again."""
        file, self._file = self._file, None
        if file is not None:
            file.close()

    def _read(self, part: str, read: Callable[[h5py.File], T], attempt: int = 1) -> T:
        """Return `read(file)`, opening the file if need be, and raise InputError on any failure.

        `part` names what is being read, for the message. On NFS, a handle goes stale when another
        host replaces the file, so the new file is then opened and read. `attempt` counts those
        tries.
        """
        try:
            self._file = open_unlocked(self.path) if self._file is None else self._file
            return read(self._file)
        except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
            self.close()
            if is_stale(error) and attempt < _ATTEMPTS:
                time.sleep(0.05 * attempt)
                return self._read(part, read, attempt + 1)
            raise InputError(
                f"{self.path} is not a results file, or is damaged. Cannot read {part}: {error}. "
                "Give the .h5 file that a sweep wrote; docs/format.md describes the layout."
            ) from None

    def _is_wanted(self, setup: str, attributes: Mapping[str, Any], table: object) -> bool:
        """Return whether the filter accepts a stored result, from its description alone.

        `attributes` are those of the result's group. `table` is its dataset of jitter (the spread
        of the jump's angle), or None.
        """
        if not self._wanted:
            return True
        names = [name for name in (*PROBLEM_NAMES, "grid") if name in attributes]
        facts = {name: plain(attributes[name]) for name in names}
        return self._wanted(
            problem_from(Setup(setup), facts | {JITTER_TABLE: table}), facts["grid"]
        )

    def _layout(
        self, needed: set[str], file: h5py.File
    ) -> tuple[dict[str, Grid], list[tuple[Setup, str]]]:
        """Return the grids by name, and the setup and HDF5 path of each wanted result.

        `needed` holds the names of the grids that the journal's results use, and those of the
        file's wanted results are added to it in place. With no filter, every grid is read.
        """
        names = []
        for setup in _groups(file, "results"):
            for name, group in _groups(file["results"], setup).items():
                table = read_array(group[JITTER_TABLE]) if JITTER_TABLE in group else None
                if self._is_wanted(setup, group.attrs, table):
                    names.append((Setup(setup), f"results/{setup}/{name}"))
                    needed.add(plain(group.attrs.get("grid")))
        grids = {
            name: Grid(name, frozen(read_array(group["points"])))
            for name, group in _groups(file, "grids").items()
            if name in needed or not self._wanted
        }
        return grids, names

    def tree(self, name: str) -> Tree:
        """Return the group at the path `name` as a nested dict, which is empty if it is missing."""
        return self._read(name, lambda file: read_tree(file[name]) if name in file else {})

    def attribute(self, group: str, name: str) -> Any:
        """Return the attribute `name` of the group at the path `group`, or None."""
        return self._read(group, lambda file: plain(file[group].attrs.get(name)))

    def runs(self) -> dict[str, Tree]:
        """Return the provenance of each run of the `sweep` command, by the run's name."""
        runs = self.tree("runs")
        return {name: runs[name] for name in runs if subgroup(runs, name)}

    def run_of(self, plan: Tree) -> Tree:
        """Return the provenance of the run that made `plan`, the file's list of tasks.

        It holds that run's job and settings, which `status` and a resumed run need.
        """
        return self.tree(f"runs/{plan.get('run')}")

    def _result(self, setup: Setup, path: str, file: h5py.File) -> Result:
        """Return the result in the group at `path` of `file`, whose parent group names `setup`."""
        return from_tree(setup, read_tree(file[path]), self.grids)

    def __iter__(self) -> Iterator[Result]:
        """Yield every wanted result, one at a time, combined with any version in the journal."""
        newer = {result.key: result for result in self.journal}
        for setup, path in self._names:
            result = self._read(path, partial(self._result, setup, path))
            self.paths[result.key] = path
            from_journal = newer.pop(result.key, None)
            yield combined(result, from_journal) if from_journal else result
        yield from newer.values()


def as_shown(result: Result) -> Result:
    """Return the result without any claim that lacks evidence, as users should see it.

    An outline and its sharp P are kept only together. The upper bound on P is raised to what its
    certificate proves, or is left out if there is no proof.
    """
    if result.outline is None or result.sharp_probability is None:
        result = without_outline(result)
    return with_proven_bound(result)


def place(result: Result) -> tuple:
    """Return the key that sorts results by setup, area, mix or not, angle, jitter and grid."""
    spread = result.jump.jitter.deviation if result.jump.jitter else 0.0
    return (
        list(Setup).index(result.setup),
        result.area,
        bool(result.mix),
        result.theta,
        spread,
        result.key,
    )


def in_order(results: Iterator[Result]) -> list[Result]:
    """Return the results sorted by `place`."""
    return sorted(results, key=place)


def read_results(path: Path, wanted: Wanted | None = None) -> list[Result]:
    """Return a file's results, sorted by `place` and without claims that lack evidence.

    `wanted` picks the results to read, and None means all. `load_results` gives these to the user.
    """
    with ResultsFile(path, wanted) as file:
        return in_order(map(as_shown, file))
