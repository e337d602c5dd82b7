"""Local models of a noisy singlet: finding one, and keeping the best in a file.

A Werner state is a singlet with the weight v, its visibility, mixed with white noise. A local
hidden-variable model of it is a random choice among pairs of lawns, which are colourings of the
sphere that fix each party's outcome for every axis of measurement. The mixture must give a
correlation of size v cos θ for axes at any angle θ. The lawns are given on rings of latitude, and
more rings allow a higher v. `local_model` and the command `local-model` use this file.

An effort is a preset for how hard to try: "quick", "normal" or "deep". `seed` is the random seed,
`world` is the group of all MPI ranks, and `stopper` collects requests to stop, such as signals and
deadlines.
"""

import contextlib
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hopper_mpi.api.verifying import read_proof
from hopper_mpi.jobs.job import make_settings
from hopper_mpi.jobs.values import checked_seed
from hopper_mpi.local_models.mixture import Mixture
from hopper_mpi.local_models.proof import proven_visibility
from hopper_mpi.runtime.mpi.ranks import Ranks
from hopper_mpi.runtime.mpi.stopping import Stopper
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.runtime.progress import open_display
from hopper_mpi.runtime.session import on_every_rank
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import user_path
from hopper_mpi.support.tables import rounded_down
from hopper_mpi.support.threads import one_blas_thread
from hopper_mpi.support.writing import check_writable, write_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The decimals to which a claimed visibility is rounded down, so that machines that round
#: differently can prove it too.
_DECIMALS = 9


@dataclass(frozen=True, eq=False, repr=False)
class LocalModel:
    """A mixture of pairs of lawns that imitates a noisy singlet at every angle at once.

    >>> import hopper_mpi as hop
    >>> hop.local_model(effort="quick").visibility > 0.691  # doctest: +SKIP
    True
    """

    mixture: Mixture

    def __repr__(self) -> str:
        """Return one line with the model's size and its visibility."""
        size = f"{len(self.weights)} pairs on {self.mixture.rings} rings"
        return f"LocalModel({size}, visibility {self.visibility!r})"

    @property
    def visibility(self) -> float:
        """Return the share of singlet up to which a Werner state is proven to be local."""
        return self.mixture.visibility

    @property
    def weights(self) -> np.ndarray:
        """Return each pair's share of the mixture, from the largest down."""
        return self.mixture.weights

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the main pairs, their weights, and the correlation against v cos θ.

        This uses `ax` or a new figure, and returns the axes.
        """
        from hopper_mpi.api.drawing import plot_model

        return plot_model(self.mixture, ax)

    def save(self, path: str | os.PathLike[str]) -> bool:
        """Write JSON, unless the file holds a model that is as good. Returns whether it wrote."""
        target = user_path(path)
        held = held_mixture(target)
        if held and proven_visibility(held) >= self.visibility:
            return False
        write_text(target, self.mixture.to_json())
        return True


def held_mixture(path: Path) -> Mixture | None:
    """Return the model in a file that is to be written, or None if that is absent or empty.

    Any other file is refused, so that it is not overwritten. The command calls this before its
    search too, so that a bad output is refused early.
    """
    check_writable(path)
    if not path.exists() or not path.stat().st_size:
        return None
    try:
        held = read_proof(path)
    except InputError:
        held = None
    if not isinstance(held, Mixture):
        raise InputError(
            f"{path} exists, and is no local model. It is left as it is. Choose another."
        )
    return held


def _proven(mixture: Mixture) -> Mixture:
    """Return the mixture with its estimated visibility replaced by the proven one."""
    claim = float(rounded_down(proven_visibility(mixture), _DECIMALS))
    return replace(mixture, visibility=claim)


def find_model(
    effort: str, seed: int, world: World, stopper: Stopper, style: str
) -> tuple[LocalModel, str | None]:
    """Search on all ranks, and return (the best model, proven; why it stopped early, or None).

    `style` is that of the display of progress, for which a round of the search costs rings².
    """
    from hopper_mpi.local_models.search import ROUNDS, mixtures

    team = Ranks(world)
    costs = np.cumsum([rings**2 for rings, count in ROUNDS[effort].items() for _ in range(count)])
    best: Mixture | None = None
    reason = None
    display = open_display(style) if world.rank == 0 else None
    with one_blas_thread(), contextlib.closing(display) if display else contextlib.nullcontext():
        for done, mixture in enumerate(mixtures(effort, seed, team)):
            is_finer = best and best.rings < mixture.rings and best.visibility < mixture.visibility
            if display and best and is_finer:
                display.say(
                    f"On {best.rings} rings, the visibility is about {best.visibility:.6f}."
                )
            if best is None or mixture.visibility > best.visibility:
                best = mixture
            if display:
                display.update(done + 1, len(costs), costs[done] / costs[-1])
            if reason := stopper.reason_on_any_rank(world):
                break
        assert best
        return LocalModel(team.on_first_rank(partial(_proven, best))), reason


def local_model(*, effort: str = "normal", seed: int = 1) -> LocalModel:
    """Find and prove a local model. Under mpiexec or srun, all ranks share the work and return it.

    An interrupt raises KeyboardInterrupt. Another signal ends the search, and goes to the handler
    that it would have reached. If that returns, so does this, with a warning and the best so far.

    >>> import hopper_mpi as hop
    >>> hop.local_model(effort="quick").save("model.json")  # doctest: +SKIP
    """
    effort = make_settings(effort).effort
    seed = checked_seed(seed)
    with Stopper() as stopper, on_every_rank() as world:
        stopper.listen()  # again, because an MPI library may have taken the signals
        model, reason = find_model(effort, seed, world, stopper, "auto")
    stopper.pass_on(reason, "with the best model so far.")
    return model
