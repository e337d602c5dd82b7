"""The stages of a campaign, which is all the work for one results file.

A stage is one kind of work, such as searching for lawns or proving bounds, and a task is that work
for one problem on one grid. Each stage is a subclass of `Stage`: see `stage.py`. `runtime/` plans
and runs the tasks of all that are listed here.
"""

from hopper_mpi.stages.antipodal import AntipodalLawnStage, AntipodalOutlineStage
from hopper_mpi.stages.bound import BoundStage
from hopper_mpi.stages.measures import MeasuresStage
from hopper_mpi.stages.neighbours import NeighboursStage
from hopper_mpi.stages.outline import OutlineStage
from hopper_mpi.stages.search import SearchStage
from hopper_mpi.stages.stage import Stage
from hopper_mpi.stages.transitions import TransitionsStage

#: Every stage, in the order in which their tasks are listed and handed out. A stage's tasks can
#: wait only for tasks that were listed before them.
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
    """Return the stage whose stored identifier is `name`, such as "search".

    A worker uses this to find the stage of a task that it was sent.
    """
    return next(stage for stage in STAGES if stage.name == name)
