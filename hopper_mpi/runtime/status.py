"""The state of a campaign, read from its files without disturbing it."""

from collections import defaultdict
from collections.abc import Sequence

from hopper_mpi.results.lawn import ladder_reports
from hopper_mpi.results.result import Result, Tree, subgroup
from hopper_mpi.stages import STAGES
from hopper_mpi.store.claim import live_claim
from hopper_mpi.store.collection import Entry
from hopper_mpi.store.earlier.results import planned_stages
from hopper_mpi.store.parts import failures
from hopper_mpi.store.reader import ResultsFile
from hopper_mpi.store.workspace import Workspace
from hopper_mpi.support.spelling import format_duration
from hopper_mpi.support.tables import Row, printable


def search_row(result: Result) -> Row:
    """How its search went."""
    details = result.details
    seconds = details.get("seconds")
    reports = ladder_reports(result)
    rates = [report["mean_swap_rate"] for report in reports if "mean_swap_rate" in report]
    source = subgroup(details, "second_pass").get("donor") or details.get("winning_start")
    return {
        "found from": "analytic" if result.analytic else source,
        "swaps": " ".join(f"{rate:.0%}" for rate in rates) or None,
        "algorithm": details.get("algorithm"),
        "seconds": round(seconds, 1) if isinstance(seconds, float) else None,
    }


def _planned(plan: Tree) -> list[tuple[str, str, str]]:
    """The stage, result and signature of each task."""
    paths = [path.decode() for path in plan.get("result", [])]
    signatures = [signature.decode() for signature in plan.get("search", [])]
    return list(zip(planned_stages(plan), paths, signatures, strict=True))


def _progress(plan: Tree, results: Sequence[Result]) -> dict[str, tuple[int, int]]:
    """For each stage's title, the count of results at which it is done, and is planned."""
    entries = {result.key.path: Entry.of(result) for result in results}
    rows = _planned(plan)
    counts = {}
    for stage in STAGES:
        done: dict[str, bool] = defaultdict(lambda: True)
        for _, path, signature in (row for row in rows if row[0] == stage.name):
            entry = entries.get(path)
            done[path] &= entry is not None and stage.mark(signature, entry) in entry.searches
        if done:
            counts[stage.title] = (sum(done.values()), len(done))
    held = {
        "Outlines": sum(result.outline is not None for result in results),
        "Certificates": sum(result.certificate is not None for result in results),
    }
    for title, count in held.items():
        if count:
            counts.setdefault(title, (count, len(results)))
    return counts


def describe(file: ResultsFile, results: Sequence[Result]) -> list[str]:
    """A few lines on how far the latest job has got. `results` are the file's."""
    workspace = Workspace(file.path)
    plan = file.tree("plan")
    claim = live_claim(workspace.folder)
    run = file.tree(f"runs/{plan['run']}") if plan else {}
    counts = _progress(plan, results)
    if claim:
        state = f"running (process {claim['pid']} on {claim['host']})"
    elif not plan:
        state = "not written by a sweep"
    elif run.get("outcome") == "finished":
        state = "finished"
    else:
        state = f"{run.get('outcome', 'stopped without warning')}; run the same sweep to resume"
    lines = [f"Campaign: {state}", f"Results in the file: {len(results)}"]
    lines += [f"{title}: {done} of {count}" for title, (done, count) in counts.items()]
    if checkpoints := len(list(workspace.checkpoints)):
        lines.append(f"Checkpoints: {checkpoints}")
    news = claim.get("news", {}) if claim else {}
    lines += [f"In progress: {task}, {part:.0%}" for task, part in news.get("running", {}).items()]
    if news.get("seconds_left"):
        lines.append(f"Time left: about {format_duration(news['seconds_left'])}")
    lines += [cause for result in results for cause in failures(result)]
    return list(map(printable, lines))
