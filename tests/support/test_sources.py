"""These tests edit a copy of the package, and check which edits the compile cache notices."""

import ast
import shutil
import sys
from pathlib import Path

import pytest
from launching import run

from hopper_mpi.support.sources import PACKAGE, dependencies

PROBE = Path(__file__).parents[1] / "programs/probe"


def run_probe(copy, *arguments):
    """Return the words that tests/programs/probe prints. Python's own bytecode is not kept."""
    env = {"PYTHONPATH": str(copy), "HOPPER_MPI_CACHE": str(copy / "cache"), "NUMBA_CACHE_DIR": ""}
    return run([sys.executable, "-BP", "-m", "hopper_mpi.probe", *arguments], env=env).split()


@pytest.fixture(scope="module")
def warm_copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    ignored = shutil.ignore_patterns("__pycache__", "examples")
    shutil.copytree(PACKAGE, folder / "hopper_mpi", ignore=ignored)
    shutil.copytree(PROBE, folder / "hopper_mpi/probe", ignore=ignored)
    assert run_probe(folder) == ["1111", "compiled", "cold"]
    return folder


@pytest.fixture
def copy(warm_copy, tmp_path):
    return shutil.copytree(warm_copy, tmp_path / "copy")


@pytest.mark.parametrize(
    ("name", "digits"),
    [
        ("constant.py", "2111"),
        pytest.param("inline.py", "1211", marks=pytest.mark.slow),
        pytest.param("intrinsic.py", "1121", marks=pytest.mark.slow),
        pytest.param("overload.py", "1112", marks=pytest.mark.slow),
    ],
)
def test_an_edit_to_a_dependency_reaches_the_compiled_code(copy, name, digits):
    path = copy / "hopper_mpi/probe" / name
    path.write_text(path.read_text().replace("DIGIT = 1", "DIGIT = 2"))
    assert run_probe(copy) == [digits, "compiled", "cold"]


def test_an_edit_to_the_report_compiles_nothing(copy):
    with (copy / "hopper_mpi/report/page.py").open("a") as file:
        file.write("EDITED = True\n")
    assert run_probe(copy) == ["1111", "cached"]


@pytest.mark.slow
def test_a_process_that_outlives_an_edit_leaves_no_old_code_for_the_next(copy):
    assert run_probe(copy, "constant.py")[0] == "1111"
    assert run_probe(copy)[0] == "2111"


def parsed_imports(source):
    """Yield the package's files that a file's imports name, as Python's parser reads them."""
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
            root = source.parents[level - 1] if level else PACKAGE.parent
            parent = root.joinpath(*module.split("."))
            for path in [parent, *(parent.joinpath(*name.name.split(".")) for name in node.names)]:
                files = [path / "__init__.py", path.parent / f"{path.name}.py"]
                yield from (file for file in files if PACKAGE in file.parents and file.is_file())


def test_every_import_in_the_package_counts_as_a_dependency():
    for source in PACKAGE.rglob("*.py"):
        assert not set(parsed_imports(source)) - dependencies(source), source


@pytest.mark.parametrize(
    "line",
    [
        "import hopper_mpi.grids.coulomb as c",
        "from hopper_mpi.grids import (\n    coulomb,\n)",
        "def late():\n    from hopper_mpi.grids.coulomb import *",
        "from ..grids import coulomb",
    ],
)
def test_each_way_of_importing_counts(tmp_path, line):
    (source := tmp_path / "source.py").write_text(line)
    assert PACKAGE / "grids/coulomb.py" in dependencies(source)
