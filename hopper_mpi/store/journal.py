"""The journal: results that are safe on disk, though the results file does not hold them yet.

An entry holds a result without its searches' records, and is replaced whenever that changes. The
records lie in batches that the entry names, so that adding one never rewrites the others.
"""

from collections.abc import Sequence
from pathlib import Path

from hopper_mpi.results.result import Result, Tree, digest
from hopper_mpi.results.searches import RECORDS, merged_records, records_of, without_records
from hopper_mpi.store.parts import to_tree
from hopper_mpi.store.workspace import DamagedError, Workspace, pack, read_archive


def write_entry(
    workspace: Workspace, identity: str, result: Result, batches: Sequence[str]
) -> list[str]:
    """Save a result, whose records add to those in these batches. Return all its batches."""
    batches = list(batches)
    if records := records_of(result):
        batches.append(digest(result.key.path.encode() + pack(records)))
        workspace.records.save(batches[-1], records)
    tree: Tree = to_tree(without_records(result)) | {RECORDS: {}}
    entry = {"campaign_id": identity, "setup": result.setup, "result": tree, "batches": batches}
    workspace.journal.save(result.key.path, entry)
    return batches


def read_entry(workspace: Workspace, path: Path, with_records: bool = True) -> Tree | None:
    """None if it has gone into the file meanwhile, as a batch may have too. Raises DamagedError."""
    entry = read_archive(path)
    if entry and with_records and entry.get("batches"):
        batches = (workspace.records.load(name) or {} for name in entry["batches"])
        entry["result"][RECORDS] = merged_records(*batches)
    return entry


def read_entries(workspace: Workspace) -> tuple[list[Tree], list[Path]]:
    """Every entry, and the paths of those that are damaged."""
    entries, damaged = [], []
    for path in workspace.journal:
        try:
            entries.append(read_entry(workspace, path))
        except DamagedError:
            damaged.append(path)
    return list(filter(None, entries)), damaged
