"""The state of a campaign, read from its files without disturbing it, for `status` and `report`.

A campaign is all the work for one results file. The file lists its latest job's tasks, each of
which is one kind of work (a stage) for one result. A running `sweep` command keeps a claim beside
the file, with its process and its progress.

A lawn is the region of the sphere on which the grasshopper must land. A result holds it on a grid's
sites, as an outline (a polygon on the sphere), or both. A certificate proves an upper bound on the
chance of success.

A grid is a set of sites on the sphere, and a search is one try at the best lawn.
"""

from collections import defaultdict
from collections.abc import Sequence

from hopper_mpi.results.lawn import ladder_reports
from hopper_mpi.results.result import Result, shown_outline, stored_value, subgroup
from hopper_mpi.results.searches import records_of
from hopper_mpi.runtime.backlog import FINISHED, PlannedTask, missing, not_done, tasks_in
from hopper_mpi.stages import STAGES
from hopper_mpi.store.claim import live_claim
from hopper_mpi.store.collection import Entry
from hopper_mpi.store.parts import failures
from hopper_mpi.store.reader import ResultsFile
from hopper_mpi.store.workspace import Workspace
from hopper_mpi.support.spelling import format_duration
from hopper_mpi.support.tables import Row, printable


def search_row(result: Result) -> Row:
    """Return the columns that `status --points` shows on how a result was found.

    They name the starting shapes that led to its outline (the polygon on the sphere) and to its
    lawn on the grid. "swaps" gives the mean acceptance rate of each ladder of replica exchange.
    """
    details = result.details
    records = records_of(result).values()
    seconds = sum(stored_value(record, "seconds", float) or 0.0 for record in records)
    reports = ladder_reports(result)
    rates = [report["mean_swap_rate"] for report in reports if "mean_swap_rate" in report]
    # A "donor" is another result that lent its lawn to this one. The details under "sharpening"
    # tell how the outline was made, and an analytic result is known exactly, with no search.
    source = subgroup(details, "second_pass").get("donor") or details.get("winning_start")
    start = subgroup(details, "sharpening").get("start")
    return {
        "found from": "analytic" if result.analytic else start if shown_outline(result) else source,
        "grid's lawn from": source if shown_outline(result) else None,
        "swaps": " ".join(f"{rate:.0%}" for rate in rates) or None,
        "algorithm": details.get("algorithm"),
        "seconds": round(seconds, 1) if seconds else None,
    }


def _progress(
    tasks: list[PlannedTask], entries: dict[str, Entry], results: Sequence[Result]
) -> dict[str, tuple[int, int]]:
    """Return (results done, results planned) by the title of each stage.

    `entries` summarises `results` by path. Outlines and certificates that the file holds are
    counted even if the latest job planned none.
    """
    counts = {}
    for stage in STAGES:
        done: dict[str, bool] = defaultdict(lambda: True)
        for task in (task for task in tasks if task.stage == stage.name):
            done[task.result] &= task.is_done(entries)
        if done:
            counts[stage.title] = (sum(done.values()), len(done))
    held = {
        "Outlines": sum(shown_outline(result) is not None for result in results),
        "Certificates": sum(result.certificate is not None for result in results),
    }
    for title, count in held.items():
        if count:
            counts.setdefault(title, (count, len(results)))
    return counts


def describe(file: ResultsFile, results: Sequence[Result]) -> list[str]:
    """Return a few lines on how far the latest job has got. `results` are the file's."""
    workspace = Workspace(file.path)
    plan = file.tree("plan")
    claim = live_claim(workspace.folder)
    run = file.run_of(plan)
    entries = {result.key.path: Entry.of(result) for result in results}
    counts = _progress(tasks_in(plan), entries, results)
    others = not_done(tasks_in(subgroup(plan, "unfinished")), entries)
    if claim:
        state = f"running (process {claim['pid']} on {claim['host']})"
    elif run and run.get("outcome") != FINISHED:
        state = f"{run.get('outcome', 'stopped without warning')}; run the same sweep to resume"
    elif others:
        state = "unfinished"
    else:
        state = "finished" if run else "not written by a sweep"
    lines = [f"Campaign: {state}", f"Results in the file: {len(results)}"]
    lines += [f"{title}: {done} of {count}" for title, (done, count) in counts.items()]
    if others:
        lines.append(
            f"Left undone by another job: {missing(others)}. Sweep that job into this file"
        )
    if checkpoints := len(list(workspace.checkpoints)):
        lines.append(f"Checkpoints: {checkpoints}")
    news = claim.get("news", {}) if claim else {}
    lines += [f"In progress: {task}, {part:.0%}" for task, part in news.get("running", {}).items()]
    if news.get("seconds_left"):
        lines.append(f"Time left: about {format_duration(news['seconds_left'])}")
    lines += [cause for result in results for cause in failures(result)]
    return list(map(printable, lines))
