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
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from hopper_mpi.grids.grid import Grid, known_as
from hopper_mpi.grids.healpix import is_in_ring_order
from hopper_mpi.model.problem import Problem
from hopper_mpi.results.census import sightings
from hopper_mpi.results.lawn import signatures
from hopper_mpi.results.result import Key, Result, Tree, digest
from hopper_mpi.store.claim import Claim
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
    grid_probability: float
    #: −∞ and ∞ while there is none.
    sharp_probability: float
    bound: float
    #: A digest of the lawns that its outline starts from, which two lawns share with their mirror.
    lawn: str
    #: The signatures of every task that has been done at this point.
    searches: frozenset[str]

    @classmethod
    def of(cls, result: Result) -> "Entry":
        sharp, bound = result.sharp_probability, result.certified_bound
        lawns = [np.packbits(result.lawns != result.lawns[:, :1])]
        lawns += [seen.lawns for seen in sightings(result) if seen.lawns is not None]
        return cls(
            result.problem,
            result.grid_probability,
            -math.inf if sharp is None else sharp,
            math.inf if bound is None else bound,
            digest(b"".join(packed.tobytes() for packed in lawns)),
            frozenset(signatures(result)),
        )

    def __str__(self) -> str:
        parts = [f"grid P = {self.grid_probability:.7f}"]
        condition = " with no jitter" if self.problem.jump.has_jitter else ""
        if self.sharp_probability > -math.inf:
            parts.append(f"P = {self.sharp_probability:.7f}{condition}")
        if self.bound < math.inf:
            parts.append(f"P ≤ {rounded_up(self.bound)}{condition}")
        return ", ".join(parts)

    def gains_on(self, other: "Entry") -> bool:
        is_higher = (
            self.grid_probability > other.grid_probability
            or self.sharp_probability > other.sharp_probability
        )
        return is_higher or self.bound < other.bound

    def covers(self, other: "Entry") -> bool:
        return not other.gains_on(self) and self.searches >= other.searches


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
        self._pending: set[Key] = set()
        self._due = 0.0
        try:
            self.workspace.remove_drafts()
            if self._exists():
                self._load()
            else:
                self.workspace.journal.clear()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        remove_if_empty(self.workspace.journal.folder, self.workspace.checkpoints.folder)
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
            self._pending = {result.key for result in file.journal}
            if not file.identity:  # the journal could not be tied to it
                self.notes["/"] = {}
        for path in file.damaged:
            warn(f"The journal entry {path} is damaged. Its point will be searched again.")
            path.unlink()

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

    def get(self, key: Key) -> Result:
        return next(self._read([key]))

    def _read(self, keys: list[Key]) -> Iterator[Result]:
        """Read results without what users have added to them, which `user_data` carries over."""
        with open_unlocked(self.path) as file:
            for key in keys:
                versions = []
                if key in self.paths:
                    tree = read_tree(file[self.paths[key]])
                    ours = OWN_NAMES | problem_tree(self.index[key].problem).keys()
                    versions.append({name: tree[name] for name in tree if name in ours})
                if key in self._pending:
                    versions.append(self.workspace.journal.load(key.path)["result"])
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
        record = {"campaign_id": self.identity, "setup": key.setup, "result": to_tree(result)}
        self.workspace.journal.save(key.path, record)
        self.index[key] = Entry.of(result)
        self._pending.add(key)
        return stored is None or entry.gains_on(stored)

    @property
    def is_behind(self) -> bool:
        return bool(self._pending or self.notes)

    def _is_crowded(self) -> bool:
        if (count := len(self._pending)) <= max(_FEW, _MOST_PENDING * len(self.index)):
            return False
        sites = sum(self.grids[key.grid].size for key in self._pending)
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
        size += sum(path.stat().st_size + 2**14 for path in self.workspace.journal)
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
        self._pending = set()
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
