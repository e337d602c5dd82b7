"""One long proof outside a campaign: shared by the ranks, with its progress and a checkpoint."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from hopper_mpi.bounds.certify import Certified, certify
from hopper_mpi.jobs.job import Job
from hopper_mpi.model.problem import Problem
from hopper_mpi.results.result import digest
from hopper_mpi.runtime.mpi.ranks import Ranks
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.runtime.progress import Display, open_display
from hopper_mpi.store.workspace import DamagedError, Workspace, remove_if_empty
from hopper_mpi.support.errors import warn
from hopper_mpi.support.team import State


class Stopped(Exception):
    """A proof was asked to stop. Its text is the reason."""


class _ShownTeam(Ranks):
    """Ranks whose first shows their progress. A bar appears only once there is a proof to show."""

    def __init__(self, world: World, style: str) -> None:
        super().__init__(world)
        self._style = style
        self.display: Display | None = None

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        if self.rank == 0:
            self.display = self.display or open_display(self._style)
            self.display.update(0, 1, progress)

    def close(self) -> None:
        if self.display:
            self.display.close()


class _SavingTeam(_ShownTeam):
    """The same, which saves a checkpoint now and then, and when it is asked to stop."""

    def __init__(
        self, world: World, style: str, stopper: Stopper, save: Callable[[State], None]
    ) -> None:
        super().__init__(world, style)
        self._stopper = stopper
        self._save = save
        self._saved = time.monotonic()

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        super().pause(snapshot, progress)
        reason = self._stopper.reason_on_any_rank(self.world)
        if self.rank == 0 and (reason or time.monotonic() - self._saved > Job.checkpoint_every):
            self._save(snapshot())
            self._saved = time.monotonic()
        if reason:
            raise Stopped(reason)


def shown_team(world: World, style: str) -> contextlib.closing[_ShownTeam]:
    return contextlib.closing(_ShownTeam(world, style))


class _Checkpoint:
    """A proof's checkpoint, in the work folder of its certificate's file, if it has a file."""

    def __init__(self, output: Path | None, name: str) -> None:
        self._workspace = Workspace(output) if output else None
        self._name = name

    def load(self) -> State | None:
        try:
            return self._workspace.checkpoints.load(self._name) if self._workspace else None
        except DamagedError as error:
            warn(f"The proof's checkpoint is damaged ({error}). It starts again.")
            return None

    def save(self, state: State) -> None:
        if self._workspace:
            self._workspace.folder.mkdir(parents=True, exist_ok=True)
            self._workspace.checkpoints.save(self._name, state)

    def remove(self) -> None:
        if self._workspace:
            self._workspace.checkpoints.remove(self._name)
            remove_if_empty(self._workspace.checkpoints.folder, self._workspace.folder)


@contextlib.contextmanager
def certified_on_ranks(
    problem: Problem,
    effort: str,
    boxes: int | None,
    output: Path | None,
    world: World,
    stopper: Stopper,
    style: str,
) -> Iterator[Certified]:
    """Give every rank the certificate, or raise Stopped. Its checkpoint lasts through the block."""
    name = digest(repr((problem, effort, boxes)).encode())
    checkpoint = _Checkpoint(None if world.rank else output, name)
    with contextlib.closing(_SavingTeam(world, style, stopper, checkpoint.save)) as team:
        certified = certify(problem, effort, boxes, team, team.on_first_rank(checkpoint.load))
    yield certified
    checkpoint.remove()
