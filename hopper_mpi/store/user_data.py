"""Carrying what users have added to a results file into the file that replaces it."""

import shutil
from collections.abc import Container
from pathlib import Path

import h5py

from hopper_mpi.store.parts import OWN_NAMES
from hopper_mpi.store.reader import open_unlocked
from hopper_mpi.store.records import RECORD_NAMES, annotated_records
from hopper_mpi.support.errors import InputError


def _holds_reference(item: h5py.HLObject) -> bool:
    kinds = [item.attrs.get_id(name).get_type() for name in item.attrs]
    kinds += [item.id.get_type()] if isinstance(item, h5py.Dataset) else []
    return any(kind.detect_class(h5py.h5t.REFERENCE) for kind in kinds)


def refuse_references(path: Path) -> None:
    """A reference is an address in the file, which no item keeps when the file is written anew."""
    with open_unlocked(path) as file:
        found = file.visititems(lambda name, item: name if _holds_reference(item) else None)
        found = "/" if _holds_reference(file) else found
    if found:
        raise InputError(
            f"{path} holds an HDF5 reference or a dimension scale, at {found}, which adding to the "
            "file would break. It is left as it is. Move that to a file of its own, or carry on "
            f"from a copy of the results: merge {path} -o NEW.h5"
        )


def _attributes(old: h5py.HLObject, new: h5py.HLObject, ours: Container[str] = ()) -> None:
    for name in old.attrs:
        if name not in ours and name not in new.attrs:
            new.attrs.create(name, old.attrs[name], dtype=old.attrs.get_id(name).dtype)


def is_link(group: h5py.Group, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.SoftLink | h5py.ExternalLink)


def _copy(old: h5py.Group, new: h5py.Group, name: str) -> None:
    if is_link(old, name):
        new[name] = old.get(name, getlink=True)
    else:
        old.copy(name, new)


def _annotations(old: h5py.Group, new: h5py.Group) -> None:
    """The attributes of the datasets that both hold."""
    for name in new:
        if not is_link(old, name) and type(old.get(name)) is type(item := new[name]):
            (_annotations if isinstance(item, h5py.Group) else _attributes)(old[name], item)


def _overlay(old: h5py.Group, new: h5py.Group, ours: Container[str] = ()) -> None:
    """Give `new` all that `old` has, apart from our names, in place of its own of those names."""
    for name in (name for name in {*old.attrs, *old} if name not in ours):
        new.attrs.pop(name, None)
        if name in new and not _are_groups(old, new, name):
            del new[name]
    _attributes(old, new, ours)
    for name in (name for name in old if name not in ours):
        if name in new:
            _overlay(old[name], new[name])
        else:
            _copy(old, new, name)


def _are_groups(old: h5py.Group, new: h5py.Group, name: str) -> bool:
    return all(
        not is_link(group, name) and isinstance(group.get(name), h5py.Group) for group in (old, new)
    )


def copy_result_additions(old: h5py.Group, new: h5py.Group) -> None:
    """A note that the file holds stays, whatever comes with a new result.

    Our own names are left as `new` has them, since a better lawn outdates them.
    """
    _overlay(old, new, OWN_NAMES)
    _annotations(old, new)
    for path in annotated_records(old):
        if path != "outline" or path in new:  # an outline with no vertices could not be read
            _overlay(old[path], new.require_group(path), RECORD_NAMES)


def copy_additions(old: h5py.Group, new: h5py.Group, results: Container[str]) -> None:
    """Add to `new` whatever only `old` has, as it is. `results` holds the paths of results."""
    _attributes(old, new)
    for name in old:
        if new.get(name, getlink=True) is None:
            _copy(old, new, name)
        elif is_link(old, name):
            continue
        elif isinstance(old[name], h5py.Dataset):
            _attributes(old[name], new[name])
        elif new[name].name.lstrip("/") in results:
            copy_result_additions(old[name], new[name])
        else:
            copy_additions(old[name], new[name], results)


def copy_user_block(old: Path, new: Path) -> None:
    """HDF5 lets a file begin with a block of the user's own bytes, and skips it when reading."""
    with open_unlocked(old) as file:
        size = file.userblock_size
    if size:
        joined = new.with_name(f"{new.name}.joined")
        with joined.open("wb") as both, old.open("rb") as first, new.open("rb") as second:
            both.write(first.read(size))
            shutil.copyfileobj(second, both)
        joined.replace(new)
