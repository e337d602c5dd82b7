"""The master's results file, which only ever improves and is whole at every instant.

The file is never written in place: a new one is prepared, synced and renamed over it. As that
costs more the larger the file, a result is first made safe in the journal, and the file catches
up as often as it can for a small share of the time.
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

#: Copying the file may take this share of the time.
_COPYING_SHARE = 0.01
#: The most results that wait in the journal, as a share of all: it bounds a reader's memory.
_MOST_PENDING = 0.25
#: However small the file, so many may wait; and so many, if they have under so many sites in all.
_FEW, _MODEST, _MODEST_SITES = 64, 512, 6e7


class Entry(NamedTuple):
    """What the master keeps in memory of a result."""

    problem: Problem
    #: These are −∞, −∞ and ∞ while there is none.
    grid_probability: float
    outline_probability: float
    bound: float
    #: See `lawn_digest`.
    lawn: str
    is_imported: bool
    #: Whether it holds current measures.
    is_measured: bool
    #: The signatures of every task that has been done at this point.
    searches: frozenset[str]
    #: The names of its searches' records.
    records: frozenset[str]

    @classmethod
    def of(cls, result: Result) -> "Entry":
        smoothed, sharp = result.grid_probability, result.outline_probability
        return cls(
            result.problem,
            -math.inf if smoothed is None else smoothed,
            -math.inf if sharp is None else sharp,
            math.inf if result.certified_bound is None else result.certified_bound,
            lawn_digest(result),
            "imported_from" in result.details,
            stored_measures(result) is not None,
            frozenset(signatures(result)),
            frozenset(records_of(result)),
        )

    @property
    def has_outline(self) -> bool:
        return self.outline_probability > -math.inf

    def __str__(self) -> str:
        parts = [f"grid P = {self.grid_probability:.7f}"] if self.lawn else []
        if self.has_outline:
            parts.append(f"P = {self.outline_probability:.7f}")
        if self.bound < math.inf:
            parts.append(f"P ≤ {rounded_up(self.bound)}")
        return ", ".join(parts)

    def gains_on(self, other: "Entry") -> bool:
        is_higher = (
            self.grid_probability > other.grid_probability
            or self.outline_probability > other.outline_probability
        )
        return is_higher or self.bound < other.bound

    def covers(self, other: "Entry") -> bool:
        has_all = self.searches >= other.searches and self.records >= other.records
        return has_all and not other.gains_on(self)


def check_ownership(path: Path) -> None:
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
    """Holds the claim on a results file until it is closed."""

    def __init__(self, path: Path, adopting: bool = False, is_brief: bool = False) -> None:
        """`adopting` accepts a results file from any program, but none that is missing.

        Other writers wait their turn behind one that `is_brief`, as all but a sweep are.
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
        self.identity = uuid.uuid4().hex
        self.index: dict[Key, Entry] = {}
        self.grids: dict[str, Grid] = {}
        #: Groups that the file does not hold yet, other than results.
        self.notes: dict[str, Tree] = {}
        #: The file's group `plan`, and the provenance of the sweep that it is for.
        self.plan: Tree = {}
        self.last_run: Tree = {}
        #: The group of each result that the file holds.
        self.paths: dict[Key, str] = {}
        #: The results that only the journal holds, each with its batches of records.
        self._pending: dict[Key, list[str]] = {}
        self._adopted: dict[Grid, Grid] = {}
        self._due = 0.0
        try:
            self.workspace.remove_drafts()
            if self._exists():
                self._load()
            else:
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
        archives = (self.workspace.journal, self.workspace.records, self.workspace.checkpoints)
        remove_if_empty(*(archive.folder for archive in archives))
        self.claim.release()
        remove_if_empty(self.workspace.folder)

    def _exists(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    def _load(self) -> None:
        refuse_references(self.path)
        with ResultsFile(self.path) as file:
            self.identity = file.identity or self.identity
            self.grids = file.grids
            self.plan = file.tree("plan")
            self.last_run = file.run_of(self.plan)
            self.index = {result.key: Entry.of(result) for result in file}
            self.paths = file.paths
            self._pending = dict(zip((r.key for r in file.journal), file.batches, strict=True))
            if not file.identity:  # the journal could not be tied to it
                self.notes["/"] = {}
        for path in file.damaged:
            warn(f"The journal entry {path} is damaged. Its point will be searched again.")
            path.unlink()

    def adopted(self, result: Result) -> Result:
        """The result, on the file's own copy of its grid."""
        if result.grid and result.grid not in self._adopted:
            self._adopted[result.grid] = self.add_grid(result.grid)
        return replace(result, grid=result.grid and self._adopted[result.grid])

    def add_grid(self, grid: Grid) -> Grid:
        """The file's grid with these points, under a new name if another grid has taken theirs."""
        check_grid(grid)
        count = len(self.grids)
        known = known_as(grid, self.grids)
        if len(self.grids) > count:
            ordering = {"ordering": "RING"} if is_in_ring_order(known.points) else {}
            self.notes[f"grids/{known.name}"] = {"points": known.points} | ordering
        return known

    @property
    def by_path(self) -> dict[str, Entry]:
        """The index, by the paths under which a plan lists results."""
        return {key.path: entry for key, entry in self.index.items()}

    def has_tried(self, key: Key, signature: str) -> bool:
        return key in self.index and signature in self.index[key].searches

    def knows_of(self, key: Key, signature: str) -> bool:
        """Whether a task of this signature has been done, planned or begun."""
        is_begun = signature in self._planned or self.workspace.checkpoints.path(signature).exists()
        return self.has_tried(key, signature) or is_begun

    @functools.cached_property
    def _planned(self) -> set[str]:
        plans = (self.plan, subgroup(self.plan, "unfinished"))
        lists = (stored_array(plan, "search", "S", 1) for plan in plans)
        return {signature.decode(errors="replace") for listed in lists for signature in listed}

    def get(self, key: Key, with_records: bool = False) -> Result:
        """Without its records, a result takes as long to read however many searches it has had."""
        result = next(self._read([key], with_records))
        return result if with_records else without_records(result)

    def _read(self, keys: list[Key], with_records: bool = True) -> Iterator[Result]:
        """Read results without what users have added to them, which `user_data` carries over."""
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
        """Keep whatever in the result beats the stored one, and say whether anything did."""
        self.claim.check()
        if self.notes or not self._exists():
            self.publish()
        key = result.key
        entry = Entry.of(result)
        stored = self.index.get(key)
        if stored:
            before = self.get(key)
            result = combined(as_shown(before) if result.certificate else before, result)
        batches = self._pending.get(key, [])
        self._pending[key] = write_entry(self.workspace, self.identity, result, batches)
        records = entry.records | (stored.records if stored else set())
        self.index[key] = Entry.of(result)._replace(records=records)
        return stored is None or entry.gains_on(stored)

    @property
    def is_behind(self) -> bool:
        return bool(self._pending or self.notes)

    def _is_crowded(self) -> bool:
        if (count := len(self._pending)) <= max(_FEW, _MOST_PENDING * len(self.index)):
            return False
        sites = sum(self.grids[key.grid].size for key in self._pending if key.grid in self.grids)
        return count > _MODEST or sites > _MODEST_SITES

    def publish_if_due(self) -> None:
        if self._pending and (self._is_crowded() or time.monotonic() >= self._due):
            self.publish()

    def publish(self) -> None:
        """Bring the file up to date, by adding to a copy of it."""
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
        """Write the whole file afresh, which also reclaims the space of replaced lawns."""
        if not self._exists():
            self.publish()
        size = self.path.stat().st_size + 2**16
        size += sum(
            path.stat().st_size + 2**14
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
        for key in self._pending:
            self.workspace.journal.remove(key.path)
            self.paths.setdefault(key, key.path)
        self.workspace.records.clear()
        self._pending = {}
        self.notes = {}

    def _groups(self, writer: Writer, keys: list[Key]) -> Iterator[tuple[str, Tree]]:
        header = {"format_version": FORMAT_VERSION, "creator": f"hopper-mpi {__version__}"}
        yield "/", header | {"campaign_id": self.identity, "writer": writer.name}
        yield from self.notes.items()
        if keys:
            for result in self._read(keys):
                yield self.paths.get(result.key, result.key.path), to_tree(result)

    def _everything(self, writer: Writer) -> Iterator[tuple[str, Tree]]:
        yield from [("grids", {}), ("results", {})]
        yield from ((f"grids/{name}", {"points": grid.points}) for name, grid in self.grids.items())
        yield from self._groups(writer, sorted(self.index))
