"""`Team`, the ranks that share one task, implemented on MPI with shared memory on each node.

The numerical code sees only the interface in support/team.py. Large arrays, such as grids, are held
once on each node, in a mapped anonymous file. The operating system frees that when its last process
ends, so a kill leaves nothing behind. Where there are no anonymous files, as on macOS, a temporary
file is mapped and then unlinked at once.

A `World` is a group of ranks that exchange messages. Its `members` are their numbers in the whole
run, `number` is this process's own, and `rank` is its place in the group.
"""

import contextlib
import math
import mmap
import os
import pickle
import socket
import tempfile
import uuid
from collections.abc import Callable, Container
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.support.team import Team, aligned_zeros

T = TypeVar("T")

#: The bytes in each message when a large array goes between nodes. Larger pieces need fewer
#: messages, but more memory for their pickled copies.
_PIECE = 2**24


def _new_file(size: int, stack: contextlib.ExitStack) -> tuple[str, str]:
    """Create a file of `size` zero bytes, and return (a path to it, its unique name).

    This node's other ranks can open that path until `stack` closes.
    """
    name = f"hopper-mpi-{uuid.uuid4().hex}"
    if hasattr(os, "memfd_create") and Path("/proc/self/fd").exists():
        descriptor = os.memfd_create(name)
        stack.callback(os.close, descriptor)
        path = f"/proc/{os.getpid()}/fd/{descriptor}"
    else:
        file = stack.enter_context(tempfile.NamedTemporaryFile(prefix=name))  # noqa: SIM115
        descriptor = file.fileno()
        path = file.name
    os.ftruncate(descriptor, size)
    return path, name


def _map(node: World, size: int) -> mmap.mmap | None:
    """Return `size` zero bytes that all ranks of `node` share. All of them must call this.

    If any rank cannot map them, every rank gets None.
    """
    address = None
    memory = None
    with contextlib.ExitStack() as stack:
        if node.rank == 0:
            with contextlib.suppress(OSError):
                address = _new_file(size, stack)
        if address := node.broadcast(address):
            path, name = address
            # From another container that path may be forbidden, or lead to any other file.
            with contextlib.suppress(OSError):
                if name in os.path.realpath(path):
                    with Path(path).open("r+b") as file:
                        memory = mmap.mmap(file.fileno(), size)
        return memory if all(node.allgather(memory is not None)) else None


def ranks_on_node(world: World) -> list[int]:
    """Return the ranks that can map this one's memory, itself included. All must call this.

    The answer is the `node_ranks` of `Ranks`. One byte is mapped as a test, since ranks in separate
    containers can share a host but not memory.
    """
    hosts = world.allgather(socket.gethostname())
    node = world.part(n for n in world.members if hosts[n] == hosts[world.rank])
    return node.members if node.size > 1 and _map(node, 1) else [world.number]


class Ranks(Team):
    """A team of the ranks in `world`. Those in `node_ranks` share memory with this one."""

    def __init__(self, world: World, node_ranks: Container[int] = ()) -> None:
        """Form the team, and the subgroup `_node` of its ranks that share this one's memory."""
        self.world = world
        self.rank = world.rank
        self.size = world.size
        self._node = world.part(n for n in world.members if n in node_ranks or n == world.number)
        self.node_rank = self._node.rank
        self.node_size = self._node.size

    def allgather(self, item: T) -> list[T]:
        """Return every rank's item, in rank order. All the team's ranks must call this."""
        return self.world.allgather(item)

    def sub_team(self, ranks: range) -> Team:
        """Return the sub-team of `ranks`, which are places in this team and include our own.

        A team splits in this way to work on independent pieces side by side. The sub-team shares no
        memory.
        """
        return Ranks(self.world.part(self.world.members[rank] for rank in ranks))

    def shared_zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        """Return zeros that the team's ranks on this node share. All of them must call this.

        Large tables, such as the couplings between sites, are thus held once on each node.
        """
        count = math.prod(shape)
        if self.node_size == 1 or not count:
            return aligned_zeros(shape, dtype)
        if (memory := _map(self._node, count * np.dtype(dtype).itemsize)) is None:
            raise MemoryError
        return np.frombuffer(memory, dtype, count).reshape(shape)

    def node_barrier(self) -> None:
        """Wait until all the team's ranks on this node have come here.

        Ranks call this between writing a shared array and reading each other's parts.
        """
        self._node.allgather(None)

    def once_per_node(self, build: Callable[[], T]) -> T:
        """Call `build()` on one rank of each node, and return its value with shared arrays.

        All the team's ranks must call this. It saves each from building and holding its own copy.
        """
        if self.node_size == 1:
            return build()
        return self._spread(build() if self.node_rank == 0 else None, self._node)

    def from_first(self, item: Any) -> Any:
        """Return the first rank's `item` on all ranks, with one copy of its arrays on each node.

        All ranks must call this, and the others pass None. A run sends out its grids in this way.
        """
        return item if self.size == 1 else self._spread(item, self.world)

    def _spread(self, item: Any, group: World) -> Any:
        """Return the `item` of the first rank of `group` on all ranks of that group.

        The item is pickled apart from its arrays, which go into each node's shared memory.
        """
        buffers: list[pickle.PickleBuffer] = []
        text = pickle.dumps(item, 5, buffer_callback=buffers.append)
        text, sizes = group.broadcast((text, [buffer.raw().nbytes for buffer in buffers]))
        # Each array starts on a cache line, of 64 bytes.
        starts = np.cumsum([0, *(64 * math.ceil(size / 64) for size in sizes)])
        memory = self.shared_zeros((int(starts[-1]),), np.uint8)
        parts = [memory[start : start + size] for start, size in zip(starts, sizes, strict=False)]
        for part, buffer in zip(parts, buffers, strict=False):
            part[:] = buffer.raw()
        # The first rank of each node receives the bytes for its node.
        heads = sorted(set(group.allgather(self._node.members[0])))
        if self.node_rank == 0 and len(heads) > 1:
            for first in range(0, len(memory), _PIECE):
                piece = memory[first : first + _PIECE]
                piece[:] = group.part(heads).broadcast(piece)
        self.node_barrier()
        return pickle.loads(text, buffers=parts)
