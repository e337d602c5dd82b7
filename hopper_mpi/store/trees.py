"""HDF5 groups as nested dictionaries: datasets are arrays, and attributes are plain values."""

from typing import Any

import h5py
import numpy as np

from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.results.result import Tree
from hopper_mpi.store.parts import OWN_NAMES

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


def _python_value(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, h5py.Empty):
        return []
    if isinstance(value, list):
        return list(map(_python_value, value))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def plain(value: Any) -> Any:
    """An attribute as Python's own value. Some programs store one number as an array of one."""
    is_single = isinstance(value, np.ndarray) and value.size == 1
    return _python_value(value.item() if is_single else value)


def read_array(dataset: h5py.Dataset) -> np.ndarray:
    if dataset.shape is None:
        return np.empty(0, dataset.dtype)
    if dataset.nbytes > MAX_DATASET_BYTES:
        raise ValueError(f"{dataset.name} is over the limit of {MAX_DATASET_BYTES >> 20:,} MB")
    array = np.asarray(dataset[()])
    return array.astype(bytes) if h5py.check_string_dtype(dataset.dtype) else array


def members(group: h5py.Group) -> dict[str, Any]:
    """The items that are stored in the group itself. A user's links are not followed."""
    stored = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {plain(name): group[name] for name in stored}


def read_tree(group: h5py.Group, depth: int = _DEEPEST, unread: str = "") -> Tree:
    """A subgroup whose name is `unread` is left empty."""
    tree = {
        plain(name): plain(value) if name in OWN_NAMES else _python_value(value)
        for name, value in group.attrs.items()
    }
    for name, item in members(group).items():
        if isinstance(item, h5py.Dataset):
            tree[name] = read_array(item)
        elif isinstance(item, h5py.Group) and depth:
            tree[name] = {} if name == unread else read_tree(item, depth - 1)
    return tree
