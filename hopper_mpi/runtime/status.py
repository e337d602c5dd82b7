"""The state of a campaign, read from its files without disturbing it."""

from collections import defaultdict
from collections.abc import Sequence

from hopper_mpi.stages import STAGES
from hopper_mpi.store.claim import live_claim
from hopper_mpi.store.collection import Entry
from hopper_mpi.store.reader import ResultsFile
from hopper_mpi.store.result import Result, Tree, key_of
from hopper_mpi.store.workspace import Workspace
from hopper_mpi.support.spelling import format_duration
from hopper_mpi.support.tables import Row, printable, without_empty


def point_rows(results: Sequence[Result]) -> list[Row]:
    """What every stage has to show of each result."""
    rows = []
    for result in results:
        row: Row = {}
        for stage in STAGES:
            row |= stage.columns(result)
        rows.append(row)
    return without_empty(rows)


def _planned(plan: Tree) -> list[tuple[str, str, str]]:
    """The stage, result and signature of each task."""
    if "stage" in plan:
        stages = [name.decode() for name in plan["stage"]]
    else:  # releases up to 0.2 listed the first two stages alone
        stages = [STAGES[int(second)].name for second in plan.get("second_pass", [])]
    paths, signatures = ([one.decode() for one in plan.get(k, [])] for k in ("result", "search"))
    return list(zip(stages, paths, signatures, strict=True))


def _progress(plan: Tree, results: Sequence[Result]) -> dict[str, tuple[int, int]]:
    """By each stage's title: the results at which it is done, and those at which it is planned."""
    entries = {key_of(result).path: Entry.of(result) for result in results}
    rows, counts = _planned(plan), {}
    for stage in STAGES:
        done: dict[str, bool] = defaultdict(lambda: True)
        for _, path, signature in (row for row in rows if row[0] == stage.name):
            entry = entries.get(path)
            done[path] &= entry is not None and stage.mark(signature, entry) in entry.searches
        if done:
            counts[stage.title] = (sum(done.values()), len(done))
        elif held := sum(map(stage.is_in, results)):
            counts[stage.title] = (held, len(results))
    return counts


def describe(file: ResultsFile, results: Sequence[Result]) -> list[str]:
    """A few lines on how far the latest job has got. `results` are the file's."""
    workspace, plan = Workspace(file.path), file.tree("plan")
    claim, run = live_claim(workspace.folder), file.tree(f"runs/{plan['run']}") if plan else {}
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
    lines += filter(None, (stage.failure(result) for result in results for stage in STAGES))
    return list(map(printable, lines))
