"""The compiled inner loop of an anneal: the mean-field iteration s = clip(β J s, −1, 1).

A lawn is the region on which the grasshopper must land. A *soft* lawn has a *colour* s from −1 (off
it) to 1 (on it) at each node of a mesh, and is *grey* where |s| < 1. Its *potential* u = J s is the
mean colour at which a jump lands. J multiplies each spherical harmonic by an eigenvalue, and β is
1/T. The state is the *heights* h, which follow u with momentum:

    speed ← momentum · speed + step · (u − h);   h ← h + speed;   s = clip(β h, −1, 1)

`Mesh.anneal` calls `iterate` on a batch of lawns. The two-lawn setup has two *layers*, each of
which makes the other's potential. Nodes are handled a *strip* of neighbouring rings at a time, and
*spectra* are Fourier coefficients along the rings: `transforms.py` has the layouts. docs/search.md
has the theory, and `soft_anneal` in tests/twins.py is the same loop in NumPy.

A jump is a hop of a fixed angle in a random direction. An anneal lowers T to find a lawn that keeps
the most jumps. An antipodal lawn has opposite colours at opposite points.
"""

from typing import NamedTuple

import numpy as np

from hopper_mpi.search.soft.transforms import (
    DEGREE_COUNT,
    Tables,
    analyse,
    read_strip,
    synthesise,
    write_strip,
)
from hopper_mpi.support.compiled import compiled, helper

#: The share of their speed that heights keep in each step. More leaves edges still oscillating at
#: the end of an anneal.
_MOMENTUM = 0.8
#: The error allowed in a lawn's mean colour m, as a share of 1 − m². Less takes more Newton steps.
_AREA_TOLERANCE = 1e-4
#: The most Newton or bisection steps in holding the area. It is only a guard.
_MOST_AREA_STEPS = 50
#: Scalars are cast to float32, or they would promote the vector loops to float64.
_single = np.float32


class Lawns(NamedTuple):
    """The state of a batch of lawns at the nodes."""

    #: h, float32 (layers · batch, strips, nodes in a strip). All the first layers come first.
    heights: np.ndarray
    #: The last change in h, with the same shape.
    speeds: np.ndarray
    #: The number of lawns.
    batch: int


class Steps(NamedTuple):
    """The schedule of one anneal."""

    #: 1/T for each step.
    betas: np.ndarray
    #: The multiple of u − h that is added to the speed in a step.
    size: float
    #: The jump's eigenvalues, shape (rows, degrees), as `analyse` takes them.
    eigenvalues: np.ndarray
    #: Those of slightly different jumps, which replace them in the first `detoured` steps.
    detour: np.ndarray
    detoured: int


class Scratch(NamedTuple):
    """The workspace of `iterate`."""

    #: u on one strip. It must start finite.
    potential: np.ndarray
    #: s on all strips of one layer of one lawn.
    colours: np.ndarray
    #: The spectra of u, for the whole batch.
    potential_spectra: np.ndarray
    #: The spectra of s, for the whole batch.
    colour_spectra: np.ndarray
    #: For each lawn, the constant in its potential that holds its area.
    levels: np.ndarray


@compiled(fastmath=True)
def _move(
    potential: np.ndarray,
    heights: np.ndarray,
    speed: np.ndarray,
    colours: np.ndarray,
    step: float,
    beta: float,
) -> None:
    """Take one step on one strip, updating `speed` and `heights` and overwriting `colours`.

    speed ← momentum · speed + step · (potential − heights); heights ← heights + speed; and colours
    = clip(β · heights, −1, 1). All four arrays have a value for each node.
    """
    for i in range(len(heights)):
        speed[i] = _single(_MOMENTUM) * speed[i] + _single(step) * (potential[i] - heights[i])
        heights[i] += speed[i]
        colours[i] = min(max(heights[i] * _single(beta), _single(-1)), _single(1))


@compiled(fastmath=True)
def _surplus(colours: np.ndarray, areas: np.ndarray, magnetisation: float) -> tuple[float, float]:
    """Return one strip's Σ area × (colour − magnetisation), and the area of its grey nodes.

    `areas` is each node's share of the sphere, and `magnetisation` is the mean colour that is
    wanted. Summed over strips, these give the error in the mean colour, and its slope in β h.
    """
    total = grey = _single(0)
    for i in range(len(colours)):
        total += areas[i] * (colours[i] - _single(magnetisation))
        grey += areas[i] * _single(abs(colours[i]) < 1)
    return float(total), float(grey)


