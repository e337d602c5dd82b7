"""Write a report: measure the results, draw the figures in parallel processes, and build the page.

`api/campaigns.py` calls `write_report`. A `Plate` is a figure with its caption and its table of
numbers, and `Measured` pairs a result with its `Analysis`. A transition is a change of the best
shape along the jump angle.

A result is one solved problem with its best lawn, the region on which the grasshopper must land.
Its `Analysis`, called a `point`, holds its measures. A setup is the set of rules. `files` maps each
result to the name of its file, if there are several. A jump moves the grasshopper by an angle θ, in
a random direction. A problem is a setup, a jump and the lawn's area. A job file is the user's
description of what to compute.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from hopper_mpi.analysis.survey import analyze_all, bell_summary
from hopper_mpi.figures.plate import Plate, styled
from hopper_mpi.report.curves import CURVES, curve
from hopper_mpi.report.folder import publishing
from hopper_mpi.report.health import convergence, health, temperatures
from hopper_mpi.report.jitter import against_jitter
from hopper_mpi.report.lawns import Measured, boundaries, galleries, spectra
from hopper_mpi.report.page import explorer, figure_section, page, paragraph, search_warnings
from hopper_mpi.report.parts import Files
from hopper_mpi.report.phases import phases
from hopper_mpi.report.stripes import stripe_ladders
from hopper_mpi.results.result import Result
from hopper_mpi.store.reader import in_order
from hopper_mpi.support.forks import in_forks
from hopper_mpi.support.tables import csv_text
from hopper_mpi.support.writing import write_text
from hopper_mpi.transitions.rows import Transition, transitions_in

#: A function that draws one figure, or returns None if it has nothing to show.
Draw = Callable[[], Plate | None]


def _groups(
    measured: list[Measured], transitions: list[Transition], files: Files
) -> dict[str, list[Draw]]:
    """Return the functions that draw each section of the page, by the section's title.

    The section with no title stands open, and the others are collapsed. `measured` must be sorted
    by setup. They are returned uncalled, so that `in_forks` can run them in parallel.
    """
    setups = [list(group) for _, group in itertools.groupby(measured, lambda pair: pair[1].setup)]
    results, analyses = [result for result, _ in measured], [point for _, point in measured]
    curves = [partial(curve, name, analyses, transitions) for name in CURVES]
    return {
        "": [
            partial(phases, measured, transitions),
            *curves,
            partial(against_jitter, analyses),
            partial(temperatures, results, files=files),
        ],
        "Every lawn": [sheet for group in setups for sheet in galleries(group)],
        "Edges and spectra": [
            *(partial(boundaries, s) for s in setups),
            partial(spectra, analyses),
        ],
        "How the search went": [
            partial(health, measured),
            partial(convergence, results, files=files),
            partial(stripe_ladders, results, files=files),
        ],
    }


def _saved(draw: Draw, folder: Path) -> str:
    """Draw a figure, save its files in `folder`, and return its HTML, or "" if it is empty."""
    if not (plate := draw()):
        return ""
    plate.save(folder)
    return figure_section(plate.name, plate.title, plate.caption, plate.figure.get_size_inches())


def write_report(
    results: list[Result],
    files: Files,
    name: str,
    summary: list[str],
    jobs: list[str],
    folder: Path,
) -> Path:
    """Write the report into `folder`, and return the path of its page.

    `files` names each result's file, if there are several. `name` goes in the page's title, and the
    lines of `summary` at its foot. `jobs` holds the text of the job files behind the results.
    """
    with publishing(folder) as draft:
        results = in_order(iter(results))
        analyses = [
            replace(point, file=files.get(result))
            for result, point in zip(results, analyze_all(results), strict=True)
        ]
        transitions = transitions_in(results)
        measured = list(zip(results, analyses, strict=True))
        rows = [point.row() for point in analyses]
        print("Drawing the figures.", flush=True)
        groups = _groups(measured, transitions, files) if measured else {}
        drawings = [partial(_saved, draw, draft) for group in groups.values() for draw in group]
        with styled():
            opening, *drawn = in_forks([partial(explorer, measured, transitions), *drawings])
        # The figures come back as one flat list, which is dealt out to the sections again.
        left = iter(drawn)
        sections = {title: "".join(next(left) for _ in group) for title, group in groups.items()}
        write_text(draft / "results.csv", csv_text(rows))
        lead = [opening, paragraph(bell_summary(analyses))] if measured else []
        text = page(
            name,
            lead,
            summary,
            search_warnings(measured),
            sections,
            rows,
            list(dict.fromkeys(jobs)),
        )
        write_text(draft / "index.html", text)
    return folder / "index.html"
