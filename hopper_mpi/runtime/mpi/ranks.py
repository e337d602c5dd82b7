"""A team of real ranks, and the arrays that the ranks of one node hold once.

Those are mapped from anonymous files, which have no name in any folder. The kernel frees one when
its last process ends, so a kill leaves nothing behind. Without those, as on macOS, a temporary file
is mapped, and loses its name at once.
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

#: Large arrays go from node to node in pieces of so many bytes.
_PIECE = 2**24


def _new_file(size: int, stack: contextlib.ExitStack) -> tuple[str, str]:
    """A path by which this node's ranks can open it while the stack is open, and its own name."""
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
    """Zeros that all of these ranks see, or None on every rank if any of them failed."""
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
    """The ranks that can map this one's memory, itself included."""
    hosts = world.allgather(socket.gethostname())
    node = world.part(n for n in world.members if hosts[n] == hosts[world.rank])
    return node.members if node.size > 1 and _map(node, 1) else [world.number]


class Ranks(Team):
    """A team of real ranks. Those on one node hold their large arrays once."""

    def __init__(self, world: World, node_ranks: Container[int] = ()) -> None:
        self.world = world
        self.rank = world.rank
        self.size = world.size
        self._node = world.part(n for n in world.members if n in node_ranks or n == world.number)
        self.node_rank = self._node.rank
        self.node_size = self._node.size

    def allgather(self, item: T) -> list[T]:
        return self.world.allgather(item)

    def crew(self, ranks: range) -> Team:
        return Ranks(self.world.part(self.world.members[rank] for rank in ranks))

    def shared_zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        count = math.prod(shape)
        if self.node_size == 1 or not count:
            return aligned_zeros(shape, dtype)
        if (memory := _map(self._node, count * np.dtype(dtype).itemsize)) is None:
            raise MemoryError
        return np.frombuffer(memory, dtype, count).reshape(shape)

    def node_barrier(self) -> None:
        self._node.allgather(None)

    def once_per_node(self, build: Callable[[], T]) -> T:
        if self.node_size == 1:
            return build()
        return self._spread(build() if self.node_rank == 0 else None, self._node)

    def from_first(self, item: Any) -> Any:
        """The first rank's item, however large, with one copy on each node."""
        return item if self.size == 1 else self._spread(item, self.world)

    def _spread(self, item: Any, group: World) -> Any:
        """The item is pickled apart from its arrays, which go into each node's shared memory."""
        buffers: list[pickle.PickleBuffer] = []
        text = pickle.dumps(item, 5, buffer_callback=buffers.append)
        text, sizes = group.broadcast((text, [buffer.raw().nbytes for buffer in buffers]))
        starts = np.cumsum([0, *(64 * math.ceil(size / 64) for size in sizes)])
        memory = self.shared_zeros((int(starts[-1]),), np.uint8)
        parts = [memory[start : start + size] for start, size in zip(starts, sizes, strict=False)]
        for part, buffer in zip(parts, buffers, strict=False):
            part[:] = buffer.raw()
        heads = sorted(set(group.allgather(self._node.members[0])))
        if self.node_rank == 0 and len(heads) > 1:
            for first in range(0, len(memory), _PIECE):
                piece = memory[first : first + _PIECE]
                piece[:] = group.part(heads).broadcast(piece)
        self.node_barrier()
        return pickle.loads(text, buffers=parts)
