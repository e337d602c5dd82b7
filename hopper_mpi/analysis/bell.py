"""What a certified bound means for a Bell test."""

from hopper_mpi.model.jump import Jump
from hopper_mpi.model.theory import mixed, singlet_probability


def certified_gap(jump: Jump, bound: float) -> float:
    """The singlet is ahead of every lawn by at least this much."""
    return mixed(singlet_probability, jump) - bound


def least_visibility(jump: Jump, bound: float) -> float | None:
    """A singlet mixed with white noise beats the bound while its own share is above this.

    Noise alone scores half of the weights. None if even a pure singlet does not beat it.
    """
    if certified_gap(jump, bound) <= 1e-12:
        return None
    return (bound - jump.total / 2) / (mixed(singlet_probability, jump) - jump.total / 2)
