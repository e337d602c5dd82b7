"""The writer of a results file, which only ever improves and is complete at every instant.

The file holds one result for each point, which is a problem on a grid and is named by a `Key`. A
result has the best lawn on the grid (a lawn is the region on which the grasshopper must land), the
best outline (a lawn on the sphere itself), their success probabilities P, an upper bound on P, and
a record of each search. The master rank of the `sweep` command holds a `Collection`, and so does
every other command that adds to a file.

The file is never written in place: a draft is prepared, synced and renamed over it ("published").
That costs more the larger the file is. So a new result is first saved in the journal, a folder of
small archives beside the file, and is "pending" until the next publication.

A task is one piece of work at a point. Its signature is a digest of all that decides its outcome,
and is stored with the result so that the task is not repeated.

A `writer` writes groups to HDF5, from one process or through MPI-IO, and a `Tree` is a nested dict
that stands for a group. The `claim` is a marker file that keeps other writers out, and
`claim.check` raises if it has been lost. The `workspace` is the folder that holds the journal, its
records of searches, and the tasks' checkpoints. A problem is a setup (the rule that lawns obey), a
jump (the grasshopper's hop) and an area. A grid is a set of sites that sample the sphere. A search
is one try, with one seed, at the best lawn.
"""

import functools
import math
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

from hopper_mpi.analysis.stored import stored_measures
from hopper_mpi.grids.grid import Grid, known_as
from hopper_mpi.grids.healpix import is_in_ring_order
from hopper_mpi.model.problem import Problem
from hopper_mpi.results.lawn import lawn_digest, signatures
from hopper_mpi.results.result import Key, Result, Tree, stored_array, subgroup
from hopper_mpi.results.searches import RECORDS, records_of, without_records
from hopper_mpi.store.claim import Claim
from hopper_mpi.store.journal import read_entry, write_entry
from hopper_mpi.store.parts import OWN_NAMES, combined, from_tree, problem_tree, to_tree
from hopper_mpi.store.reader import FORMAT_VERSION, ResultsFile, as_shown, open_unlocked
from hopper_mpi.store.storable import check_grid
from hopper_mpi.store.trees import plain, read_tree
from hopper_mpi.store.user_data import (
    copy_additions,
    copy_result_additions,
    copy_user_block,
    refuse_references,
)
from hopper_mpi.store.workspace import Workspace, remove_if_empty
from hopper_mpi.store.writers import SerialWriter, Writer, editing
from hopper_mpi.support.errors import InputError, warn
from hopper_mpi.support.files import check_readable
from hopper_mpi.support.tables import rounded_up
from hopper_mpi.support.version import __version__
from hopper_mpi.support.writing import check_replaceable, check_writable, replacing

#: The share of wall time that publishing may take. Raising it keeps the file more up to date, but
#: leaves the master less time for its workers.
_COPYING_SHARE = 0.01
#: The share of all results that may always be pending. Once the journal exceeds this and the next
#: three limits, the file is published early, because a reader holds the whole journal in memory.
_MOST_PENDING = 0.25
#: This many results may always be pending, so that a small file is not copied for each new one.
_FEW = 64
#: Up to this many results may be pending, if their grids are within `_MODEST_SITES`.
_MODEST = 512
#: The limit on the total sites of those results' grids. A reader needs a byte a site for each lawn.
_MODEST_SITES = 6e7
#: The bytes added to the old file's size, as a margin in the estimate of a rewritten file's size.
_FILE_ALLOWANCE = 2**16
#: The bytes added to that estimate for each archive in the journal, beyond the archive's own size.
_ARCHIVE_ALLOWANCE = 2**14


