"""Check on five ranks what a team can share. Each rank prints "agreed" if all of it holds."""

import os

import numpy as np

from hopper_mpi.model.jump import Jump
from hopper_mpi.outlines.relaxing import potential
from hopper_mpi.outlines.sides import sides_of
from hopper_mpi.runtime.mpi.launch import join
from hopper_mpi.runtime.mpi.ranks import Ranks


def share_items(world):
    """Gather items of very different sizes."""
    sizes = [1, 10**6, 0, 7, 10**5]
    assert [len(part) for part in world.allgather(bytes(sizes[world.rank]))] == sizes


def share_an_array(world, team):
    """Send an array that takes several pieces."""
    assert team.from_first(np.arange(5e6) if world.rank == 0 else None)[-1] == 5e6 - 1


def share_jobs(world, team):
    """Divide the team between two jobs."""
    done = {}
    jobs = dict.fromkeys("ab", lambda sub_team: sub_team.allgather(world.rank))
    list(team.work_through(jobs, done))
    assert done == {"a": [0, 2, 4], "b": [1, 3]}


def share_a_potential(team):
    """Compute a potential of which each rank takes a fifth of the points."""
    turns = np.linspace(0, 2 * np.pi, 6000, endpoint=False)
    loop = np.column_stack([np.cos(turns), np.sin(turns), 0.3 * np.sin(9 * turns)])
    loop /= np.linalg.norm(loop, axis=1, keepdims=True)
    alone, counts = potential._potential, []
    whole = alone(sides_of([loop]), Jump.at(1.0), loop)

    def counted(sides, jump, points):
        counts.append(len(points))
        return alone(sides, jump, points)

    potential._potential = counted
    assert np.array_equal(potential.potential(sides_of([loop]), loop, Jump.at(1.0), team), whole)
    assert counts == [1200]


world = join()
share_items(world)
team = Ranks(world)  # Each rank is a node of its own.
share_an_array(world, team)
share_jobs(world, team)
share_a_potential(team)
os.write(1, b"agreed ")
