"""The search's settings, and the presets that fill them in. docs/jobs.md describes each."""

from dataclasses import dataclass, replace
from typing import Any, Literal


@dataclass(frozen=True)
class Settings:
    #: Rungs in a ladder, or their fixed temperatures.
    temperatures: int | tuple[float, ...]
    #: Work for each rung on the user's grid, and for each start, in typical sweeps.
    usual_sweeps: int
    start_sweeps: int
    #: How many shapes are lifted from the first level.
    finalists: int
    #: Work for all random starts together, unless their number is given.
    random_work: float
    sweeps: int | None = None
    random_starts: int | None = None
    structured_starts: bool = True
    levels: bool = True
    method: Literal["tempering", "anneal"] = "tempering"
    #: Without exchanges, a ladder's replicas are independent anneals.
    exchanges: bool = True
    symmetry: int | None = None

    @property
    def rungs(self) -> int:
        if self.method == "anneal":
            return self.random_starts or 1
        return self.temperatures if isinstance(self.temperatures, int) else len(self.temperatures)


PRESETS = {
    "quick": Settings(temperatures=4, usual_sweeps=8, start_sweeps=60, finalists=3, random_work=0.04e9),
    "normal": Settings(temperatures=8, usual_sweeps=40, start_sweeps=300, finalists=16, random_work=1e9),
    "deep": Settings(temperatures=16, usual_sweeps=300, start_sweeps=900, finalists=48, random_work=1e10),
}


def make_settings(effort: str, **overrides: Any) -> Settings:
    """A preset, with every override that is not None."""
    return replace(PRESETS[effort], **{k: v for k, v in overrides.items() if v is not None})
