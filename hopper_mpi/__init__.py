"""Optimal lawns for the spherical grasshopper problem.

A lawn is a region of the sphere, usually half of it. A grasshopper starts at a random point of the
lawn, and jumps through an angle θ in a random direction. This package finds the lawn with the
highest chance P that the grasshopper lands on it again, and proves upper bounds on P.

The names in `__all__` are the public interface, which docs/python.md describes. They are imported
on first use, so that the command line can limit threads before NumPy starts any.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hopper_mpi.support.version import __version__ as __version__

if TYPE_CHECKING:
    from hopper_mpi.analysis.measures import Analysis, analyze
    from hopper_mpi.analysis.measures import analyze as analyse
    from hopper_mpi.api.files import load_results, read_lawn
    from hopper_mpi.api.models import LocalModel, local_model
    from hopper_mpi.api.points import bound, optimise, score, score_outline, sharpen
    from hopper_mpi.api.points import optimise as optimize
    from hopper_mpi.api.result import Result
    from hopper_mpi.api.results import Results
    from hopper_mpi.api.scripts import script
    from hopper_mpi.api.sweeping import sweep
    from hopper_mpi.api.verifying import verify
    from hopper_mpi.grids.catalogue import build_grid
    from hopper_mpi.grids.grid import Grid
    from hopper_mpi.outlines.outline import Outline
    from hopper_mpi.support.errors import InputError

__all__ = [
    "Analysis",
    "Grid",
    "InputError",
    "LocalModel",
    "Outline",
    "Result",
    "Results",
    "analyse",
    "analyze",
    "bound",
    "build_grid",
    "load_results",
    "local_model",
    "optimise",
    "optimize",
    "read_lawn",
    "score",
    "score_outline",
    "script",
    "sharpen",
    "sweep",
    "verify",
]

#: The module that defines each public name, relative to this package.
_HOMES = {
    "Analysis": "analysis.measures",
    "Grid": "grids.grid",
    "InputError": "support.errors",
    "Result": "api.result",
    "analyze": "analysis.measures",
    "build_grid": "grids.catalogue",
    "load_results": "api.files",
    "local_model": "api.models",
    "LocalModel": "api.models",
    "optimise": "api.points",
    "score": "api.points",
    "score_outline": "api.points",
    "sharpen": "api.points",
    "bound": "api.points",
    "Outline": "outlines.outline",
    "Results": "api.results",
    "read_lawn": "api.files",
    "script": "api.scripts",
    "sweep": "api.sweeping",
    "verify": "api.verifying",
}


def __getattr__(name: str) -> Any:
    """Import a public name from its module on first use, in British or American spelling."""
    name = {"analyse": "analyze", "optimize": "optimise"}.get(name, name)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
