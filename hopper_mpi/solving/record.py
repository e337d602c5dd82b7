"""Build the record that a search leaves with its result. `solve.py` calls this at its end.

A search makes many tries from noise: anneals, and the replicas of ladders of temperatures that look
for stripes. The record lists the distinct shapes that they ended in, and the hits (the number of
tries) of each, which shows how surely the best was found. A shape is described by its amplitudes,
the root of the power in each spherical-harmonic degree. The best shapes are relaxed into outlines,
which are lawns on the sphere itself. docs/format.md lists every entry.

A lawn is the region on which the grasshopper must land, and P is the probability that a jump
succeeds. A `search` holds the problem, seed and settings of one try at the best lawn. A `Shape`
comes from the anneals and a `Stripes` from the ladders, and lists of either have the best first. A
`Tree` is a nested dict that is stored as an HDF5 group. A jump is the grasshopper's hop through an
angle θ, and a problem is a rule for lawns, a jump and an area. A grid is a set of sites that sample
the sphere. The `result` is what the search found.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from hopper_mpi.analysis.regimes import ShapeKind
from hopper_mpi.analysis.stored import measures_tree
from hopper_mpi.outlines.outline import RIVALS, Origin
from hopper_mpi.results.lawn import lawn_digest
from hopper_mpi.results.result import (
    Result,
    Tree,
    probability_name,
    with_details,
    with_stage_record,
)
from hopper_mpi.results.searches import RECORDS, hits_in, record_name
from hopper_mpi.search.grid_plan import as_posed
from hopper_mpi.search.settings import ALGORITHM
from hopper_mpi.search.soft.shapes import Shape
from hopper_mpi.solving.search import Search, settings_text
from hopper_mpi.solving.stripes import Stripes
from hopper_mpi.support.team import State


def _counted(shapes: Sequence[Shape] | Sequence[Stripes], relaxed: State) -> Tree:
    """Return the hits and amplitudes of the shapes, and the amplitudes of their outlines.

    `relaxed` has each outline's amplitudes under the name of the shape that it started from. A
    shape that was not relaxed keeps its own. The arrays of amplitudes have the shape (shapes,
    degrees), and that for outlines has only the first `RIVALS` shapes.
    """
    outlines = [relaxed.get(shape.name, shape.amplitudes) for shape in shapes[:RIVALS]]
    degrees = min(map(len, outlines))
    return {
        "shape_hits": np.array([shape.hits for shape in shapes]),
        "amplitudes": np.array([shape.amplitudes for shape in shapes], np.float32),
        "outline_amplitudes": np.array([row[:degrees] for row in outlines], np.float32),
    }


def anneals_record(search: Search, shapes: Sequence[Shape], relaxed: State) -> Tree:
    """Return the record's entries for the anneals: their count, and their shapes' P and hits.

    `relaxed` has the amplitudes of the outlines, by the names of their starts.

    `as_posed` converts each P from the normalised problem that was annealed to the user's own.
    """
    if not search.anneal_plan:
        return {"anneals": 0}
    estimates = as_posed(search.problem, np.array([shape.probability for shape in shapes]))
    return {"anneals": search.anneal_plan.anneals, "estimates": estimates} | _counted(
        shapes, relaxed
    )


def ladders_record(shapes: Sequence[Stripes], reports: Sequence[Tree], relaxed: State) -> Tree:
    """Return the record's group for the ladders: their shapes' hits, and each ladder's report.

    `relaxed` has the amplitudes of the outlines, by the names of their starts.

    `reports` holds each ladder's diagnostics. `whole_stripes` is a shape's count of stripes, or
    0 if any of them ends or forks.
    """
    ladders = {f"ladder_{n}": report for n, report in enumerate(reports)}
    whole = np.array([shape.whole_stripes for shape in shapes])
    return _counted(shapes, relaxed) | {"whole_stripes": whole} | ladders


def recorded(search: Search, result: Result, record: Tree, measure: bool) -> Result:
    """Return the result with the search's whole record in its details.

    `record` holds the entries for anneals and ladders. This adds the settings and provenance, the
    success probabilities, and the kind of shape with its hits. With `measure`, the result also
    keeps the measures of its shape.

    `is_grid_free` notes that the outline depends on neither the grid nor a user's start, so the
    record is enough to make it again.
    """
    facts = {"algorithm": ALGORITHM, "seed": search.seed, "effort": search.settings.effort}
    facts["finished"] = datetime.now(UTC).isoformat(timespec="seconds")
    record = (
        record | facts | {"settings": settings_text(search.settings), "origin": str(Origin.GRID)}
    )
    record["is_grid_free"] = not (search.needs_grid or search.given)
    if result.grid:
        record |= {name: result.details[name] for name in ("winning_start", "diagnostics")}
        record |= {"grid_probability": result.grid_probability, "lawn": lawn_digest(result)}
        result = replace(result, details=result.details | facts | {"analytic": False})
    if result.outline:
        record[probability_name(result.jump)] = result.outline_probability
        record |= {name: result.details["sharpening"][name] for name in ("origin", "start")}
    if measure or result.outline:
        measures = measures_tree(result)
        record["shape"] = str(ShapeKind.of(measures))
        record |= {"hits": hits_in(record, measures)} if record["anneals"] else {}
        result = with_stage_record(result, "measures", measures if measure else {})
    name = record_name(search.name, search.outline_effort if result.outline else None)
    return with_details(result, **{RECORDS: {name: record}})