@compiled(fastmath=True)
def _shift_heights(heights: np.ndarray, colours: np.ndarray, rise: float, beta: float) -> None:
    """Add `rise` to one strip's `heights`, and set `colours` to clip(β · heights, −1, 1).

    It is one trial shift of `_hold_area`.
    """
    for i in range(len(heights)):
        heights[i] += _single(rise)
        colours[i] = min(max(heights[i] * _single(beta), _single(-1)), _single(1))


@helper
def _hold_area(heights: np.ndarray, colours: np.ndarray, beta: float, area: tuple) -> float:
    """Add a constant to one lawn's heights, so that its mean colour is right. Return the constant.

    It is the Lagrange multiplier of the lawn's area. The mean colour rises with it, at the rate β ×
    the grey area, so Newton's method finds it and can fall back on bisection.

    `heights` and `colours` have shape (strips, nodes), and are updated in place. `area` is a pair:
    each node's share of the sphere, with that shape, and the mean colour to be held.
    """
    areas, magnetisation = area
    level = 0.0
    low, high = -100.0, 100.0
    for _ in range(_MOST_AREA_STEPS):
        surplus = grey = 0.0
        for strip in range(len(heights)):
            strip_surplus, strip_grey = _surplus(colours[strip], areas[strip], magnetisation)
            surplus += strip_surplus
            grey += strip_grey
        if abs(surplus) < _AREA_TOLERANCE * (1 - magnetisation**2):
            break
        low, high = (low, level) if surplus > 0 else (level, high)
        newton = level - surplus / (beta * grey + 1e-9)
        rise = (newton if low < newton < high else (low + high) / 2) - level
        for strip in range(len(heights)):
            _shift_heights(heights[strip], colours[strip], rise, beta)
        level += rise
    return level


@compiled()
def iterate(
    tables: Tables, harmonics: np.ndarray, lawns: Lawns, steps: Steps, area: tuple, scratch: Scratch
) -> None:
    """Anneal a batch of soft lawns in place, with one step at each β of `steps`.

    A step transforms the potential to the nodes, moves the heights and clips them into colours, and
    transforms those back, times the eigenvalues.

    Args:
        tables: The mesh's transforms.
        harmonics: Shape (orders, rows, degrees). On entry they are those of the starting heights.
            On return they are those of the last potential, with the constant that holds the area in
            degree 0.
        lawns: Zeros on entry, and the last heights and speeds on return.
        steps: The schedule.
        area: A pair: each node's share of the sphere, shape (strips, nodes), and the mean colour to
            be held. The shares are empty for antipodal lawns, whose area holds itself.
        scratch: Workspace, which is overwritten.
    """
    all_layers, strips, _ = lawns.heights.shape
    is_held = len(area[0]) > 0
    # A view of each row's coefficient of degree 0. It is used only if the area is held.
    constant = harmonics[0, :, tables.extents[0, DEGREE_COUNT] - 1]
    for step_number, beta in enumerate(steps.betas):
        synthesise(tables, harmonics, scratch.potential_spectra)
        for lawn in range(all_layers):
            heights, speeds = lawns.heights[lawn], lawns.speeds[lawn]
            for strip in range(strips):
                # In the first step the harmonics are those of h, which are loaded and not moved.
                into = scratch.potential if step_number else heights[strip]
                read_strip(tables, scratch.potential_spectra, lawn * strips + strip, into)
                step = steps.size if step_number else 0.0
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
            # With two layers, the colours of each make the potential of the other.
            receiver = (lawn + lawns.batch) % all_layers
            for strip in range(strips):
                write_strip(
                    tables,
                    scratch.colours[strip],
                    receiver * strips + strip,
                    scratch.colour_spectra,
                )
        eigenvalues = steps.detour if step_number < steps.detoured else steps.eigenvalues
        analyse(tables, scratch.colour_spectra, eigenvalues, harmonics)
        if is_held:
            for lawn in range(lawns.batch):
                constant[lawn] = scratch.levels[lawn]
