"""jobs/full.yaml on 2 ranks: the cost of each stage, and the promises between points."""

import argparse
import math
import statistics
import sys
import time
from collections import Counter
from pathlib import Path

from benchmarks.runs import command, metered, scratch
from hopper_mpi import Result, load_results
from hopper_mpi.bounds.certificate import from_json
from hopper_mpi.bounds.checking import check_certificate
from hopper_mpi.model.jump import over_pi
from hopper_mpi.results.searches import searches_of

JOB = Path(__file__).parent.parent / "jobs" / "full.yaml"


def stage_seconds(results: list[Result]) -> Counter[str]:
    """Two lawns that mirror each other share their tasks, which count once."""
    tasks = set()
    for result in results:
        tasks |= {("search", search.get("seconds", 0)) for search in searches_of(result).values()}
        tasks.add(("bounding", result.details.get("bounding", {}).get("seconds", 0)))
    return sum((Counter({name: seconds}) for name, seconds in tasks), Counter())


def broken_promises(results: list[Result]) -> list[str]:
    sharp = {(r.setup, over_pi(r.theta)): r.sharp_probability or 0.0 for r in results}
    faults = []
    for result in results:
        angle = over_pi(result.theta)
        bound = result.certified_bound or 0.0
        own = sharp[result.setup, angle]
        q = round(math.pi / result.theta)
        is_special = result.setup == "antipodal" and q > 1 and angle == round(1 / q, 9)
        checks = {
            "below the hemisphere": own < 1 - angle - 1e-9,
            "below antipodal": own < sharp.get(("antipodal", angle), 0),  # type: ignore[arg-type]
            "above its bound": own > bound,
            "not closed at π/q": is_special and max(abs(own - 1 + 1 / q), bound - own) > 1e-6,
        }
        faults += [f"{result.setup} {angle}pi is {name}" for name in checks if checks[name]]
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "file", nargs="?", type=Path, help="to sweep into, or finish (default: a scratch file)"
    )
    with scratch() as folder:
        path = parser.parse_args().file or folder / "full.h5"
        seconds, megabytes = metered(command("sweep", JOB, "-o", path, ranks=2))
        results = load_results(path)
    print(
        f"{len(results)} points: {seconds / 60:.1f} min, and {megabytes:.0f} MB in the larger rank"
    )
    stages = stage_seconds(results)
    start = time.perf_counter()
    for result in results:
        check_certificate(from_json(result.certificate or ""))
    stages["verifying bounds"] = time.perf_counter() - start  # type: ignore[assignment]
    for name, spent in stages.items():
        print(f"{name}: {spent:.0f} s, {spent / stages['search']:.2f} of the search")
    for setup in dict.fromkeys(result.setup for result in results):
        widths = [
            (r.certified_bound or 0) - (r.sharp_probability or 0)
            for r in results
            if r.setup == setup
        ]
        print(f"{setup} brackets: median {statistics.median(widths):.4f}, widest {max(widths):.4f}")
    print(*(faults := broken_promises(results)), f"Broken promises: {len(faults)}", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
