"""Read HDF5 groups as nested dicts ("trees"), for the reader of results files and its writer.

Subgroups become dicts, datasets become NumPy arrays, and attributes become plain Python values.
`writers.write_tree` is the inverse. Any program may have written the file, so sizes and depths are
limited, and links are not followed.
"""

from typing import Any

import h5py
import numpy as np

from hopper_mpi.grids.checks import MAX_SITES
from hopper_mpi.results.result import Tree
from hopper_mpi.store.parts import OWN_NAMES

#: The bytes in the largest dataset that is read: three float64 for each point of the largest grid.
MAX_DATASET_BYTES = 24 * MAX_SITES
#: The most levels of subgroups that are read. It ends the recursion if a group contains itself.
_DEEPEST = 8
#: The initial and least size of HDF5's metadata cache, in bytes. The default of 2 MB takes about 50
#: MB of memory.
_FIRST_CACHE_BYTES = 2**18


def with_small_cache(file: h5py.File) -> h5py.File:
    """Shrink an open file's metadata cache to save memory, and return the file.

    HDF5 still grows the cache if it needs to. Every results file is opened through this, for
    reading or for serial writing.
    """
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.initial_size = config.min_size = _FIRST_CACHE_BYTES
    file.id.set_mdc_config(config)
    return file


def _python_value(value: Any) -> Any:
    """Return an attribute's value as Python numbers, lists and valid Unicode text."""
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
    """Return an attribute as a Python value, with an array of one element as that element.

    Some programs store a single number as such an array.
    """
    is_single = isinstance(value, np.ndarray) and value.size == 1
    return _python_value(value.item() if is_single else value)


def read_array(dataset: h5py.Dataset) -> np.ndarray:
    """Return a dataset's values, with strings as bytes. Raises ValueError if it is too large."""
    if dataset.shape is None:
        return np.empty(0, dataset.dtype)
    if dataset.nbytes > MAX_DATASET_BYTES:
        raise ValueError(f"{dataset.name} is over the limit of {MAX_DATASET_BYTES >> 20:,} MB")
    array = np.asarray(dataset[()])
    return array.astype(bytes) if h5py.check_string_dtype(dataset.dtype) else array


def members(group: h5py.Group) -> dict[str, Any]:
    """Return a group's subgroups and datasets by name, leaving out soft and external links."""
    stored = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {plain(name): group[name] for name in stored}


def read_tree(group: h5py.Group, depth: int = _DEEPEST, unread: str = "") -> Tree:
    """Return a group's attributes, datasets and subgroups as a nested dict.

    Subgroups more than `depth` levels down are left out. A direct subgroup whose name is `unread`
    is given as an empty dict, to save reading it. An attribute that is an array of one element
    becomes a scalar only under one of our own names, so that users' lists stay lists.
    """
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