class Entry(NamedTuple):
    """A summary of one result, which stays in memory so that planning need not read the file."""

    problem: Problem
    #: The P of the grid's lawn, or −∞ if there is none.
    grid_probability: float
    #: The P of the outline, or −∞ if there is none.
    outline_probability: float
    #: The certified upper bound on P, or ∞ if there is none.
    bound: float
    #: A digest of the grid's lawn, or "" if there is none.
    lawn: str
    #: Whether the lawn came from another program's file.
    is_imported: bool
    #: Whether the result holds up-to-date measures of its shape, such as its count of cogs.
    is_measured: bool
    #: The signatures of every task that has been done at this point.
    searches: frozenset[str]
    #: The names of the records of the result's searches.
    records: frozenset[str]

    @classmethod
    def of(cls, result: Result) -> "Entry":
        """Return the summary of a result."""
        on_grid, of_outline = result.grid_probability, result.outline_probability
        return cls(
            result.problem,
            -math.inf if on_grid is None else on_grid,
            -math.inf if of_outline is None else of_outline,
            math.inf if result.certified_bound is None else result.certified_bound,
            lawn_digest(result),
            "imported_from" in result.details,
            stored_measures(result) is not None,
            frozenset(signatures(result)),
            frozenset(records_of(result)),
        )

    @property
    def has_outline(self) -> bool:
        """Whether the result has an outline with a known P."""
        return self.outline_probability > -math.inf

    def __str__(self) -> str:
        """Return the grid's P, the outline's P and the bound, of those that exist, for messages."""
        parts = [f"grid P = {self.grid_probability:.7f}"] if self.lawn else []
        if self.has_outline:
            parts.append(f"P = {self.outline_probability:.7f}")
        if self.bound < math.inf:
            parts.append(f"P ≤ {rounded_up(self.bound)}")
        return ", ".join(parts)

    def gains_on(self, other: "Entry") -> bool:
        """Return whether this has a higher P of either kind, or a lower bound, than `other`."""
        is_higher = (
            self.grid_probability > other.grid_probability
            or self.outline_probability > other.outline_probability
        )
        return is_higher or self.bound < other.bound

    def covers(self, other: "Entry") -> bool:
        """Return whether `other` adds nothing to this: no task, no record and no better number.

        Planning uses this to avoid copying a result from π − θ that would change nothing.
        """
        has_all = self.searches >= other.searches and self.records >= other.records
        return has_all and not other.gains_on(self)


def check_ownership(path: Path) -> None:
    """Raise InputError unless `path` is missing, empty, or a results file that hopper-mpi wrote.

    This stops a mistyped output path from destroying another file.
    """
    check_replaceable(path)
    if not path.exists() or path.stat().st_size == 0:
        return
    check_readable(path, "results file")
    try:
        with open_unlocked(path) as file:
            if str(plain(file.attrs.get("creator"))).startswith("hopper-mpi"):
                return
    except OSError:
        pass
    raise InputError(
        f"{path} exists, and is not a whole results file that hopper-mpi wrote. It is left as it "
        "is. Choose another output, or move it away."
    )


