"""Combining results files, keeping the better lawn at each point."""

from dataclasses import replace
from pathlib import Path

from hopper_mpi.errors import InputError
from hopper_mpi.model.jump import is_endpoint
from hopper_mpi.model.probability import probability
from hopper_mpi.model.setups import check_lawns
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.reader import ResultsFile
from hopper_mpi.store.result import Result, key_of
from hopper_mpi.store.writers import SerialWriter


def _verify(result: Result, source: Path) -> None:
    """A wrong claim must not displace a good lawn."""
    try:
        check_lawns(result.setup, result.grid, result.lawns)
        if not is_endpoint(result.theta):
            exact = probability(result.grid, result.lawns, result.theta)
            if abs(exact - result.probability) > 2e-9:
                raise InputError(f"It claims P = {result.probability:.9f}, but scores {exact:.9f}.")
    except InputError as error:
        raise InputError(
            f"{source}, {key_of(result)}: {error} Nothing was merged. Correct or remove it."
        ) from None


def merge(sources: list[Path], output: Path) -> tuple[int, int]:
    """Add the sources to the output. Return how many lawns were taken, and how many it holds."""
    for source in sources:
        with ResultsFile(source) as file:
            for result in file:
                _verify(result, source)
    taken = set()
    with Collection(output) as collection:
        for source in sources:
            with ResultsFile(source) as file:
                grids = {name: collection.add_grid(grid) for name, grid in file.grids.items()}
                collection.notes |= {f"runs/{name}": run for name, run in file.tree("runs").items()}
                for result in file:
                    adopted = replace(result, grid=grids[result.grid.name])
                    if collection.put(adopted):
                        taken.add(key_of(adopted))
        collection.rewrite(SerialWriter())
        return len(taken), len(collection.index)
