"""Combining results files, keeping the better lawn, outline and bound at each point."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hopper_mpi.api.verifying import checked, false_grid_claims
from hopper_mpi.results.result import Key, Result
from hopper_mpi.store.collection import Collection, check_ownership
from hopper_mpi.store.parts import false_claims
from hopper_mpi.store.reader import ResultsFile, as_shown
from hopper_mpi.store.storable import check_storable, check_tree
from hopper_mpi.store.writers import SerialWriter
from hopper_mpi.support.errors import InputError


def _refuse(faults: Iterable[str], source: str) -> None:
    """A wrong claim must not displace a true one."""
    if fault := next(iter(faults), None):
        raise InputError(f"{source}{fault} Nothing was merged. Correct or remove it.")


def _faults(results: Iterable[Result]) -> Iterator[str]:
    for result in results:
        check_storable(result)
        yield from (f"{result.key}: {fault}" for fault in false_claims(result))


def _add(results: Iterable[Result], collection: Collection) -> set[Key]:
    """Put the results in the collection, and return the points that gained."""
    grids = functools.cache(collection.add_grid)
    taken = set()
    for result in results:
        adopted = replace(as_shown(result), grid=grids(result.grid))
        if collection.put(adopted):
            taken.add(adopted.key)
    return taken


def merge(sources: list[Path], output: Path) -> tuple[int, int]:
    """Add the sources to the output. Return how many points gained, and how many it holds."""
    check_ownership(output)
    for source in sources:
        with ResultsFile(source) as file:
            _refuse(itertools.chain(false_grid_claims(file), _faults(file)), f"{source}, ")
            check_tree(file.runs(), f"{source}, runs")
    taken = set()
    with Collection(output, is_brief=True) as collection:
        for source in sources:
            with ResultsFile(source) as file:
                collection.notes |= {f"runs/{name}": run for name, run in file.runs().items()}
                taken |= _add(file, collection)
        collection.rewrite(SerialWriter())
        return len(taken), len(collection.index)


def save(results: Sequence[Result], output: Path) -> None:
    check_ownership(output)
    _refuse(_faults(checked(results)), "")
    with Collection(output, is_brief=True) as collection:
        _add(results, collection)
        collection.rewrite(SerialWriter())
