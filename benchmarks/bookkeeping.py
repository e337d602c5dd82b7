"""The master's cost for each point, in campaigns of 300 and 3,000 on a tiny grid. 2 minutes."""

from benchmarks.runs import sweep, warm_up


def main() -> None:
    """The searches are as short as they can be, so that bookkeeping is most of the cost."""
    warm_up()
    costs = []
    for count in (300, 3000):
        theta = {"start": "0.35pi", "stop": "0.65pi", "step": f"0.3pi/{count - 1}"}
        run = sweep(
            theta=theta, grid="healpix:6", effort="quick", sweeps=1, start_sweeps=1, random_starts=1
        )
        points = len(run.results)
        costs.append((run.seconds / points, run.megabytes / points))
        print(f"{points} points: {run.seconds:.1f} s, {run.megabytes:.0f} MB", flush=True)
    seconds, memory = (large / small for small, large in zip(*costs, strict=True))
    print(f"For each point, the larger takes {seconds:.2f}x the time and {memory:.2f}x the memory")


if __name__ == "__main__":
    main()
