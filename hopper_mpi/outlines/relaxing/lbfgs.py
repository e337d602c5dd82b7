"""L-BFGS (Nocedal 1980), which learns the curvature of P from the latest steps.

A library's would need P itself, which costs far more than its gradient.
"""

import numpy as np

from hopper_mpi.support.compiled import compiled

#: The latest steps that are remembered.
_MEMORY = 12


class Curvature:
    def __init__(self, preconditioner: np.ndarray, spans: np.ndarray | None) -> None:
        """`softness` is a first guess at the inverse curvature of each variable.

        With `spans`, every step keeps Σ span × distance, which is the lawn's area, as it is.
        """
        self._preconditioner = preconditioner
        self._spans = np.empty(0) if spans is None else spans
        self._history = np.empty((_MEMORY, 2, len(preconditioner)))
        self._count = 0

    def learn(self, move: np.ndarray, fall: np.ndarray) -> None:
        """Remember a move, and the fall in the gradient that it brought."""
        self._history[self._count % _MEMORY] = move, fall
        self._count += 1

    def step_for(self, gradient: np.ndarray) -> np.ndarray:
        step = gradient.copy()
        scratch = tuple(np.empty((2, _MEMORY)))
        _two_loops(self._history, self._count, self._preconditioner, self._spans, step, scratch)
        return step


@compiled(fastmath=True)
def inner(a: np.ndarray, b: np.ndarray) -> float:
    """A dot product. BLAS's own rounds in a way that depends on its threads."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@compiled(fastmath=True)
def _two_loops(
    history: np.ndarray,
    count: int,
    preconditioner: np.ndarray,
    spans: np.ndarray,
    step: np.ndarray,
    scratch: tuple,
) -> None:
    bends, alphas = scratch
    oldest = max(count - _MEMORY, 0)
    scale = 0.5
    for n in range(count - 1, oldest - 1, -1):
        slot = n % _MEMORY
        move, fall = history[slot, 0], history[slot, 1]
        bends[slot] = inner(move, fall)
        alphas[slot] = inner(move, step) / bends[slot]
        stiffness = 0.0
        for i in range(len(step)):
            step[i] -= alphas[slot] * fall[i]
            stiffness += preconditioner[i] * fall[i] ** 2
        if n == count - 1:
            scale = min(bends[slot] / stiffness, 2.0)
    for i in range(len(step)):
        step[i] *= scale * preconditioner[i]
    if len(spans):
        swelling = 0.0
        for i in range(len(spans)):
            swelling += preconditioner[i] * spans[i] ** 2
        excess = inner(spans, step) / swelling
        for i in range(len(spans)):
            step[i] -= excess * preconditioner[i] * spans[i]
    for n in range(oldest, count):
        slot = n % _MEMORY
        move, fall = history[slot, 0], history[slot, 1]
        share = alphas[slot] - inner(fall, step) / bends[slot]
        for i in range(len(step)):
            step[i] += share * move[i]
