"""Naming what users have added to one results file, and another lacks."""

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

_ROOT_NAMES = {"format_version", "creator", "campaign_id", "writer", "grids", "results", "plan"}
_RESULT_NAMES = OWN_NAMES | set(PROBLEM_NAMES)


def _is_same(value: Any, other: Any) -> bool:
    """Compare values by their text, in which NaN equals itself and int16 equals int64."""
    return repr(plain(value)) == repr(plain(other))


def _attributes(
    source: h5py.HLObject, kept: h5py.HLObject | None, ours: Container[str] = ()
) -> Iterator[str]:
    held = {} if kept is None else kept.attrs
    for name in (name for name in source.attrs if name not in ours):
        if name not in held or not _is_same(source.attrs[name], held[name]):
            yield f"the attribute {name!r} of {source.name}"


def _has_same_values(source: h5py.Dataset, kept: h5py.Dataset) -> bool:
    if source.shape != kept.shape or source.nbytes > MAX_DATASET_BYTES:
        return False
    values, others = np.asarray(source[()]), np.asarray(kept[()])
    return values.tobytes() == others.tobytes() or _is_same(values, others)


def _member(source: h5py.Group, kept: h5py.Group | None, name: str) -> Iterator[str]:
    """What `kept` lacks of one dataset, group or link."""
    path = f"{source.name.rstrip('/')}/{name}"
    if kept is None or kept.get(name, getlink=True) is None:
        yield path
    elif is_link(source, name) or is_link(kept, name):
        if repr(source.get(name, getlink=True)) != repr(kept.get(name, getlink=True)):
            yield path
    elif isinstance(source[name], h5py.Group) and isinstance(kept[name], h5py.Group):
        yield from _group(source[name], kept[name])
    elif isinstance(source[name], h5py.Dataset) and isinstance(kept[name], h5py.Dataset):
        is_same = _has_same_values(source[name], kept[name])
        yield from _attributes(source[name], kept[name]) if is_same else [path]
    else:
        yield path


def _group(source: h5py.Group, kept: h5py.Group | None, ours: Container[str] = ()) -> Iterator[str]:
    """What `kept` lacks of a group, apart from our own names. We put no attribute on a dataset."""
    yield from _attributes(source, kept, ours)
    for name in source:
        if name not in ours:
            yield from _member(source, kept, name)
        elif not is_link(source, name) and isinstance(source[name], h5py.Dataset):
            yield from _attributes(source[name], None if kept is None else kept.get(name))


def _containers(source: h5py.File, kept: h5py.File) -> Iterator[str]:
    """What was put at the top of the file, or beside the grids and the results."""
    yield from _group(source, kept, _ROOT_NAMES)
    paths = [name for name in ("grids", "results") if name in source]
    if "results" in source:
        paths += [f"results/{name}" for name in _subgroups(source["results"])]
    for path in paths:
        yield from _group(source[path], kept.get(path), _subgroups(source[path]))


def _subgroups(group: h5py.Group) -> list[str]:
    return [name for name, item in members(group).items() if isinstance(item, h5py.Group)]


def left_behind(source: Path, output: Path, places: Mapping[str, str]) -> list[str]:
    """The user's additions to the source that the output lacks.

    `places` maps the path of each grid and result in the source to its path in the output.
    """
    with open_unlocked(source) as old, open_unlocked(output) as new:
        found = list(_containers(old, new))
        for path, place in places.items():
            ours = {"points", "ordering"} if path.startswith("grids/") else _RESULT_NAMES
            found += _group(old[path], new[place], ours)
            for record in annotated_records(old[path]):
                found += _group(old[path][record], new[place].get(record), RECORD_NAMES)
    return found


def details_left_behind(result: Result, output: Path, places: Mapping[Key, str]) -> list[str]:
    """The user's details of a result that has been saved, where the output kept others."""
    notes = {name: value for name, value in result.details.items() if name not in _RESULT_NAMES}
    if not notes:
        return []
    with h5py.File(io.BytesIO(), "w") as given, open_unlocked(output) as new:
        write_tree(group := given.create_group(places[result.key]), notes)
        return list(_group(group, new[places[result.key]]))
