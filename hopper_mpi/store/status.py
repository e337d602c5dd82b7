"""The state of a campaign, read from its files without disturbing it."""

from collections.abc import Container
from pathlib import Path

from hopper_mpi.model.setups import Setup
from hopper_mpi.spelling import format_duration
from hopper_mpi.store.claim import live_claim
from hopper_mpi.store.reader import ResultsFile
from hopper_mpi.store.result import Key, Result, key_of
from hopper_mpi.store.workspace import Workspace
from hopper_mpi.tables import Row, printable


def _row(result: Result) -> Row:
    details = result.details
    ladders = [v for v in details.get("diagnostics", {}).values() if isinstance(v, dict)]
    rates = [f"{ladder['mean_swap_rate']:.0%}" for ladder in ladders if "mean_swap_rate" in ladder]
    source = details.get("second_pass", {}).get("donor") or details.get("winning_start")
    return {
        "setup": result.setup,
        "theta/pi": key_of(result).theta_over_pi,
        "grid": result.grid.name,
        "probability": result.probability,
        "found from": "analytic" if result.analytic else source,
        "swaps": " ".join(rates) or None,
        "seconds": round(details["seconds"], 1) if "seconds" in details else None,
    }


def result_rows(path: Path, keys: Container[Key] | None = None) -> list[Row]:
    with ResultsFile(path) as file:
        rows = [_row(result) for result in file if keys is None or key_of(result) in keys]
    return sorted(rows, key=lambda row: (list(Setup).index(row["setup"]), row["theta/pi"]))


def describe(path: Path) -> list[str]:
    """A few lines on how far the latest job has got."""
    workspace = Workspace(path)
    claim = live_claim(workspace.folder)
    with ResultsFile(path) as file:
        tried = {key_of(r).path: str(r.details.get("searches", "")).split() for r in file}
        plan = file.tree("plan")
        run = file.tree(f"runs/{plan['run']}") if plan else {}
    passes: list[list[bool]] = [[], []]
    for result, search, second in zip(
        *(plan.get(k, []) for k in ("result", "search", "second_pass")), strict=True
    ):
        passes[second].append(search.decode() in tried.get(result.decode(), ()))

    if claim:
        state = f"running (process {claim['pid']} on {claim['host']})"
    elif not plan:
        state = "not written by a sweep"
    elif all(passes[0] + passes[1]):
        state = "finished"
    else:
        state = f"{run.get('outcome', 'stopped without warning')}; run the same sweep to resume"
    lines = [f"Campaign: {state}", f"Results in the file: {len(tried)}"]
    for name, done in zip(("Points finished", "Second pass"), passes, strict=True):
        if done:
            lines.append(f"{name}: {sum(done)} of {len(done)}")
    if checkpoints := len(list(workspace.checkpoints)):
        lines.append(f"Checkpoints: {checkpoints}")
    news = claim.get("news", {}) if claim else {}
    lines += [f"In progress: {task}, {part:.0%}" for task, part in news.get("running", {}).items()]
    if news.get("seconds_left"):
        lines.append(f"Time left: about {format_duration(news['seconds_left'])}")
    return list(map(printable, lines))
