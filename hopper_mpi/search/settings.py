"""The search's settings, and the presets that fill them in. docs/jobs.md describes each."""

from dataclasses import dataclass, replace
from typing import Any

from hopper_mpi.model.jump import Jump, is_endpoint
from hopper_mpi.support.errors import InputError, suggestion

#: Raised whenever a change to the search changes its lawns. Each result records it.
ALGORITHM = 4
METHODS = ("tempering", "anneal")
#: The least and the most for each setting that is a count.
LIMITS = {
    "temperatures": (1, 4096),
    "sweeps": (1, 10**9),
    "start_sweeps": (1, 10**7),
    "finalists": (1, 10**4),
    "random_starts": (0, 10**6),
    "symmetry": (1, 1000),
}
_OTHERS = ("method", "structured_starts", "levels")


@dataclass(frozen=True)
class Settings:
    """These fields and their values sign a search. Changing them repeats every stored one."""

    #: Rungs in a ladder, or their fixed temperatures.
    temperatures: int | tuple[float, ...]
    #: Work for each rung on the user's grid, and for each start, in typical sweeps.
    usual_sweeps: int
    start_sweeps: int
    #: How many soft shapes are cooled on the grid.
    finalists: int
    #: Work for all soft lawns or random starts together, unless their number is given.
    random_work: float
    sweeps: int | None = None
    random_starts: int | None = None
    structured_starts: bool = True
    levels: bool = True
    method: str = "tempering"
    #: Without exchanges, a ladder's replicas are independent anneals.
    exchanges: bool = True
    symmetry: int | None = None

    @property
    def rungs(self) -> int:
        if self.method == "anneal":
            return self.random_starts or 1
        return self.temperatures if isinstance(self.temperatures, int) else len(self.temperatures)


PRESETS = {
    "quick": Settings(
        temperatures=4, usual_sweeps=6, start_sweeps=40, finalists=2, random_work=0.025e9
    ),
    "normal": Settings(
        temperatures=8, usual_sweeps=40, start_sweeps=300, finalists=16, random_work=1e9
    ),
    "deep": Settings(
        temperatures=16, usual_sweeps=300, start_sweeps=900, finalists=48, random_work=1e10
    ),
}


def make_settings(effort: str, **overrides: Any) -> Settings:
    """A preset, with every override that is not None."""
    effort = str(effort)
    if effort not in PRESETS:
        raise InputError(f"{effort!r} is not an effort. {suggestion(effort, PRESETS)}")
    chosen = {name: value for name, value in overrides.items() if value is not None}
    for name, value in chosen.items():
        # NumPy's numbers and arrays sign a search as the plain values do.
        value = chosen[name] = value.tolist() if hasattr(value, "tolist") else value
        if name == "temperatures" and isinstance(value, tuple | list):
            chosen[name] = tuple(sorted(map(float, value), reverse=True))
            if not (0 < len(value) <= LIMITS[name][1] and all(1e-9 <= t <= 1e3 for t in value)):
                raise InputError(
                    f"Give 1 to {LIMITS[name][1]} temperatures, each from 1e-9 to 1000. They are "
                    "in units of the mean row sum, where useful ones lie between 0.003 and 1."
                )
        elif name in LIMITS:
            least, most = LIMITS[name]
            if not (isinstance(value, int) and least <= value <= most):
                raise InputError(f"{name} must be a whole number from {least} to {most:,}.")
        elif name == "method" and value not in METHODS:
            raise InputError(f"{value!r} is not a method. {suggestion(value, METHODS)}")
        elif name not in _OTHERS:
            raise InputError(f"Unknown setting {name!r}. {suggestion(name, [*LIMITS, *_OTHERS])}")
    if chosen.get("symmetry") == 1:  # every lawn has that
        del chosen["symmetry"]
    return replace(PRESETS[effort], **chosen)


def check_symmetry(settings: Settings, jump: Jump) -> None:
    if settings.symmetry and jump.is_mix and any(is_endpoint(theta) for theta, _ in jump.terms):
        raise InputError("'symmetry' cannot go with a mix that holds 0 or π. Leave one out.")
