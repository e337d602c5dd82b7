"""Checking everything that a file claims, for `verify`. docs/format.md lists the claims.

A results file claims each lawn's chance of success P, on its grid and as an outline (a polygon on
the sphere). A certificate claims an upper bound on P. A local model, or `Mixture`, claims to
imitate a noisy singlet up to some visibility, which is the share of singlet. A stored bound is
normally sealed as already proven, and `unsealed` makes it be proven again.

A lawn is the region of the sphere on which the grasshopper must land, and a grid is a set of sites
there. `world` and `team` are groups of MPI ranks that share the checking, and are by default this
process alone.
"""

import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hopper_mpi.bounds.certificate import MAX_BYTES, Certificate, certificate_from
from hopper_mpi.bounds.checking import check_certificate
from hopper_mpi.bounds.proof import FalseClaim
from hopper_mpi.grids.healpix import is_in_ring_order
from hopper_mpi.local_models.mixture import Mixture, mixture_from
from hopper_mpi.local_models.proof import check_mixture
from hopper_mpi.results.bound import unsealed
from hopper_mpi.results.result import Result
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.store.parts import false_claims
from hopper_mpi.store.reader import ResultsFile
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import check_readable, decode, parse_json, read_bytes, user_path
from hopper_mpi.support.team import ALONE, Team
from hopper_mpi.support.tracking import track


def false_grid_claims(file: ResultsFile) -> list[str]:
    """Return a sentence for each grid that is off the sphere, or not in its stated order.

    `verify` and `merge` report these. RING is HEALPix's numbering of its pixels, by rings of
    latitude.
    """
    faults = []
    for name, grid in file.grids.items():
        if not grid.is_on_the_sphere:
            faults.append(f"The points of grid {name} are not unit vectors.")
        is_ring = file.attribute(f"grids/{name}", "ordering") == "RING"
        if is_ring and not is_in_ring_order(grid.points):
            faults.append(f"Grid {name} claims RING order, but its points are not HEALPix's.")
    return faults


class Verdict(NamedTuple):
    """A file's false claims, as sentences, and the counts of what was checked."""

    faults: list[str]
    lawns: int
    outlines: int
    certificates: int


def check_file(path: Path, world: World | None = None) -> Verdict:
    """Check every claim of a results file.

    The ranks of `world`, if given, divide the results, and all return the same verdict. With
    `world=None`, this process checks them all. Each rank goes grid by grid, since preparing a grid
    is costly.
    """
    world = world or World()
    with ResultsFile(path) as file:
        results = list(file)
        faults = false_grid_claims(file)
    # Long outlines are the costly part, so they are dealt out in order of size.
    sizes = [len(result.outline.vertices) if result.outline else 0 for result in results]
    mine = np.argsort(sizes)[world.rank :: world.size].tolist()
    mine.sort(key=lambda n: results[n].key.grid)
    label = "Verifying" if world.size == 1 else "Verifying rank 0's share"
    found = [
        (n, f"{results[n].key}: {fault}")
        for n in (mine if world.rank else track(mine, label))
        for fault in false_claims(unsealed(results[n]))
    ]
    faults += [fault for _, fault in sorted(itertools.chain(*world.allgather(found)))]
    outlines = sum(result.outline is not None for result in results)
    return Verdict(faults, len(results), outlines, sum(bool(r.certificate) for r in results))


def is_results_file(path: Path) -> bool:
    """Return whether `path` is an HDF5 file. Raise InputError if it cannot be read.

    `verify` takes any other file for a JSON proof.
    """
    if not path.is_file():
        return False
    check_readable(path, "file")
    return h5py.is_hdf5(path)


def read_proof(path: Path) -> Certificate | Mixture:
    """Return the certificate or the local model in a JSON file, not yet checked."""
    text = decode(read_bytes(path, MAX_BYTES, "certificate or model"), path)
    try:
        data = parse_json(text)
        is_model = isinstance(data, dict) and data.keys() & {"state", "visibility", "rings"}
        return mixture_from(data) if is_model else certificate_from(data)
    except InputError as error:
        raise InputError(
            f"{path} is no certificate or model that can be checked. {error}"
        ) from None


def check_proof(proof: Certificate | Mixture, team: Team = ALONE) -> float:
    """Return the bound or the visibility that is proven. Raise FalseClaim if more is claimed."""
    return check_mixture(proof) if isinstance(proof, Mixture) else check_certificate(proof, team)


def checked(results: object) -> list[Result]:
    """Return one `Result` or several as a list, and refuse anything else.

    This guards `verify` and `Results.save` against a user's wrong argument.
    """
    found: list[Any] = list(results) if isinstance(results, Iterable) else [results]
    if not all(isinstance(item, Result) for item in found):
        raise InputError("Give a Result, or a list that holds nothing else.")
    return found


def verify(path_or_results: str | os.PathLike[str] | Result | Iterable[Result]) -> list[str]:
    """Return the false claims of a results file, certificate, model or results, as sentences.

    Every P, outline, certificate and stored measure is worked out again. An empty list is a pass.

    >>> import dataclasses, hopper_mpi as hop
    >>> result = hop.optimise("0.29pi", grid="healpix:12", effort="quick")
    >>> len(hop.verify(result)), len(hop.verify(dataclasses.replace(result, grid_probability=0.9)))
    (0, 1)
    """
    if not isinstance(path_or_results, str | os.PathLike):
        results = list(map(unsealed, checked(path_or_results)))
        return [f"{result.key}: {fault}" for result in results for fault in false_claims(result)]
    if is_results_file(path := user_path(path_or_results)):
        return check_file(path).faults

    proof = read_proof(path)
    try:
        check_proof(proof)
    except FalseClaim as error:
        kind = "model" if isinstance(proof, Mixture) else "certificate"
        return [f"The {kind} is false: {error}."]
    return []
