"""How the ranks of a run divide into ladders."""

#: With more ranks than this, the master does nothing but serve the ladders.
_BUSY_MASTER = 64


def ladders(ranks: int, rungs: int, searches: int, ranks_per_ladder: int | None) -> list[range]:
    """The ranks of each ladder. The split changes the speed of a run, never its results."""
    first = int(ranks > _BUSY_MASTER)
    workers = ranks - first
    if size := ranks_per_ladder:
        return [range(start, min(start + size, ranks)) for start in range(first, ranks, size)]
    # Ladders that wait for nobody are the most efficient, as long as each has two searches to even
    # out the finish. With fewer, a ladder grows to a rank for each rung; any more cool its starts.
    count = max(1, min(workers, searches, max(searches // 2, workers // rungs)))
    edges = [first + workers * index // count for index in range(count + 1)]
    return [range(edges[index], edges[index + 1]) for index in range(count)]
