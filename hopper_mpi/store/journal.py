"""The journal: results that are safe on disk, though the results file does not hold them yet.

Updating a large results file is slow, so `Collection` first saves each new result here, as one
small archive (an "entry") in the `Workspace`, the folder beside the file. Readers combine the
entries with the file.

A result has a record of each search that was made for it. An entry holds the result without those
records, and is replaced whenever the result changes. The records are saved in separate archives
("batches") that the entry names, so that adding a record never rewrites the others.

A `result` is what is known of one problem on one grid, and `result.key.path`, its HDF5 path, also
names its entry. A search is one try at that problem, with one seed. A problem is a setup (the rule
that the grasshopper's lawn obeys), a jump angle and an area. A grid is a set of sites that sample
the sphere.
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
    """Save a result's entry, and return the names of all its batches of records.

    `identity` is the results file's `campaign_id`, which ties the entry to that file. `batches`
    names the batches that are already saved for this result. Any records in `result` are saved as
    one more.
    """
    batches = list(batches)
    if records := records_of(result):
        batches.append(digest(result.key.path.encode() + pack(records)))
        workspace.records.save(batches[-1], records)
    tree: Tree = to_tree(without_records(result)) | {RECORDS: {}}
    entry = {"campaign_id": identity, "setup": result.setup, "result": tree, "batches": batches}
    workspace.journal.save(result.key.path, entry)
    return batches


def read_entry(workspace: Workspace, path: Path, with_records: bool = True) -> Tree | None:
    """Return the entry at `path`, with its batches' records put back if `with_records` is true.

    The writer removes entries and batches once the results file holds them. So a missing entry
    gives None, and a missing batch is skipped. Raises DamagedError if an archive cannot be read.
    """
    entry = read_archive(path)
    if entry and with_records and entry.get("batches"):
        batches = (workspace.records.load(name) or {} for name in entry["batches"])
        entry["result"][RECORDS] = merged_records(*batches)
    return entry


def read_entries(workspace: Workspace) -> tuple[list[Tree], list[Path]]:
    """Return every readable entry, and the paths of the entries that are damaged.

    A reader combines the entries with the file, and the writer deletes the damaged ones.
    """
    entries, damaged = [], []
    for path in workspace.journal:
        try:
            entries.append(read_entry(workspace, path))
        except DamagedError:
            damaged.append(path)
    return list(filter(None, entries)), damaged
