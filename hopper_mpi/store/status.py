"""The state of a campaign, read from its files without disturbing it."""

from collections.abc import Container, Iterable
from pathlib import Path

from hopper_mpi.model.setups import Setup
from hopper_mpi.spelling import format_duration
from hopper_mpi.store.claim import live_claim
from hopper_mpi.store.reader import ResultsFile, as_shown
from hopper_mpi.store.result import (
    Key,
    Result,
    certified_at,
    key_of,
    ladder_reports,
    seed_probabilities,
    subgroup,
)
from hopper_mpi.store.workspace import Workspace
from hopper_mpi.tables import Row, printable, without_empty


def _row(result: Result) -> Row:
    details, key, seeds = result.details, key_of(result), seed_probabilities(result).values()
    rates = [
        f"{one['mean_swap_rate']:.0%}" for one in ladder_reports(result) if "mean_swap_rate" in one
    ]
    source = subgroup(details, "second_pass").get("donor") or details.get("winning_start")
    return {
        "setup": result.setup,
        "theta/pi": key.theta_over_pi,
        "certified at": certified_at(result),
        "mix": key.mix or None,
        "grid": result.grid.name,
        "kernel": key.kernel or None,
        "probability": result.probability,
        "sharp probability": result.sharp_probability,
        "certified bound": result.certified_bound,
        "seed spread": max(seeds) - min(seeds) if len(seeds) > 1 else None,
        "found from": "analytic" if result.analytic else source,
        "swaps": " ".join(rates) or None,
        "seconds": round(details["seconds"], 1) if "seconds" in details else None,
    }


def result_rows(path: Path, keys: Container[Key] | None = None) -> list[Row]:
    with ResultsFile(path) as file:
        rows = [_row(as_shown(result)) for result in file if keys is None or key_of(result) in keys]
    rows.sort(key=lambda row: (list(Setup).index(row["setup"]), row["theta/pi"]))
    return without_empty(rows)


def failures(result: Result) -> list[str]:
    lines = []
    if cause := subgroup(result.details, "sharpening").get("failure"):
        lines.append(f"Sharpening failed at {key_of(result)}, whose grid lawn is kept: {cause}")
    if cause := subgroup(result.details, "bounding").get("failure"):
        lines.append(
            f"The solver failed at {key_of(result)}, which has the spectral bound: {cause}"
        )
    return lines


def describe(file: ResultsFile, results: Iterable[Result]) -> list[str]:
    """A few lines on how far the latest job has got. `results` are the file's."""
    workspace, plan = Workspace(file.path), file.tree("plan")
    claim, run = live_claim(workspace.folder), file.tree(f"runs/{plan['run']}") if plan else {}
    tried, failed, have = {}, [], {"Outlines": 0, "Certificates": 0}
    for result in results:
        tried[key_of(result).path] = str(result.details.get("searches", "")).split()
        failed += failures(result)
        have["Outlines"] += result.outline is not None
        have["Certificates"] += result.certificate is not None
    passes: list[dict[bytes, bool]] = [{}, {}]
    for path, search, second in zip(
        *(plan.get(k, []) for k in ("result", "search", "second_pass")), strict=True
    ):
        done = search.decode() in tried.get(path.decode(), ())
        passes[second][path] = done and passes[second].get(path, True)

    is_searched = all(all(own.values()) for own in passes)
    if claim:
        state = f"running (process {claim['pid']} on {claim['host']})"
    elif not plan:
        state = "not written by a sweep"
    elif is_searched and (run.get("outcome") == "finished" or not plan.get("brackets")):
        state = "finished"
    else:
        state = f"{run.get('outcome', 'stopped without warning')}; run the same sweep to resume"
    lines = [f"Campaign: {state}", f"Results in the file: {len(tried)}"]
    for name, own in zip(("Points finished", "Second pass"), passes, strict=True):
        if own:
            lines.append(f"{name}: {sum(own.values())} of {len(own)}")
    lines += [f"{name}: {count} of {len(tried)}" for name, count in have.items() if count]
    if checkpoints := len(list(workspace.checkpoints)):
        lines.append(f"Checkpoints: {checkpoints}")
    news = claim.get("news", {}) if claim else {}
    lines += [f"In progress: {task}, {part:.0%}" for task, part in news.get("running", {}).items()]
    if news.get("seconds_left"):
        lines.append(f"Time left: about {format_duration(news['seconds_left'])}")
    return list(map(printable, lines + failed))
