"""The memory that each further rank adds to a node, as proportional set size. About 3 minutes."""

import contextlib
import subprocess
import time

import psutil

from benchmarks.runs import command, scratch, warm_up, write_job

RANKS = (2, 4)
#: The small grid gives a rank's fixed cost.
GRIDS = {"healpix:32": ("0.9pi", 12 * 32**2), "healpix:512": ("0.995pi", 12 * 512**2)}


def peak_bytes(ranks: int, grid: str) -> int:
    """Of all ranks together, sampled through one ladder's search."""
    with scratch() as folder:
        keys = {
            "effort": "quick",
            "sweeps": 10 if "512" in grid else 3000,
            "ranks_per_ladder": ranks,
        }
        job = write_job(folder, theta=GRIDS[grid][0], grid=grid, **keys)
        peak = 0
        with subprocess.Popen(command("sweep", job, ranks=ranks), stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                with contextlib.suppress(psutil.Error):
                    family = psutil.Process(run.pid).children(recursive=True)
                    peak = max(peak, sum(one.memory_full_info().pss for one in family))
                time.sleep(0.05)
        if run.returncode:
            raise SystemExit(f"The sweep on {grid} failed.")
        return peak


def main() -> None:
    warm_up()
    each = {}
    for grid in GRIDS:
        few, many = (peak_bytes(ranks, grid) for ranks in RANKS)
        each[grid] = (many - few) / (RANKS[1] - RANKS[0])
        print(
            f"{grid}: {few / 1e6:.0f} MB on {RANKS[0]} ranks, {many / 1e6:.0f} MB on {RANKS[1]}",
            flush=True,
        )
    fixed, large = each.values()
    small_sites, sites = (size for _, size in GRIDS.values())
    print(
        f"Each further rank: {fixed / 1e6:.0f} MB + "
        f"{(large - fixed) / (sites - small_sites):.1f} bytes a site"
    )


if __name__ == "__main__":
    main()
