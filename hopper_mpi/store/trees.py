"""HDF5 groups as nested dictionaries.

A campaign's file has tens of thousands of small items. Plain numbers and words go through
h5py's low-level interface, since its objects would take most of the time.
"""

import functools
import math
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5l, h5o, h5s, h5t

from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.store.result import Tree

#: The largest dataset that is read: the points of the largest grid.
MAX_DATASET_BYTES = 24 * MAX_SITES
_DEEPEST = 8
_FIRST_CACHE_BYTES = 2**18


def with_small_cache(file: h5py.File) -> h5py.File:
    """HDF5's cache of headers starts at 2 MB, which take 50 in memory. It grows if it must."""
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.initial_size = config.min_size = _FIRST_CACHE_BYTES
    file.id.set_mdc_config(config)
    return file


def plain(value: Any) -> Any:
    """An attribute as Python's own number or text, however it was stored."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


@functools.lru_cache(maxsize=256)
def _in_memory(stored_type: bytes) -> tuple[np.dtype, h5t.TypeID | None]:
    """NumPy's type, and HDF5's for the same if it is a number or a word."""
    dtype = h5t.decode(stored_type).dtype
    is_simple = dtype.kind in "iuf" or h5py.check_string_dtype(dtype)
    return dtype, h5t.py_create(dtype) if is_simple else None


def _array(dataset: h5d.DatasetID) -> np.ndarray:
    shape, (dtype, simple) = dataset.shape, _in_memory(dataset.get_type().encode())
    if math.prod(shape or ()) * dtype.itemsize > MAX_DATASET_BYTES:
        name = h5py.Dataset(dataset).name
        raise ValueError(f"{name} is over the limit of {MAX_DATASET_BYTES >> 20:,} MB")
    if simple is None or not shape or dtype.kind not in "iuf":
        return np.asarray(h5py.Dataset(dataset)[()])
    dataset.read(h5s.ALL, h5s.ALL, array := np.zeros(shape, dtype), simple)
    return array


def _attributes(group: h5g.GroupID) -> Tree:
    tree = {}
    for index in range(h5a.get_num_attrs(group)):
        attribute = h5a.open(group, index=index)
        name, (dtype, simple) = attribute.name, _in_memory(attribute.get_type().encode())
        if simple is None or attribute.shape != ():
            value = h5py.Group(group).attrs[name]
        else:
            attribute.read(value := np.zeros((), dtype), simple)
        tree[plain(name)] = plain(value)
    return tree


@functools.cache
def _scalar(kind: str) -> tuple[np.dtype, h5t.TypeID, h5t.TypeID, h5s.SpaceID]:
    """NumPy's type for one of Python's, HDF5's in a file and in memory, and its extent."""
    dtype = h5py.string_dtype() if kind == "str" else np.dtype(kind)
    return dtype, h5t.py_create(dtype, logical=True), h5t.py_create(dtype), h5s.create(h5s.SCALAR)


def write_attribute(group: h5py.Group, name: str, value: Any) -> None:
    is_plain = type(value) in (str, float, bool) or (type(value) is int and abs(value) < 2**63)
    if not is_plain or h5a.exists(group.id, name.encode()):
        group.attrs[name] = value
        return
    dtype, stored, held, extent = _scalar(type(value).__name__)
    h5a.create(group.id, name.encode(), stored, extent).write(np.array(value, dtype), held)


def _stored_names(group: h5g.GroupID) -> list[bytes]:
    """A user's links are not followed."""
    links: dict[bytes, int] = {}
    group.links.iterate(lambda name, link: links.update({name: link.type}), info=True)
    return [name for name, kind in links.items() if kind == h5l.TYPE_HARD]


def _tree(group: h5g.GroupID, depth: int) -> Tree:
    tree = _attributes(group)
    for name in _stored_names(group):
        item = h5o.open(group, name)
        if isinstance(item, h5d.DatasetID):
            tree[plain(name)] = _array(item)
        elif isinstance(item, h5g.GroupID) and depth:
            tree[plain(name)] = _tree(item, depth - 1)
    return tree


def members(group: h5py.Group) -> dict[str, Any]:
    """Those that are stored in the group itself."""
    return {plain(name): group[name] for name in _stored_names(group.id)}


def read_array(dataset: h5py.Dataset) -> np.ndarray:
    return _array(dataset.id)


def read_tree(group: h5py.Group) -> Tree:
    return _tree(group.id, _DEEPEST)
