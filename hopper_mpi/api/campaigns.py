"""Looking at a campaign, running or not."""

from collections.abc import Container
from pathlib import Path

from hopper_mpi.runtime.status import describe, point_rows
from hopper_mpi.store.reader import ResultsFile, as_shown, in_order, place
from hopper_mpi.store.result import Key, Result
from hopper_mpi.support.tables import format_table, printable, without_empty


def status(path: Path) -> list[str]:
    with ResultsFile(path) as file:
        return describe(file, list(file))


def answers_table(path: Path, keys: Container[Key]) -> str:
    """With one result in memory at a time."""
    from hopper_mpi.api.showing import answer

    with ResultsFile(path, lambda *point: Key.of(*point) in keys) as file:
        rows = {place(one): answer(as_shown(one)) for one in file}
    return format_table(without_empty([rows[own] for own in sorted(rows)]))


def points_table(path: Path) -> str:
    with ResultsFile(path) as file:
        results = in_order(map(as_shown, file))
    return format_table(point_rows(results))


def report(paths: list[Path], folder: Path) -> Path:
    """Return the path of the page."""
    from hopper_mpi.report.build import write_report

    results, summary, jobs = list[Result](), list[str](), list[str]()
    for path in paths:
        with ResultsFile(path) as file:
            results += (own := list(map(as_shown, file)))
            summary += [printable(f"{path.name}:")] if len(paths) > 1 else []
            summary += describe(file, own)
            jobs += [str(run["job"]) for run in file.runs().values() if "job" in run]
    name = printable(", ".join(path.name for path in paths))
    return write_report(results, name, summary, jobs, folder)
