"""The map in CONTRIBUTING.md holds, for every import of every file."""

import ast
import functools
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "hopper_mpi"
LAYERS = re.findall(r"(?m)^\| `(\w+)/` \|", (ROOT / "CONTRIBUTING.md").read_text())
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
#: Each takes a tenth of a second to import, starts threads, or may be missing.
HEAVY = {"numpy", "numba", "scipy", "matplotlib", "h5py", "ducc0", "highspy", "healpy", "astropy"}
HEAVY |= {"shapely", "rich", "mpi4py", "IPython", "pandas", "xarray"}


def named(node):
    if isinstance(node, ast.Import):
        return {alias.name for alias in node.names}
    if not isinstance(node, ast.ImportFrom):
        return set()
    inner = (f"{node.module}.{alias.name}" for alias in node.names)
    return {name if name in FILES else node.module for name in inner}


@functools.cache
def tree(module):
    return ast.parse(FILES[module].read_text())


def every_import(module):
    return set().union(*map(named, ast.walk(tree(module))))


@functools.cache
def libraries(module):
    """Return the heavy libraries that importing this module loads."""
    if module not in FILES:
        return {module.partition(".")[0]} & HEAVY
    return set().union(*(libraries(name) for node in tree(module).body for name in named(node)))


def test_every_folder_is_on_the_map():
    folders = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert folders == set(LAYERS)
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_up_the_map(layer):
    later = tuple(f"hopper_mpi.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    for module in (name for name in FILES if name.split(".")[1:2] == [layer]):
        assert not [name for name in every_import(module) if name.startswith(later)], module


def test_no_files_import_each_other_in_a_circle():
    graph = {module: every_import(module) & FILES.keys() for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_an_import_inside_a_function_spares_a_heavy_library():
    needless = {
        (module, name)
        for module in FILES
        for function in ast.walk(tree(module))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        for name in named(node)
        if libraries(name) <= libraries(module) and not name.startswith("numba.core")
    }
    assert not needless


def test_the_runtime_knows_no_stage():
    for module in (name for name in FILES if name.startswith("hopper_mpi.runtime")):
        stages = {name for name in every_import(module) if "stages" in name}
        assert stages <= {"hopper_mpi.stages", "hopper_mpi.stages.stage"}, module
