"""Combining results files, keeping the better lawn, outline and bound at each point."""

import itertools
from dataclasses import replace
from pathlib import Path

from hopper_mpi.api.verifying import false_claims, false_grid_claims
from hopper_mpi.store.collection import Collection, check_ownership
from hopper_mpi.store.reader import ResultsFile, as_shown
from hopper_mpi.store.result import key_of
from hopper_mpi.store.writers import SerialWriter
from hopper_mpi.support.errors import InputError


def merge(sources: list[Path], output: Path) -> tuple[int, int]:
    """Add the sources to the output. Return how many points gained, and how many it holds."""
    check_ownership(output)
    for source in sources:  # a wrong claim must not displace a true one
        with ResultsFile(source) as file:
            found = (f"{key_of(one)}: {fault}" for one in file for fault in false_claims(one))
            for fault in itertools.chain(false_grid_claims(file), found):
                raise InputError(f"{source}, {fault} Nothing was merged. Correct or remove it.")
    taken = set()
    with Collection(output) as collection:
        for source in sources:
            with ResultsFile(source) as file:
                grids = {name: collection.add_grid(grid) for name, grid in file.grids.items()}
                collection.notes |= {f"runs/{name}": run for name, run in file.runs().items()}
                for result in file:
                    adopted = replace(as_shown(result), grid=grids[result.grid.name])
                    if collection.put(adopted):
                        taken.add(key_of(adopted))
        collection.rewrite(SerialWriter())
        return len(taken), len(collection.index)
