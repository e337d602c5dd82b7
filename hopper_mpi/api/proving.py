"""One long proof of an upper bound on P, shared by the MPI ranks, with progress and a checkpoint.

P is the chance that a jump succeeds, and a certificate is the proof of a bound on it. `bound
--theta` and `verify` use this file, since they run with no results file or scheduler. The prover
calls its team's `pause` wherever it could resume, with a function `snapshot` that returns its
state, and with its `progress` from 0 to 1.

A problem is a setup (the rules for the lawn), a jump of angle θ and the lawn's area, where the lawn
is the region on which the grasshopper must land. An effort is a preset for how hard to try:
"quick", "normal" or "deep". A team is the ranks that share the proof, `world` is the group of all
MPI ranks, and `stopper` collects requests to stop, such as signals and deadlines. `style` is how
progress is shown.
"""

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
    """A team of ranks whose first shows their progress, in the display `style`."""

    def __init__(self, world: World, style: str) -> None:
        """Form a team of all the ranks in `world`, with no display yet."""
        super().__init__(world)
        self._style = style
        self.display: Display | None = None

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        """Show the progress. The display opens only now, so a check with no long proof has none.

        `snapshot` is not called, since this team saves nothing.
        """
        if self.rank == 0:
            self.display = self.display or open_display(self._style)
            self.display.update(0, 1, progress)

    def close(self) -> None:
        """End the display of progress, if one was opened."""
        if self.display:
            self.display.close()


class _SavingTeam(_ShownTeam):
    """A team that also passes checkpoints to `save`, periodically and when asked to stop."""

    def __init__(
        self, world: World, style: str, stopper: Stopper, save: Callable[[State], None]
    ) -> None:
        """Form the team, and start the clock for its first checkpoint."""
        super().__init__(world, style)
        self._stopper = stopper
        self._save = save
        self._saved = time.monotonic()

    def pause(self, snapshot: Callable[[], State], progress: float) -> None:
        """Show the progress, save if that is due, and raise Stopped if any rank must stop."""
        super().pause(snapshot, progress)
        reason = self._stopper.reason_on_any_rank(self.world)
        if self.rank == 0 and (reason or time.monotonic() - self._saved > Job.checkpoint_every):
            self._save(snapshot())
            self._saved = time.monotonic()
        if reason:
            raise Stopped(reason)


def shown_team(world: World, style: str) -> contextlib.closing[_ShownTeam]:
    """Return a context manager for a team of all ranks that shows progress, and saves nothing.

    The command `verify` checks a certificate on it.
    """
    return contextlib.closing(_ShownTeam(world, style))


class _Checkpoint:
    """A proof's checkpoint, in the work folder of `output`. With no output, nothing is saved."""

    def __init__(self, output: Path | None, name: str) -> None:
        """Locate the checkpoint. `name` tells this proof's from any other's in the folder.

        `output` is the certificate's file, or None on a rank or in a run that saves nothing.
        """
        self._workspace = Workspace(output) if output else None
        self._name = name

    def load(self) -> State | None:
        """Return the saved state, or None if there is none or it is damaged."""
        try:
            return self._workspace.checkpoints.load(self._name) if self._workspace else None
        except DamagedError as error:
            warn(f"The proof's checkpoint is damaged ({error}). It starts again.")
            return None

    def save(self, state: State) -> None:
        """Write `state`, from which the prover can resume, making the work folder if need be."""
        if self._workspace:
            self._workspace.folder.mkdir(parents=True, exist_ok=True)
            self._workspace.checkpoints.save(self._name, state)

    def remove(self) -> None:
        """Remove the checkpoint, and its folders if they are then empty."""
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
    """Prove a bound for `problem`, and yield it on every rank, or raise Stopped.

    `boxes` limits the subdivisions of the proof, or is None for the effort's limit. `output` is the
    certificate's file, beside which the checkpoint is kept. That is removed only after the `with`
    block, so a failure to write the certificate loses no work. `style` is "auto", "bar" or "plain".
    If `output` is None, no checkpoint is kept.
    """
    name = digest(repr((problem, effort, boxes)).encode())
    checkpoint = _Checkpoint(None if world.rank else output, name)
    with contextlib.closing(_SavingTeam(world, style, stopper, checkpoint.save)) as team:
        certified = certify(problem, effort, boxes, team, team.on_first_rank(checkpoint.load))
    yield certified
    checkpoint.remove()
