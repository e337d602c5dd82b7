"""Writing a report."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from hopper_mpi.analysis.survey import analyze_all, bell_summary
from hopper_mpi.figures.plate import Plate, styled
from hopper_mpi.files import make_folder
from hopper_mpi.report.curves import curves
from hopper_mpi.report.health import doubts, health
from hopper_mpi.report.lawns import Measured, boundaries, galleries, spectra
from hopper_mpi.report.page import figure_section, page
from hopper_mpi.store.reader import ResultsFile, load_results
from hopper_mpi.store.status import describe
from hopper_mpi.tables import Row, printable, save_csv


def _plates(measured: list[Measured], rows: list[Row]) -> Iterator[Plate]:
    setups = [list(own) for _, own in itertools.groupby(measured, lambda pair: pair[1].setup)]
    yield from curves(rows)
    for own in setups:
        yield from galleries(own)
    yield from filter(None, map(boundaries, setups))
    yield spectra([one for _, one in measured])
    yield from health([result for result, _ in measured])


def write_report(path: Path, folder: Path) -> Path:
    """Return the path of the page."""
    results = load_results(path)
    with ResultsFile(path) as file:
        runs = [run for run in file.tree("runs").values() if isinstance(run, dict)]
    make_folder(folder)
    analyses = analyze_all(results)
    measured, rows = list(zip(results, analyses, strict=True)), [one.row() for one in analyses]
    sections = {}
    with styled():
        for plate in _plates(measured, rows) if measured else ():
            plate.save(folder)
            html = figure_section(
                plate.name, plate.title, plate.caption, plate.figure.get_figwidth()
            )
            sections[plate.name] = (plate.title, html)
            print(f"Drew {plate.name}", flush=True)
    save_csv(folder / "results.csv", rows)
    summary = describe(path) + bell_summary(analyses)
    jobs = list(dict.fromkeys(str(run["job"]) for run in runs if "job" in run))
    text = page(printable(path.name), summary, doubts(measured), sections, rows, jobs)
    (folder / "index.html").write_text(text, encoding="utf-8", errors="replace")
    return folder / "index.html"
