"""Writing a report."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from hopper_mpi.analysis.survey import analyze_all, bell_summary, best_at_each_point
from hopper_mpi.figures.plate import Plate, check_folder, styled
from hopper_mpi.report.curves import curves
from hopper_mpi.report.explorer import explorer
from hopper_mpi.report.health import doubts, health
from hopper_mpi.report.lawns import Measured, boundaries, galleries, spectra
from hopper_mpi.report.page import figure_section, page
from hopper_mpi.store.reader import in_order
from hopper_mpi.store.result import Result
from hopper_mpi.support.tables import csv_text
from hopper_mpi.support.writing import write_text

#: How the names of the report's files begin.
_NAMES = """index. results. probability. bracket. cogs. cog-height. stripes. degree. bell-gap.
    lawns- boundaries- spectra. health. convergence."""


def _plates(measured: list[Measured]) -> Iterator[Plate]:
    setups = [list(own) for _, own in itertools.groupby(measured, lambda pair: pair[1].setup)]
    single = [one for _, one in measured if not one.mix]
    yield from curves(single, best_at_each_point(single)) if single else ()
    for own in setups:
        yield from galleries(own)
    yield from filter(None, map(boundaries, setups))
    yield spectra([one for _, one in measured])
    yield from health([result for result, _ in measured])


def write_report(
    results: list[Result], name: str, summary: list[str], jobs: list[str], folder: Path
) -> Path:
    """Return the path of the page."""
    check_folder(folder, _NAMES.split())
    results = in_order(iter(results))
    analyses = analyze_all(results)
    measured, rows = list(zip(results, analyses, strict=True)), [one.row() for one in analyses]
    sections = {}
    with styled():
        opening = explorer(measured, folder) if measured else ""
        for plate in _plates(measured) if measured else ():
            plate.save(folder)
            html = figure_section(
                plate.name, plate.title, plate.caption, plate.figure.get_figwidth()
            )
            sections[plate.name] = (plate.title, html)
            print(f"Drew {plate.name}", flush=True)
    write_text(folder / "results.csv", csv_text(rows))
    summary = bell_summary(analyses) + summary
    text = page(name, opening, summary, doubts(measured), sections, rows, list(dict.fromkeys(jobs)))
    write_text(folder / "index.html", text)
    return folder / "index.html"
