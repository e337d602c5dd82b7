"""Holding a soft lawn's area exactly, by a level that is added to its heights.

A half of the sphere needs only a level that follows its surplus. A small lawn needs more, since
its own potential grows with its area, and so it floods or dries up before the level can follow.
"""

import numpy as np

from hopper_mpi.support.compiled import compiled


@compiled(fastmath=True)
def hold_area(
    heights: np.ndarray, areas: np.ndarray, beta: float, balance: float, colours: np.ndarray
) -> float:
    """Fill `colours` with clip(β (h + level), −1, 1), whose mean is `balance`. Return the level.

    The mean rises with the level, so Newton's method can fall back on bisection.
    """
    single = np.float32
    level = 0.0
    low = -100.0
    high = 100.0
    for _ in range(50):
        surplus = single(0)
        grey = single(0)
        for i in range(len(heights)):
            value = (heights[i] + single(level)) * single(beta)
            colours[i] = min(max(value, single(-1)), single(1))
            surplus += areas[i] * (colours[i] - single(balance))
            grey += areas[i] * single(abs(value) < 1)
        if abs(surplus) < 1e-4 * (1 - balance**2):
            break
        low, high = (low, level) if surplus > 0 else (level, high)
        newton = level - float(surplus / (beta * grey + 1e-9))
        level = newton if low < newton < high else (low + high) / 2
    return level
