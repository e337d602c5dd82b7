"""How the ranks of a run divide into ladders."""

#: With more ranks than this, the master does nothing but serve the ladders.
_BUSY_MASTER = 64


def ladders(ranks: int, rungs: int, searches: int, ranks_per_ladder: int | None) -> list[range]:
    """The ranks of each ladder. The split changes the speed of a run, never its results."""
    first = int(ranks > _BUSY_MASTER)
    workers = ranks - first
    size = ranks_per_ladder or rungs
    if ranks_per_ladder or rungs <= workers <= rungs * searches:
        return [range(start, min(start + size, ranks)) for start in range(first, ranks, size)]
    # With ranks to spare, they help with the starts. With too few, ladders that wait for nobody
    # are the most efficient, as long as each has a few searches to even out the finish.
    count = max(1, searches if workers > rungs else min(workers, searches // 2))
    edges = [first + workers * index // count for index in range(count + 1)]
    return [range(edges[index], edges[index + 1]) for index in range(count)]
