"""Arrays that the ranks of one node hold once.

They are mapped from anonymous files, which have no name in any folder. The kernel frees one when
its last process ends, so a kill leaves nothing behind. Without those, as on macOS, a temporary file
is mapped, and loses its name at once.
"""

import contextlib
import mmap
import os
import pickle
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.support.team import aligned_zeros

T = TypeVar("T")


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


class Node:
    """The ranks of a world that can map each other's memory. Where none can, each is alone."""

    def __init__(self, world: World) -> None:
        self.ranks = world.split_by_host()
        if self.ranks.size > 1 and self._map(1) is None:
            self.ranks = World()

    def _map(self, size: int) -> mmap.mmap | None:
        """Zeros, or None on every rank if any rank failed."""
        address, memory = None, None
        with contextlib.ExitStack() as stack:
            if self.ranks.rank == 0:
                with contextlib.suppress(OSError):
                    address = _new_file(size, stack)
            if address := self.ranks.broadcast(address):
                with contextlib.suppress(OSError):
                    # In a container with its own process ids, that path could be anything.
                    if address[1] in os.path.realpath(address[0]):
                        with Path(address[0]).open("r+b") as file:
                            memory = mmap.mmap(file.fileno(), size)
            return memory if all(self.ranks.share(memory is not None)) else None

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        count = int(np.prod(shape))
        if self.ranks.size == 1 or not count:
            return aligned_zeros(shape, dtype)
        if (memory := self._map(count * np.dtype(dtype).itemsize)) is None:
            raise MemoryError
        return np.frombuffer(memory, dtype, count).reshape(shape)

    def meet(self) -> None:
        self.ranks.share(None)

    def once(self, build: Callable[[], T]) -> T:
        if self.ranks.size == 1:
            return build()
        return self._spread(build() if self.ranks.rank == 0 else None, self.ranks)

    def from_master(self, item: Any, world: World) -> Any:
        """The item of the world's first rank, however large, with one copy on each node."""
        if world.size == 1:
            return item
        leaders = world.split(self.ranks.rank)
        return self._spread(item, world, leaders if self.ranks.rank == 0 else None)

    def _spread(self, item: Any, world: World, leaders: World | None = None) -> Any:
        buffers: list[pickle.PickleBuffer] = []
        text = pickle.dumps(item, 5, buffer_callback=buffers.append)
        text, sizes = world.broadcast((text, [buffer.raw().nbytes for buffer in buffers]))
        starts = np.cumsum([0, *(-(-size // 64) * 64 for size in sizes)])
        memory = self.zeros((int(starts[-1]),), np.uint8)
        parts = [memory[start : start + size] for start, size in zip(starts, sizes, strict=False)]
        for part, buffer in zip(parts, buffers, strict=False):
            part[:] = buffer.raw()
        if leaders:
            leaders.fill(memory)
        self.meet()
        return pickle.loads(text, buffers=parts)
