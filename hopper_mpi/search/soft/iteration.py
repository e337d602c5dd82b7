"""The mean-field iteration s = clip(β J s, −1, 1), with momentum. See docs/search.md.

Lawns are held as heights h, which follow the potential u = J s. `transforms` has the layouts.
"""

from typing import NamedTuple

import numpy as np

from hopper_mpi.search.soft.transforms import Tables, analyse, read_strip, synthesise, write_strip
from hopper_mpi.support.compiled import compiled, helper

#: More leaves edges swinging at the end.
_MOMENTUM = 0.8
_single = np.float32


class Lawns(NamedTuple):
    """Arrays of shape (layers · batch, strips, nodes)."""

    heights: np.ndarray
    speeds: np.ndarray
    batch: int


class Steps(NamedTuple):
    #: One for each step.
    betas: np.ndarray
    size: float
    eigenvalues: np.ndarray
    #: Other eigenvalues, for so many of the first steps.
    detour: np.ndarray
    detoured: int


class Scratch(NamedTuple):
    potential: np.ndarray  # one strip
    colours: np.ndarray  # the strips of one lawn
    felt: np.ndarray  # the spectra of the potentials
    spectra: np.ndarray  # and of the colours
    levels: np.ndarray  # one for each lawn


@compiled(fastmath=True)
def _move(
    potential: np.ndarray,
    heights: np.ndarray,
    speed: np.ndarray,
    colours: np.ndarray,
    step: float,
    beta: float,
) -> None:
    """speed ← momentum · speed + step · (u − h);  h ← h + speed;  colour = clip(β h, −1, 1)."""
    for i in range(len(heights)):
        speed[i] = _single(_MOMENTUM) * speed[i] + _single(step) * (potential[i] - heights[i])
        heights[i] += speed[i]
        colours[i] = min(max(heights[i] * _single(beta), _single(-1)), _single(1))


@compiled(fastmath=True)
def _surplus(colours: np.ndarray, areas: np.ndarray, magnetisation: float) -> tuple[float, float]:
    """The mean colour less `magnetisation`, and the share of the sphere that is grey."""
    total = grey = _single(0)
    for i in range(len(colours)):
        total += areas[i] * (colours[i] - _single(magnetisation))
        grey += areas[i] * _single(abs(colours[i]) < 1)
    return float(total), float(grey)


@compiled(fastmath=True)
def _raise(heights: np.ndarray, colours: np.ndarray, rise: float, beta: float) -> None:
    for i in range(len(heights)):
        heights[i] += _single(rise)
        colours[i] = min(max(heights[i] * _single(beta), _single(-1)), _single(1))


@helper
def _hold_area(heights: np.ndarray, colours: np.ndarray, beta: float, area: tuple) -> float:
    """Add a level to one lawn's heights, so that its mean colour is right. Return that level.

    The mean rises with the level, so Newton's method can fall back on bisection.
    """
    areas, magnetisation = area
    level = 0.0
    low, high = -100.0, 100.0
    for _ in range(50):
        surplus = grey = 0.0
        for strip in range(len(heights)):
            more, greyer = _surplus(colours[strip], areas[strip], magnetisation)
            surplus += more
            grey += greyer
        if abs(surplus) < 1e-4 * (1 - magnetisation**2):
            break
        low, high = (low, level) if surplus > 0 else (level, high)
        newton = level - surplus / (beta * grey + 1e-9)
        rise = (newton if low < newton < high else (low + high) / 2) - level
        for strip in range(len(heights)):
            _raise(heights[strip], colours[strip], rise, beta)
        level += rise
    return level


@compiled()
def iterate(
    tables: Tables, harmonics: np.ndarray, lawns: Lawns, steps: Steps, area: tuple, scratch: Scratch
) -> None:
    """Turn the harmonics of heights into those of their potential, after a step at each β.

    `area` holds each node's, or none if lawns are antipodal; and the mean colour to be held.
    """
    layers_of_all, strips, _ = lawns.heights.shape
    is_held = len(area[0]) > 0
    constant = harmonics[0, :, tables.extents[0, 0] - 1]  # degree 0, where there is one
    for turn, beta in enumerate(steps.betas):
        synthesise(tables, harmonics, scratch.felt)
        for lawn in range(layers_of_all):
            heights, speeds = lawns.heights[lawn], lawns.speeds[lawn]
            for strip in range(strips):
                # The first step only reads the heights.
                into = scratch.potential if turn else heights[strip]
                read_strip(tables, scratch.felt, lawn * strips + strip, into)
                step = steps.size if turn else 0.0
                _move(
                    scratch.potential,
                    heights[strip],
                    speeds[strip],
                    scratch.colours[strip],
                    step,
                    beta,
                )
            if is_held:
                scratch.levels[lawn] = constant[lawn] + _hold_area(
                    heights, scratch.colours, beta, area
                )
            feeling = (lawn + lawns.batch) % layers_of_all  # its other layer, if it has two
            for strip in range(strips):
                write_strip(
                    tables, scratch.colours[strip], feeling * strips + strip, scratch.spectra
                )
        eigenvalues = steps.detour if turn < steps.detoured else steps.eigenvalues
        analyse(tables, scratch.spectra, eigenvalues, harmonics)
        if is_held:
            for lawn in range(lawns.batch):
                constant[lawn] = scratch.levels[lawn]
