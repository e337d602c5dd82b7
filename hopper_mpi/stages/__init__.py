"""The stages of a campaign. Each is one subclass of `Stage`, in one file."""

from hopper_mpi.stages.antipodal import AntipodalLawnStage, AntipodalOutlineStage
from hopper_mpi.stages.bound import BoundStage
from hopper_mpi.stages.measures import MeasuresStage
from hopper_mpi.stages.neighbours import NeighboursStage
from hopper_mpi.stages.outline import OutlineStage
from hopper_mpi.stages.search import SearchStage
from hopper_mpi.stages.stage import Stage
from hopper_mpi.stages.transitions import TransitionsStage

#: In the order in which they list their tasks, and in which those are handed out.
STAGES: list[Stage] = [
    SearchStage(),
    AntipodalLawnStage(),
    OutlineStage(),
    NeighboursStage(),
    AntipodalOutlineStage(),
    TransitionsStage(),
    BoundStage(),
    MeasuresStage(),
]


def stage_named(name: str) -> Stage:
    return next(stage for stage in STAGES if stage.name == name)