class Collection:
    """A results file that is open for adding results. It keeps other writers out until closed.

    `put` saves a result in the journal, and `publish` or `rewrite` moves the journal into the file.
    """

    def __init__(self, path: Path, adopting: bool = False, is_brief: bool = False) -> None:
        """Claim the file at `path`, and index the results in the file and its journal.

        With `adopting`, the file must exist, but any program may have written it. `is_brief` tells
        other writers to wait for this one instead of giving up. It suits every command but `sweep`,
        which may run for days.
        """
        self.path = Path(os.path.realpath(path))
        self.workspace = Workspace(path)
        try:
            if adopting:
                ResultsFile(path).close()
            else:
                check_ownership(path)
            check_writable(path)
            self.claim = Claim(self.workspace.folder, is_brief)
        except OSError as error:
            raise InputError(
                f"Cannot write beside {path}: {error.strerror}. Choose another output, "
                "or fix the folder's permissions or free space."
            ) from None
        #: The file's `campaign_id`. A journal entry counts only if it carries the same one.
        self.identity = uuid.uuid4().hex
        #: A summary of every result, whether it is in the file or pending.
        self.index: dict[Key, Entry] = {}
        self.grids: dict[str, Grid] = {}
        #: By HDF5 path, the groups other than results that the next publication will write.
        self.notes: dict[str, Tree] = {}
        #: The file's group `plan`, which lists the latest job's tasks.
        self.plan: Tree = {}
        #: The provenance (job, settings and versions) of the run that made that plan.
        self.last_run: Tree = {}
        #: The HDF5 path of each result that the file holds.
        self.paths: dict[Key, str] = {}
        #: The results that are newer in the journal than in the file, each with the names of the
        #: journal's archives ("batches") of its records.
        self._pending: dict[Key, list[str]] = {}
        #: The file's own copy of each grid that `adopted` has met.
        self._adopted: dict[Grid, Grid] = {}
        #: The `time.monotonic()` from which the next publication is due.
        self._due = 0.0
        try:
            self.workspace.remove_drafts()
            if self._exists():
                self._load()
            else:  # any journal belongs to a file that has been removed
                self.workspace.journal.clear()
                self.workspace.records.clear()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the claim, and remove empty work folders. Pending results stay in the journal."""
        archives = (self.workspace.journal, self.workspace.records, self.workspace.checkpoints)
        remove_if_empty(*(archive.folder for archive in archives))
        self.claim.release()
        remove_if_empty(self.workspace.folder)

    def _exists(self) -> bool:
        """Return whether the file has been written. An empty file counts as missing."""
        return self.path.exists() and self.path.stat().st_size > 0

    def _load(self) -> None:
        """Fill the index from the existing file and its journal, and delete damaged entries."""
        refuse_references(self.path)
        with ResultsFile(self.path) as file:
            self.identity = file.identity or self.identity
            self.grids = file.grids
            self.plan = file.tree("plan")
            self.last_run = file.run_of(self.plan)
            self.index = {result.key: Entry.of(result) for result in file}
            self.paths = file.paths
            self._pending = dict(zip((r.key for r in file.journal), file.batches, strict=True))
            if not file.identity:
                # Journal entries count only if they carry the file's campaign_id. This note makes
                # `put` publish the file, and so write that id, before the first entry.
                self.notes["/"] = {}
        for path in file.damaged:
            warn(f"The journal entry {path} is damaged. Its point will be searched again.")
            path.unlink()

    def adopted(self, result: Result) -> Result:
        """Return the result on the file's own copy of its grid, adding that grid if it is new.

        A result from elsewhere goes through this before `put`, since it names its grid in the file.
        """
        if result.grid and result.grid not in self._adopted:
            self._adopted[result.grid] = self.add_grid(result.grid)
        return replace(result, grid=result.grid and self._adopted[result.grid])

    def add_grid(self, grid: Grid) -> Grid:
        """Return the file's grid that has the same points, adding `grid` if there is none.

        An added grid is renamed if a different grid has its name, and is written at the next
        publication.
        """
        check_grid(grid)
        count = len(self.grids)
        known = known_as(grid, self.grids)
        if len(self.grids) > count:
            ordering = {"ordering": "RING"} if is_in_ring_order(known.points) else {}
            self.notes[f"grids/{known.name}"] = {"points": known.points} | ordering
        return known

    @property
    def by_path(self) -> dict[str, Entry]:
        """Return the index keyed by `Key.path`, which is how a stored plan names results."""
        return {key.path: entry for key, entry in self.index.items()}

    def has_tried(self, key: Key, signature: str) -> bool:
        """Return whether the task with this signature has been done at the point `key`."""
        return key in self.index and signature in self.index[key].searches

    def knows_of(self, key: Key, signature: str) -> bool:
        """Return whether the task with this signature has been done, planned or checkpointed.

        A search that an earlier release knew at `key` then keeps its old signature.
        """
        is_begun = signature in self._planned or self.workspace.checkpoints.path(signature).exists()
        return self.has_tried(key, signature) or is_begun

    @functools.cached_property
    def _planned(self) -> set[str]:
        """Return the signatures in the stored plan, with those that other jobs left undone."""
        plans = (self.plan, subgroup(self.plan, "unfinished"))
        lists = (stored_array(plan, "search", "S", 1) for plan in plans)
        return {signature.decode(errors="replace") for listed in lists for signature in listed}

    def get(self, key: Key, with_records: bool = False) -> Result:
        """Return the result at `key`, from the file and the journal together.

        The records of its searches are left out unless `with_records` is true, since the time to
        read them grows with their number.
        """
        result = next(self._read([key], with_records))
        return result if with_records else without_records(result)

    def _read(self, keys: list[Key], with_records: bool = True) -> Iterator[Result]:
        """Yield the result at each key, combining the file's version with any in the journal.

        What users have added to the file is left out, since `user_data.py` copies that separately.
        With `with_records` false, the records of searches are not read.
        """
        with open_unlocked(self.path) as file:
            for key in keys:
                versions = []
                if key in self.paths:
                    tree = read_tree(file[self.paths[key]], unread="" if with_records else RECORDS)
                    ours = OWN_NAMES | problem_tree(self.index[key].problem).keys()
                    versions.append({name: tree[name] for name in tree if name in ours})
                if key in self._pending:
                    path = self.workspace.journal.path(key.path)
                    entry = read_entry(self.workspace, path, with_records)
                    versions += [entry["result"]] if entry else []
                yield functools.reduce(
                    combined, (from_tree(key.setup, tree, self.grids) for tree in versions)
                )

    def put(self, result: Result) -> bool:
        """Combine a result with the stored one, part by part, and save that in the journal.

        Return whether the point is new, or the result has a higher P or a lower bound than was
        stored.
        """
        self.claim.check()
        # A journal entry can be read only if the file holds its grid and its campaign_id.
        if self.notes or not self._exists():
            self.publish()
        key = result.key
        entry = Entry.of(result)
        stored = self.index.get(key)
        if stored:
            before = self.get(key)
            # `as_shown` checks the stored bound, so that a false one cannot beat a proven one.
            result = combined(as_shown(before) if result.certificate else before, result)
        batches = self._pending.get(key, [])
        self._pending[key] = write_entry(self.workspace, self.identity, result, batches)
        records = entry.records | (stored.records if stored else set())
        self.index[key] = Entry.of(result)._replace(records=records)
        return stored is None or entry.gains_on(stored)

    @property
    def is_behind(self) -> bool:
        """Return whether anything is waiting to be written to the file.

        A run rewrites the file at its end only if so.
        """
        return bool(self._pending or self.notes)

    def _is_crowded(self) -> bool:
        """Return whether the journal is so large that the file should be published early."""
        if (count := len(self._pending)) <= max(_FEW, _MOST_PENDING * len(self.index)):
            return False
        sites = sum(self.grids[key.grid].size for key in self._pending if key.grid in self.grids)
        return count > _MODEST or sites > _MODEST_SITES

    def publish_if_due(self) -> None:
        """Publish any pending results, if the time has come or the journal is too large.

        The master calls this as it runs, to keep the file fresh at a bounded cost.
        """
        if self._pending and (self._is_crowded() or time.monotonic() >= self._due):
            self.publish()

    def publish(self) -> None:
        """Bring the file up to date, by adding to a copy of it and renaming the copy over it.

        The next publication is then due after (the time that this took) / `_COPYING_SHARE`.
        """
        start = time.monotonic()
        writer = SerialWriter()
        with replacing(self.path, self.workspace.folder) as draft:
            if self._exists():
                shutil.copyfile(self.path, draft)
                writer.write(draft, self._groups(writer, sorted(self._pending)))
                with open_unlocked(self.path) as old, editing(draft) as new:
                    for path in (self.paths[key] for key in self._pending if key in self.paths):
                        copy_result_additions(old[path], new[path])
                    for path in (path for path in self.notes if path != "/" and path in old):
                        copy_additions(old[path], new[path], ())
            else:
                writer.write(draft, [("grids", {}), ("results", {}), *self._groups(writer, [])])
            self.claim.check()
        self._published()
        self._due = time.monotonic() + (time.monotonic() - start) / _COPYING_SHARE

    def rewrite(self, writer: Writer) -> None:
        """Write the whole file afresh with `writer`, keeping whatever users have added.

        Unlike `publish`, this reclaims the disk space of replaced results.
        """
        if not self._exists():
            self.publish()
        size = self.path.stat().st_size + _FILE_ALLOWANCE
        size += sum(
            path.stat().st_size + _ARCHIVE_ALLOWANCE
            for path in (*self.workspace.journal, *self.workspace.records)
        )
        with replacing(self.path, self.workspace.folder) as draft:
            writer.write(draft, self._everything(writer), size)
            with open_unlocked(self.path) as old, editing(draft) as new:
                copy_additions(old, new, set(self.paths.values()))
            copy_user_block(self.path, draft)
            self.claim.check()
        self._published()

    def _published(self) -> None:
        """Empty the journal and the waiting notes, now that the file holds them."""
        for key in self._pending:
            self.workspace.journal.remove(key.path)
            self.paths.setdefault(key, key.path)
        self.workspace.records.clear()
        self._pending = {}
        self.notes = {}

    def _groups(self, writer: Writer, keys: list[Key]) -> Iterator[tuple[str, Tree]]:
        """Yield (HDF5 path, contents) for the root, `self.notes` and the results at `keys`."""
        header = {"format_version": FORMAT_VERSION, "creator": f"hopper-mpi {__version__}"}
        yield "/", header | {"campaign_id": self.identity, "writer": writer.name}
        yield from self.notes.items()
        if keys:
            for result in self._read(keys):
                yield self.paths.get(result.key, result.key.path), to_tree(result)

    def _everything(self, writer: Writer) -> Iterator[tuple[str, Tree]]:
        """Yield (HDF5 path, contents) for all the grids and results of a file written afresh."""
        yield from [("grids", {}), ("results", {})]
        yield from ((f"grids/{name}", {"points": grid.points}) for name, grid in self.grids.items())
        yield from self._groups(writer, sorted(self.index))
