"""List what users have added to one results file that another file lacks.

Users may add their own attributes, datasets, groups and links ("notes") to a results file. `merge`
and `save` do not copy all of them, and use this file to warn of each one that the output lacks. A
note is any item whose name is not one of ours.

In the helpers, `source` is an item of the input file, `kept` is its counterpart in the output (None
if there is none), and `ours` holds the names to skip. They yield descriptions for the warning.

A result is what is known of one problem on one grid, and is one HDF5 group. Its `details` are a
dict of its provenance and notes. `annotated_records` yields the paths of our subgroups in a result
that hold a note, and `RECORD_NAMES` holds our names in those. A problem is a rule for the
grasshopper's lawn, a jump angle and an area, and a grid is a set of sites that sample the sphere.
`results/<setup>/` holds the results for one such rule.
"""

import io
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hopper_mpi.results.result import Key, Result
from hopper_mpi.store.parts import OWN_NAMES, PROBLEM_NAMES
from hopper_mpi.store.reader import open_unlocked
from hopper_mpi.store.records import RECORD_NAMES, annotated_records
from hopper_mpi.store.trees import MAX_DATASET_BYTES, members, plain
from hopper_mpi.store.user_data import is_link
from hopper_mpi.store.writers import write_tree

#: Our names at the root of a file, which are not reported as notes.
_ROOT_NAMES = {"format_version", "creator", "campaign_id", "writer", "grids", "results", "plan"}
#: Our names in a result's group, which are not reported as notes.
_RESULT_NAMES = OWN_NAMES | set(PROBLEM_NAMES)


def _is_same(value: Any, other: Any) -> bool:
    """Compare values by their text, in which NaN equals itself and int16 equals int64."""
    return repr(plain(value)) == repr(plain(other))


def _missing_attributes(
    source: h5py.HLObject, kept: h5py.HLObject | None, ours: Container[str] = ()
) -> Iterator[str]:
    """Yield a description of each attribute of `source` that is missing or different in `kept`."""
    held = {} if kept is None else kept.attrs
    for name in (name for name in source.attrs if name not in ours):
        if name not in held or not _is_same(source.attrs[name], held[name]):
            yield f"the attribute {name!r} of {source.name}"


def _has_same_values(source: h5py.Dataset, kept: h5py.Dataset) -> bool:
    """Return whether two datasets are equal. One that is too large to read counts as different."""
    if source.shape != kept.shape or source.nbytes > MAX_DATASET_BYTES:
        return False
    values, others = np.asarray(source[()]), np.asarray(kept[()])
    return values.tobytes() == others.tobytes() or _is_same(values, others)


def _missing_from_member(source: h5py.Group, kept: h5py.Group | None, name: str) -> Iterator[str]:
    """Yield whatever is missing or different in `kept`, of the dataset, group or link `name`."""
    path = f"{source.name.rstrip('/')}/{name}"
    if kept is None or kept.get(name, getlink=True) is None:
        yield path
    elif is_link(source, name) or is_link(kept, name):
        if repr(source.get(name, getlink=True)) != repr(kept.get(name, getlink=True)):
            yield path
    elif isinstance(source[name], h5py.Group) and isinstance(kept[name], h5py.Group):
        yield from _missing_from_group(source[name], kept[name])
    elif isinstance(source[name], h5py.Dataset) and isinstance(kept[name], h5py.Dataset):
        is_same = _has_same_values(source[name], kept[name])
        yield from _missing_attributes(source[name], kept[name]) if is_same else [path]
    else:
        yield path


def _missing_from_group(
    source: h5py.Group, kept: h5py.Group | None, ours: Container[str] = ()
) -> Iterator[str]:
    """Yield whatever is missing or different in `kept`, of a group's attributes and members.

    The names in `ours` are skipped. Our datasets are still checked for attributes, since we put
    none on a dataset, and so any there are the user's.
    """
    yield from _missing_attributes(source, kept, ours)
    for name in source:
        if name not in ours:
            yield from _missing_from_member(source, kept, name)
        elif not is_link(source, name) and isinstance(source[name], h5py.Dataset):
            yield from _missing_attributes(source[name], None if kept is None else kept.get(name))


def _missing_from_containers(source: h5py.File, kept: h5py.File) -> Iterator[str]:
    """Yield the missing notes from the root, `grids/`, `results/` and `results/<setup>/`.

    The groups of the grids and results themselves are left to `left_behind`.
    """
    yield from _missing_from_group(source, kept, _ROOT_NAMES)
    paths = [name for name in ("grids", "results") if name in source]
    if "results" in source:
        paths += [f"results/{name}" for name in _subgroups(source["results"])]
    for path in paths:
        yield from _missing_from_group(source[path], kept.get(path), _subgroups(source[path]))


def _subgroups(group: h5py.Group) -> list[str]:
    """Return the names of the groups directly inside `group`, leaving out links."""
    return [name for name, item in members(group).items() if isinstance(item, h5py.Group)]


def left_behind(source: Path, output: Path, places: Mapping[str, str]) -> list[str]:
    """Return a description of each note in the file `source` that the file `output` lacks.

    `places` maps the HDF5 path of each grid and result in the source to its path in the output.
    """
    with open_unlocked(source) as old, open_unlocked(output) as new:
        found = list(_missing_from_containers(old, new))
        for path, place in places.items():
            ours = {"points", "ordering"} if path.startswith("grids/") else _RESULT_NAMES
            found += _missing_from_group(old[path], new[place], ours)
            for record in annotated_records(old[path]):
                found += _missing_from_group(
                    old[path][record], new[place].get(record), RECORD_NAMES
                )
    return found


def details_left_behind(result: Result, output: Path, places: Mapping[Key, str]) -> list[str]:
    """Return a description of each user's entry in `result.details` that `output` lacks.

    The result has just been saved to the file `output`, where an existing note of the same name
    wins. `places` maps each result's key to its HDF5 path there. The notes are written to a file in
    memory, so that both sides are compared as HDF5 stores them.
    """
    notes = {name: value for name, value in result.details.items() if name not in _RESULT_NAMES}
    if not notes:
        return []
    with h5py.File(io.BytesIO(), "w") as given, open_unlocked(output) as new:
        write_tree(group := given.create_group(places[result.key]), notes)
        return list(_missing_from_group(group, new[places[result.key]]))
