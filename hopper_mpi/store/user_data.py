"""Copy what users have added to a results file into the file that replaces it.

The results file is never edited in place: `Collection` writes a new one and renames it over the
old. Users may have added their own attributes, datasets, groups and links ("notes"), which must
survive that. A note is any item whose name is not one of ours. Throughout this file, `old` is an
item of the file that is being replaced, and `new` is its counterpart in the draft, which is
modified in place.

A result is what is known of one problem on one grid, and is one HDF5 group. `OWN_NAMES` holds our
names in that group, and `RECORD_NAMES` those in its subgroups. `annotated_records` yields the paths
of our subgroups that hold a note. A problem is a rule for the grasshopper's lawn, a jump angle and
an area, and a grid is a set of sites that sample the sphere.
"""

import shutil
from collections.abc import Container
from pathlib import Path

import h5py

from hopper_mpi.store.parts import OWN_NAMES
from hopper_mpi.store.reader import open_unlocked
from hopper_mpi.store.records import RECORD_NAMES, annotated_records
from hopper_mpi.support.errors import InputError


def _holds_reference(item: h5py.HLObject) -> bool:
    """Return whether a dataset, or any attribute of an item, has HDF5 references in its type."""
    kinds = [item.attrs.get_id(name).get_type() for name in item.attrs]
    kinds += [item.id.get_type()] if isinstance(item, h5py.Dataset) else []
    return any(kind.detect_class(h5py.h5t.REFERENCE) for kind in kinds)


def refuse_references(path: Path) -> None:
    """Raise InputError if the file holds an HDF5 reference, as dimension scales do.

    A reference is an address in the file, and items change their addresses when the file is
    rewritten. So `Collection` calls this before it adds to an existing file.
    """
    with open_unlocked(path) as file:
        found = file.visititems(lambda name, item: name if _holds_reference(item) else None)
        found = "/" if _holds_reference(file) else found
    if found:
        raise InputError(
            f"{path} holds an HDF5 reference or a dimension scale, at {found}, which adding to the "
            "file would break. It is left as it is. Move that to a file of its own, or carry on "
            f"from a copy of the results: merge {path} -o NEW.h5"
        )


def _copy_attributes(old: h5py.HLObject, new: h5py.HLObject, ours: Container[str] = ()) -> None:
    """Copy each attribute that `new` lacks, with its dtype, except for the names in `ours`."""
    for name in old.attrs:
        if name not in ours and name not in new.attrs:
            new.attrs.create(name, old.attrs[name], dtype=old.attrs.get_id(name).dtype)


def is_link(group: h5py.Group, name: str) -> bool:
    """Return whether `group[name]` is a soft or external link, without following it."""
    return isinstance(group.get(name, getlink=True), h5py.SoftLink | h5py.ExternalLink)


def _copy(old: h5py.Group, new: h5py.Group, name: str) -> None:
    """Copy the member `name` with all its contents. A link is copied as a link."""
    if is_link(old, name):
        new[name] = old.get(name, getlink=True)
    else:
        old.copy(name, new)


def _copy_dataset_attributes(old: h5py.Group, new: h5py.Group) -> None:
    """Copy missing attributes onto each dataset that both groups hold, at any depth.

    We put no attributes on datasets, so any that are there are the user's.
    """
    for name in new:
        if not is_link(old, name) and type(old.get(name)) is type(item := new[name]):
            (_copy_dataset_attributes if isinstance(item, h5py.Group) else _copy_attributes)(
                old[name], item
            )


def _overlay(old: h5py.Group, new: h5py.Group, ours: Container[str] = ()) -> None:
    """Copy every attribute and member of `old` into `new`, except for the names in `ours`.

    An item of the same name in `new` is replaced, unless both are groups, which are merged
    recursively.
    """
    for name in (name for name in {*old.attrs, *old} if name not in ours):
        new.attrs.pop(name, None)
        if name in new and not _are_groups(old, new, name):
            del new[name]
    _copy_attributes(old, new, ours)
    for name in (name for name in old if name not in ours):
        if name in new:
            _overlay(old[name], new[name])
        else:
            _copy(old, new, name)


def _are_groups(old: h5py.Group, new: h5py.Group, name: str) -> bool:
    """Return whether `name` is a real group, and not a link, in both `old` and `new`."""
    return all(
        not is_link(group, name) and isinstance(group.get(name), h5py.Group) for group in (old, new)
    )


def copy_result_additions(old: h5py.Group, new: h5py.Group) -> None:
    """Copy the user's notes from one result's group into the group that replaces it.

    A note in `old` wins over one of the same name in `new`. Our own names are left as `new` has
    them, since a better result makes the old values obsolete. Notes on our datasets and inside our
    subgroups are copied too.
    """
    _overlay(old, new, OWN_NAMES)
    _copy_dataset_attributes(old, new)
    for path in annotated_records(old):
        if path != "outline" or path in new:  # an outline with no vertices could not be read
            _overlay(old[path], new.require_group(path), RECORD_NAMES)


def copy_additions(old: h5py.Group, new: h5py.Group, results: Container[str]) -> None:
    """Copy into `new` whatever only `old` has, at any depth.

    `results` holds the paths of the results' groups, with no leading slash. Those groups go to
    `copy_result_additions`, so that obsolete entries of ours are not brought back.
    """
    _copy_attributes(old, new)
    for name in old:
        if new.get(name, getlink=True) is None:
            _copy(old, new, name)
        elif is_link(old, name):
            continue
        elif isinstance(old[name], h5py.Dataset):
            _copy_attributes(old[name], new[name])
        elif new[name].name.lstrip("/") in results:
            copy_result_additions(old[name], new[name])
        else:
            copy_additions(old[name], new[name], results)


def copy_user_block(old: Path, new: Path) -> None:
    """Put the user block of the file `old`, if it has one, at the start of the file `new`.

    HDF5 lets a file begin with a block of the user's own bytes, and skips that block when reading.
    A file that is written afresh would otherwise lose it.
    """
    with open_unlocked(old) as file:
        size = file.userblock_size
    if size:
        joined = new.with_name(f"{new.name}.joined")
        with joined.open("wb") as both, old.open("rb") as first, new.open("rb") as second:
            both.write(first.read(size))
            shutil.copyfileobj(second, both)
        joined.replace(new)
