"""The search's settings, and the presets that fill them in. docs/jobs.md describes each."""

from dataclasses import dataclass

from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.support.errors import InputError

#: Raised whenever a change to the search changes its lawns. Each result records it.
ALGORITHM = 9
METHODS = ("tempering", "anneal")


@dataclass(frozen=True)
class Settings:
    effort: str
    #: A shape that one anneal in so many finds is caught 19 times in 20.
    rarity: int
    #: Rungs in a ladder, or their fixed temperatures.
    temperatures: int | tuple[float, ...]
    #: Work for each rung on the user's grid, and for each start, in typical sweeps.
    usual_sweeps: int
    start_sweeps: int
    #: How many soft shapes are cooled on the grid.
    finalists: int
    sweeps: int | None = None
    random_starts: int | None = None
    structured_starts: bool = True
    levels: bool = True
    method: str = "tempering"
    symmetry: int | None = None

    @property
    def anneals(self) -> int:
        """n anneals all miss a shape of rarity r with the chance e^(−n/r), and e⁻³ < 1/20."""
        return 3 * self.rarity

    @property
    def is_grid_only(self) -> bool:
        """Whether the grid is the only source of shapes, for the outline too."""
        return not self.levels or self.method == "anneal"

    @property
    def rungs(self) -> int:
        if self.method == "anneal":
            return self.random_starts or 1
        return self.temperatures if isinstance(self.temperatures, int) else len(self.temperatures)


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
    if settings.symmetry and jump.is_mix and any(is_endpoint(theta) for theta, _ in jump.terms):
        raise InputError("'symmetry' cannot go with a mix that holds 0 or π. Leave one out.")
