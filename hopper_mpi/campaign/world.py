"""The ranks of a run, with or without MPI.

MPI's own waiting burns a core, which starves the working ranks of a crowded laptop. So every wait
here polls, and sleeps once it is clear that the answer is not imminent.
"""

import os
import pickle
import time
from collections.abc import Callable
from typing import Any

from hopper_mpi.errors import InputError

_LAUNCHER_PREFIXES = ("PMI", "OMPI_COMM", "SLURM_STEP", "MV2_COMM", "PALS_", "ALPS_", "FLUX_TASK")
#: From the innermost launcher out: mpiexec may itself be started by srun.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
#: Small items travel in a slot of this many bytes, which saves a second exchange.
_SLOT = 256
#: A large message moves a piece at each poll, so its ranks must poll often.
_TRANSFER_NAP = 2e-5


class World:
    """A group of ranks. `comm` is an mpi4py communicator, or None for a lone process."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        #: Called while waiting, so that the master can serve others meanwhile.
        self.idle: Callable[[], None] = lambda: None
        self._sends: list[Any] = []

    def split(self, colour: int) -> "World":
        return World(self.comm.Split(colour, self.rank) if self.comm else None)

    def wait_for(self, answer: Callable[[], Any], longest_nap: float = 0.005) -> Any:
        start = time.perf_counter()
        while not (value := answer()):
            self.idle()
            waited = time.perf_counter() - start
            if waited < 2e-4:
                os.sched_yield()
            else:
                time.sleep(min(waited / 16, longest_nap))
        return value

    def share(self, item: Any) -> list[Any]:
        """Every rank's item, in rank order."""
        if self.size == 1:
            return [item]
        data = pickle.dumps(item)
        slot = (len(data).to_bytes(8, "little") + data[: _SLOT - 8]).ljust(_SLOT)
        buffer = bytearray(_SLOT * self.size)
        self.wait_for(self.comm.Iallgather(slot, buffer).Test)
        starts = range(0, len(buffer), _SLOT)
        sizes = [int.from_bytes(buffer[start : start + 8], "little") for start in starts]
        offsets = [start + 8 for start in starts]
        if max(sizes) > _SLOT - 8:
            buffer, offsets = bytearray(sum(sizes)), [sum(sizes[:i]) for i in range(self.size)]
            self.wait_for(self.comm.Iallgatherv(data, [buffer, sizes]).Test, _TRANSFER_NAP)
        return [pickle.loads(memoryview(buffer)[offset:]) for offset in offsets]

    def broadcast(self, item: Any) -> Any:
        """The first rank's item."""
        return self.share(item if self.rank == 0 else None)[0]

    def send(self, rank: int, message: Any) -> None:
        """Start sending. A large message moves only while this rank calls `flush` or `receive`."""
        self._sends.append(self.comm.isend(message, rank))

    def flush(self) -> bool:
        """Whether everything has been sent."""
        self._sends = [request for request in self._sends if not request.Test()]
        return not self._sends

    def finish_sending(self) -> None:
        self.wait_for(self.flush, _TRANSFER_NAP)

    def receive(self) -> Any:
        """A message from any rank, or None."""
        if self.size == 1:
            return None
        self.flush()
        # The first probe may only make the library look at its queues.
        message = self.comm.improbe() or self.comm.improbe()
        return message.recv() if message else None


def join() -> World:
    """The world that the launcher started, checked against what the launcher asked for."""
    if not any(name.startswith(_LAUNCHER_PREFIXES) for name in os.environ):
        return World()
    sizes = (os.environ.get(name, "") for name in _SIZE_VARIABLES)
    launched = next((int(size) for size in sizes if size.isdecimal()), None)
    if launched == 1:
        return World()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        if launched is None:
            return World()
        raise InputError(
            f"The launcher started {launched} ranks, but mpi4py finds no MPI library. Load your "
            'site\'s MPI module, or install one with: pip install ".[mpich]"'
        ) from None
    if launched and MPI.COMM_WORLD.size == 1:
        vendor = MPI.get_vendor()[0]
        flag = "pmix" if vendor == "Open MPI" else "pmi2"
        raise InputError(
            f"The launcher started {launched} separate copies of rank 0, because it does not match "
            f"the MPI library in use ({vendor}). Use 'srun --mpi={flag}' (or set "
            f"SLURM_MPI_TYPE={flag}), or the mpiexec that came with {vendor}."
        )
    return World(MPI.COMM_WORLD)
