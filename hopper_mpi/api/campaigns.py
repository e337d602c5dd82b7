"""Tables and reports on a results file, for the commands `sweep`, `status` and `report`.

A campaign is all the work for one such file, and may still be running. A result's "answer" is its
row of a table: its problem, its shape, its chance of success P, and the proven upper bound on P.

A `Key` identifies one result in a file. `as_shown` drops any claim that lacks evidence, and `brief`
keeps the columns that suit a screen. The command `sharpen` adds the lower end of the bracket on the
best P, which is an outline's P, and `bound` adds the upper end.

A problem is the rules, area and jump angle for a lawn, the region on which the grasshopper must
land. An outline is a lawn as a polygon on the sphere, and a search is one try at the best lawn.
"""

from collections.abc import Container
from pathlib import Path

from hopper_mpi.analysis.survey import brief
from hopper_mpi.api.showing import answer
from hopper_mpi.results.result import NO_OUTLINE, Key, Result
from hopper_mpi.runtime.status import describe, search_row
from hopper_mpi.store.reader import ResultsFile, as_shown, in_order, place
from hopper_mpi.support.tables import Row, format_table, printable, without_empty


def status(path: Path) -> list[str]:
    """Return a few lines on how far the file's latest job has got."""
    with ResultsFile(path) as file:
        return describe(file, list(file))


def _reading(rows: list[Row]) -> str:
    """Return the sentence under a table of answers: how to read it, or what to run next."""
    missing = []
    if any(str(row["note"]).startswith(NO_OUTLINE) for row in rows):
        missing.append("'sharpen'")
    if any(row["certified_bound"] is None for row in rows):
        missing.append("'bound'")
    if missing:
        return f"To bracket the best possible P, run {' and '.join(missing)} on the file."
    return "The best possible P lies between the probability and the certified bound."


def answers_table(path: Path, keys: Container[Key]) -> str:
    """Return the table that ends the command `sweep`, for the results with these `keys`.

    Only one result is in memory at a time.
    """
    with ResultsFile(path, lambda *point: Key.of(*point) in keys) as file:
        found = {place(result): answer(as_shown(result)) for result in file}
    rows = [found[position] for position in sorted(found)]
    return f"{format_table(brief(rows))}\n\n{_reading(rows)}" if rows else format_table(rows)


def points_table(path: Path) -> str:
    """Return the table of `status --points`: every answer, and how its search went."""
    with ResultsFile(path) as file:
        results = in_order(map(as_shown, file))
    answers = brief(list(map(answer, results)))
    searches = without_empty(list(map(search_row, results)))
    return format_table([a | b for a, b in zip(answers, searches, strict=True)])


def report(paths: list[Path], folder: Path) -> Path:
    """Write one report on these results files, and return the path of its page.

    The web page and its figures go in `folder`. It also shows each file's status and its jobs'
    texts.
    """
    from hopper_mpi.report.build import write_report

    results = list[Result]()
    files = dict[Result, str]()
    summary = list[str]()
    jobs = list[str]()
    for path in paths:
        with ResultsFile(path) as file:
            results += (held := list(map(as_shown, file)))
            if len(paths) > 1:
                files |= dict.fromkeys(held, printable(str(path)))
                summary.append(printable(f"{path.name}:"))
            summary += describe(file, held)
            jobs += [str(run["job"]) for run in file.runs().values() if "job" in run]
    name = printable(", ".join(path.name for path in paths))
    return write_report(results, files, name, summary, jobs, folder)
