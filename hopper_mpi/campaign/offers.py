"""What a task is offered from the results at other points."""

import contextlib
from typing import TYPE_CHECKING

from hopper_mpi.campaign.messages import Gift
from hopper_mpi.campaign.starting import colours_for
from hopper_mpi.campaign.tasks import Stage, Task
from hopper_mpi.model.setups import Setup
from hopper_mpi.store.archive import DamagedError
from hopper_mpi.store.collection import Collection
from hopper_mpi.store.result import Key, Result, jump_of
from hopper_mpi.store.twins import as_two_lawns, at_jump

if TYPE_CHECKING:
    from hopper_mpi.outlines.sharpen import Sharp


def floors(collection: Collection, task: Task) -> list[Key]:
    """Stored antipodal results that are valid for the task as they stand."""
    if task.setup is Setup.ANTIPODAL:
        return []
    keys = [donor.keys[0] for donor in task.donors]
    if task.stage is Stage.SHARPEN:
        keys = [key._replace(setup=Setup.ANTIPODAL) for key in task.keys]
    return [key for key in keys if key.setup is Setup.ANTIPODAL and key in collection.index]


def gift(collection: Collection, task: Task, donor: Task) -> Gift:
    """A donor's lawn as its task left it, whatever has been stored at that point since."""
    result = collection.get(donor.keys[0])
    lawns, is_floor = result.lawns, donor.keys[0] in floors(collection, task)
    if not is_floor:
        with contextlib.suppress(DamagedError):
            if saved := collection.workspace.first_pass.load(donor.signature):
                lawns = saved["lawns"]
    colours = colours_for(task.setup, task.jump, lawns, jump_of(result))
    name = f"{donor.setup} {donor.points[0]}" + f" on {donor.grid}" * (donor.grid != task.grid)
    return Gift(name, donor.grid, colours, result.probability if is_floor else None)


def outline_offers(collection: Collection, task: Task, own: Result) -> list["Sharp"]:
    from hopper_mpi.outlines.sharpen import Sharp

    offers = []
    for key in floors(collection, task):
        floor = collection.get(key)
        floor = at_jump(as_two_lawns(floor), task.jump) if task.setup is Setup.TWO_LAWN else floor
        if floor.outline and floor.sharp_probability is not None:
            # One that is far behind still sets the floor, but is no start worth relaxing.
            is_rival = floor.probability > own.probability - 1e-3 * task.jump.scale
            offers.append(
                Sharp(
                    floor.outline,
                    floor.sharp_probability,
                    f"antipodal {key.theta_over_pi:.6g}pi",
                    is_rival,
                )
            )
    return offers
