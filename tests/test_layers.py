"""The map in CONTRIBUTING.md holds."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "hopper_mpi"
LAYERS = re.findall(r"(?m)^\| `(\w+)/` \|", (ROOT / "CONTRIBUTING.md").read_text())
#: The public classes show themselves through this module, which their methods import when called.
UPWARD = {"hopper_mpi.api.showing"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_every_folder_is_on_the_map():
    folders = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert folders == set(LAYERS)
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_up_the_map(layer):
    later = tuple(f"hopper_mpi.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    for path in (PACKAGE / layer).rglob("*.py"):
        assert {name for name in imports(path) if name.startswith(later)} <= UPWARD, path


def test_the_runtime_knows_no_stage():
    general = {"hopper_mpi.stages", "hopper_mpi.stages.stage", "hopper_mpi.stages.tasks"}
    for path in (PACKAGE / "runtime").rglob("*.py"):
        assert {name for name in imports(path) if "stages" in name} <= general, path
        assert not re.search(r"stage\.name (==|in )|isinstance\(\w*\.?stage", path.read_text())
