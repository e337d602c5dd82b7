"""The settings of a search, and the presets that fill them in. docs/jobs.md describes each.

A search looks for the best *lawn*, the region on which the grasshopper must land. It *anneals* soft
lawns, which need no grid, from noise, and takes other *starts* from formulas. On a grid it cools
those as spins, and runs replica exchange on a *ladder* of temperatures, or *rungs*. A *sweep* here
is a Monte Carlo sweep.

A jump is the grasshopper's hop of angle θ. A grid is a set of sites that stands for the sphere, a
soft lawn has colours anywhere from −1 (off it) to 1 (on it), and an outline is a polygon for a
lawn's edge.
"""

from dataclasses import dataclass

from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.support.errors import InputError

#: The version of the search, which each result records. Raise it whenever a change alters lawns.
ALGORITHM = 9
#: The values of `method`: replica exchange, or the simulated annealing of Llamas et al.
METHODS = ("tempering", "anneal")


@dataclass(frozen=True)
class Settings:
    """All that a user can choose about a search. Results store these fields by name."""

    #: The name of the preset that gave the defaults.
    effort: str
    #: A shape that one anneal in `rarity` finds is to be caught 19 times in 20.
    rarity: int
    #: The number of rungs in a ladder, or their fixed temperatures.
    temperatures: int | tuple[float, ...]
    #: The work of each rung on the grid, in typical sweeps. A fine grid takes only a part of it.
    usual_sweeps: int
    #: The work of cooling each start, in typical sweeps. It also scales the steps of soft lawns.
    start_sweeps: int
    #: The most shapes from anneals that are cooled on the grid.
    finalists: int
    #: The sweeps of each rung, if the user chose them.
    sweeps: int | None = None
    #: The number of extra anneals from noise, if the user chose it.
    random_starts: int | None = None
    #: Whether formulas and added symmetries may be used. If not, all starts are random.
    structured_starts: bool = True
    #: Whether soft lawns are used. If not, the search stays on the grid.
    levels: bool = True
    #: One of `METHODS`.
    method: str = "tempering"
    #: k, if lawns are held to k-fold symmetry about z.
    symmetry: int | None = None

    @property
    def anneals(self) -> int:
        """Return 3 × rarity. n anneals all miss a shape with the chance e^(−n/rarity) < 1/20.

        That is the count of anneals that a search runs at its full effort.
        """
        return 3 * self.rarity

    @property
    def is_grid_only(self) -> bool:
        """Return whether the grid is the only source of shapes, even for the grid-free outline."""
        return not self.levels or self.method == "anneal"

    @property
    def rungs(self) -> int:
        """Return the number of replicas on the grid. With `method: anneal`, each is an anneal."""
        if self.method == "anneal":
            return self.random_starts or 1
        return self.temperatures if isinstance(self.temperatures, int) else len(self.temperatures)


#: The default settings of each effort, by name. More effort finds rarer shapes, and takes longer.
PRESETS = {
    preset.effort: preset
    for preset in (
        Settings("quick", rarity=8, temperatures=4, usual_sweeps=1, start_sweeps=20, finalists=2),
        Settings(
            "normal", rarity=300, temperatures=8, usual_sweeps=40, start_sweeps=150, finalists=6
        ),
        Settings(
            "deep", rarity=10_000, temperatures=16, usual_sweeps=400, start_sweeps=450, finalists=16
        ),
    )
}


def check_symmetry(settings: Settings, jump: Jump) -> None:
    """Raise `InputError` if a symmetry is asked for with a mix of jumps that holds 0 or π.

    A mix is a jump with several weighted angles, which `jump.terms` holds as (θ, weight). A
    symmetric search runs on a grid of its own, and its lawn is carried back by couplings that leave
    out jumps of 0 and π. Jobs and the API call this before any work.
    """
    if settings.symmetry and jump.is_mix and any(is_endpoint(theta) for theta, _ in jump.terms):
        raise InputError("'symmetry' cannot go with a mix that holds 0 or π. Leave one out.")
