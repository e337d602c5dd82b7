"""How a search talks to the other ranks of its ladder, and to whoever is running it."""

import hashlib
from collections.abc import Callable
from typing import Any

State = dict[str, Any]


class Team:
    """One process working alone. A campaign overrides this with MPI, checkpoints and progress.

    Every rank of a team makes the same calls in the same order, and holds the same state.
    """

    rank = 0
    size = 1

    def share(self, item: Any) -> list[Any]:
        """Every rank's item, in rank order."""
        return [item]

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        """A point from which the search can resume. All ranks call `snapshot`, or none."""

    def mine(self, count: int) -> range:
        """This rank's part of `count` tasks."""
        return range(self.rank, count, self.size)

    def collect(self, results: dict[int, Any]) -> list[Any]:
        """Every rank's results, ordered by task."""
        merged = {task: result for part in self.share(results) for task, result in part.items()}
        return [merged[task] for task in sorted(merged)]


def stream(*names: object) -> int:
    """The key of a random stream. Streams are named for what they do, never for who does it."""
    digest = hashlib.blake2b(" ".join(map(str, names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 2
