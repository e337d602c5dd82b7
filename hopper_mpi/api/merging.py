"""Combining results, for the command `merge` and for `Results.save`.

At each point (a problem on a grid), the output keeps the better lawn on the grid, the better
outline and the tighter bound. Every claim is verified before anything is written. Notes are
whatever a user has added to a file or a result, and the user is warned of any that are not copied.

A lawn is the region of the sphere on which the grasshopper must land, and an outline is a lawn as a
polygon. `collection` is the output, open for writing: `adopted` moves a result onto its copy of the
grid, and `put` keeps whatever is better and says whether anything was. A run is the record of one
`sweep` command, and a backlog lists the tasks that jobs left undone.

A problem is the rules, area and jump angle for a lawn, and a grid is a set of sites on the sphere.
A claim is a stored number, such as a chance of success or a bound on it, that can be worked out
again.
"""

import itertools
import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from hopper_mpi.api.verifying import checked, false_grid_claims
from hopper_mpi.results.bound import is_sealed
from hopper_mpi.results.result import Key, Result, Tree, subgroup
from hopper_mpi.runtime.backlog import backlog, missing, not_done, tasks_in, tasks_tree
from hopper_mpi.store.collection import Collection, Entry, check_ownership
from hopper_mpi.store.left_behind import details_left_behind, left_behind
from hopper_mpi.store.parts import false_claims
from hopper_mpi.store.reader import ResultsFile, as_shown
from hopper_mpi.store.storable import check_storable, check_tree
from hopper_mpi.store.writers import SerialWriter
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.forks import in_forks
from hopper_mpi.support.threads import one_blas_thread

#: A warning names at most this many of the notes that were not copied, to stay readable.
_NAMED = 20
#: The results that are held in memory while they are checked. Each batch starts new processes,
#: which takes about a second.
_CHECKED_AT_ONCE = 128


def _refuse(faults: Iterable[str], source: str) -> None:
    """Raise InputError at the first of `faults`, so that no false claim displaces a true one.

    The message starts with `source`.
    """
    if fault := next(iter(faults), None):
        raise InputError(f"{source}{fault} Nothing was merged. Correct or remove it.")


def _check(result: Result, source: str) -> None:
    """Raise InputError if the result cannot be stored, or makes a false claim."""
    check_storable(result)
    _refuse((f"{result.key}: {fault}" for fault in false_claims(result)), source)


def _check_all(results: Iterable[Result], source: str) -> None:
    """Run `_check` on each of `results`, on several cores.

    A certificate that is not yet known to be proven is checked in this process. Only the process
    that made a proof remembers it, and the bound would otherwise be left out of the output.
    """
    unread = iter(results)
    while batch := list(itertools.islice(unread, _CHECKED_AT_ONCE)):
        jobs = []
        for result in batch:
            if result.certificate is None or is_sealed(result):
                jobs.append(partial(_check, result, source))
            else:
                _check(result, source)
        with one_blas_thread():
            in_forks(jobs)


def _warn_of(left: list[str], source: object, output: Path) -> None:
    """Warn that the notes named in `left`, if any, were not copied from `source` to `output`."""
    if left:
        more = f", and {len(left) - _NAMED} more" if len(left) > _NAMED else ""
        warnings.warn(
            f"{output} keeps its own notes, and has not taken these from {source}: "
            f"{', '.join(left[:_NAMED])}{more}.",
            stacklevel=4,
        )


class _Source:
    """One file that is merged into `collection`, the open output."""

    def __init__(self, path: Path, collection: Collection) -> None:
        """Put the file's results in the collection, and keep its runs and its undone tasks."""
        self.path = path
        #: The points at which the collection gained.
        self.taken: set[Key] = set()
        entries = {}
        keys = {}
        with ResultsFile(path) as file:
            for result in file:
                adopted = collection.adopted(as_shown(result))
                self.taken |= {adopted.key} if collection.put(adopted) else set()
                entries[result.key.path] = Entry.of(result)
                keys[result.key] = adopted.key
            self.runs = file.runs()
            plan = file.tree("plan")
            self.backlog = backlog(plan, file.run_of(plan), entries)
            #: The output's key for each result, by that result's path in this file.
            self._keys = {path: keys[key] for key, path in file.paths.items()}
        #: The output's path for each of this file's grids, which may have been renamed.
        self._grids = {
            f"grids/{old.grid}": f"grids/{new.grid}"
            for old, new in keys.items()
            if new.grid in collection.grids
        }

    def warn_of_the_rest(self, collection: Collection, output: Path) -> None:
        """Warn of this file's notes and undone tasks that the output, now written, lacks."""
        results = {path: collection.paths[key] for path, key in self._keys.items()}
        _warn_of(left_behind(self.path, output, self._grids | results), self.path, output)
        if undone := not_done(self.backlog, collection.by_path):
            warnings.warn(
                f"{self.path} is unfinished, so {output} lacks: {missing(undone)}. "
                "Sweep its job to the end, and merge again.",
                stacklevel=3,
            )


def _note_runs(sources: list[_Source], collection: Collection) -> None:
    """Add the sources' provenance and their undone tasks. What the output says of a run stays."""
    runs: dict[str, Tree] = {}
    with ResultsFile(collection.path) as output:
        held = output.runs()
    for source in sources:
        for name, run in source.runs.items():
            runs[name] = run | runs.get(name, held.get(name, {}))
    collection.notes |= {f"runs/{name}": run for name, run in runs.items()}
    earlier = tasks_in(subgroup(collection.plan, "unfinished"))
    tasks = itertools.chain(earlier, *(source.backlog for source in sources))
    if undone := not_done(tasks, collection.by_path):
        collection.notes["plan"] = collection.plan | {"unfinished": tasks_tree(undone)}


def merge(sources: list[Path], output: Path) -> tuple[int, int]:
    """Add the sources to the output. Return how many points gained, and how many it holds.

    `sources` and `output` are the paths of results files. All sources are verified before the
    output is opened.
    """
    check_ownership(output)
    for path in sources:
        with ResultsFile(path) as file:
            _refuse(false_grid_claims(file), f"{path}, ")
            _check_all(file, f"{path}, ")
            check_tree(file.runs(), f"{path}, runs")
    with Collection(output, is_brief=True) as collection:
        merged = [_Source(path, collection) for path in sources]
        if not collection.index:
            collection.publish()
        _note_runs(merged, collection)
        collection.rewrite(SerialWriter())
        for source in merged:
            source.warn_of_the_rest(collection, output)
        return len(set().union(*(source.taken for source in merged))), len(collection.index)


def save(results: Sequence[Result], output: Path) -> None:
    """Verify `results`, and merge them into the file `output`, which is created if need be."""
    check_ownership(output)
    _check_all(checked(results), "")
    with Collection(output, is_brief=True) as collection:
        adopted = [collection.adopted(as_shown(result)) for result in results]
        for result in adopted:
            collection.put(result)
        collection.rewrite(SerialWriter())
        left = [name for r in adopted for name in details_left_behind(r, output, collection.paths)]
    _warn_of(left, "the results", output)
