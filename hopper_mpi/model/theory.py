"""Closed forms, from Llamas, Chistikov, Kent, Paterson and Goulko, arXiv:2603.08579."""

import math

import numpy as np

from hopper_mpi.model.setups import Setup


def hemisphere_probability(theta: float) -> float:
    return 1 - theta / math.pi


def singlet_probability(theta: float) -> float:
    """The chance that a singlet's outcomes differ along axes θ apart."""
    return math.cos(theta / 2) ** 2


def predicted_stripes(theta: float) -> float:
    """The number of stripes of one colour in the planar approximation."""
    return math.pi / (math.sqrt(3) * (math.pi - theta))


def legendre(theta: float, degree: int) -> np.ndarray:
    """P_ℓ(cos θ) for ℓ = 0 to `degree`."""
    x = math.cos(theta)
    values = [1.0, x]
    for n in range(1, degree):
        values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
    return np.array(values[: degree + 1])


def degree_gains(setup: Setup, theta: float) -> np.ndarray:
    """What each degree ℓ is worth to the setup, or −1 where it is forbidden.

    The list runs past the slowest beat of P_ℓ(cos θ) in ℓ, beyond which its envelope only falls.
    """
    beat = min(theta, math.pi - theta, abs(theta - math.pi / 2))
    gains = legendre(theta, int(min(8 / max(beat, 1e-9), 20_000)) + 16)
    if setup is Setup.TWO_LAWN:
        gains = np.abs(gains)
    gains[0 :: 2 if setup.is_antipodal else len(gains)] = -1
    return gains


def leading_degree(setup: Setup, theta: float) -> int | None:
    """ℓ*, the degree that is worth most. None where no degree gains anything."""
    gains = degree_gains(setup, theta)
    return int(np.argmax(gains)) if gains.max() > 1e-9 else None


def upper_bound(setup: Setup, theta: float) -> float:
    """No lawn has a higher grid-free probability."""
    return 0.5 + 0.5 * float(degree_gains(setup, theta).max())


def cog_mode(setup: Setup, theta: float, cogs: float) -> float:
    """The winding number m at which the mode curve passes through this number of cogs."""
    if setup is Setup.TWO_LAWN:
        return cogs * min(theta, math.pi - theta) / math.pi
    return cogs * theta / (2 * math.pi)


def planar_success_by_direction(ratio: float, direction: np.ndarray) -> np.ndarray:
    """The chance to change colour on unit stripes, jumping `ratio` at an angle to their edges."""
    return 1 - np.abs(ratio * np.sin(direction) % 2 - 1)


def planar_success(ratio: float) -> float:
    """u(r): the same over all directions, integrated exactly between the stripe edges crossed."""
    if ratio == 0:
        return 0.0
    crossed = np.arange(math.ceil(ratio))
    angles = np.append(np.arcsin(crossed / ratio), math.pi / 2)
    rise, width = -ratio * np.diff(np.cos(angles)), np.diff(angles)
    pieces = np.where(crossed % 2, (crossed + 1) * width - rise, rise - crossed * width)
    return 2 / math.pi * float(pieces.sum())
