"""L-BFGS (Nocedal 1980), which learns the curvature of P from the latest steps.

P is the grasshopper's chance of success, which `ascent.py` maximises. The variables are the
distances that the vertices of the lawn's edge move along their normals. A library's L-BFGS would
need P itself for its line search, and P costs far more than its gradient.

In the usual notation, a `move` is s and a `fall` is y: the gradient before the move minus the
gradient after it, since this is a maximisation.

The lawn is the region of the sphere on which the grasshopper must land, and V is the count of its
vertices.
"""

import numpy as np

from hopper_mpi.support.compiled import compiled

#: The count of latest steps that are remembered. More model the curvature better, and make each
#: step cost more.
_MEMORY = 12


class Curvature:
    """An estimate H of the inverse of minus the Hessian of P, from the latest steps."""

    def __init__(self, preconditioner: np.ndarray, spans: np.ndarray | None) -> None:
        """Start with no history.

        `spans` is None for a lawn whose symmetry fixes its area, and then steps are unconstrained.

        Args:
            preconditioner: A first guess at the diagonal of H, shape (V,).
            spans: The length of edge that each vertex stands for, shape (V,), or None. If given,
                every step has Σ span × distance = 0, which keeps the lawn's area to first order.
        """
        self._preconditioner = preconditioner
        self._spans = np.empty(0) if spans is None else spans
        self._history = np.empty((_MEMORY, 2, len(preconditioner)))
        self._count = 0

    def learn(self, move: np.ndarray, fall: np.ndarray) -> None:
        """Remember a move, and the fall in the gradient over it. move · fall must be positive.

        It replaces the oldest of the `_MEMORY` pairs from which `step_for` estimates H.
        """
        self._history[self._count % _MEMORY] = move, fall
        self._count += 1

    def step_for(self, gradient: np.ndarray) -> np.ndarray:
        """Return the quasi-Newton step H × gradient, shape (V,)."""
        step = gradient.copy()
        scratch = tuple(np.empty((2, _MEMORY)))
        _two_loops(self._history, self._count, self._preconditioner, self._spans, step, scratch)
        return step


@compiled(fastmath=True)
def inner(a: np.ndarray, b: np.ndarray) -> float:
    """Return the dot product of two vectors. BLAS's rounding would depend on its threads."""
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
    """Overwrite `step`, which holds the gradient, with H × gradient, by the two-loop recursion.

    The initial H is γ D, where D is the diagonal preconditioner. γ is min(s·y / y·Dy, 2) for the
    latest step, or 0.5 before there is one.

    Args:
        history: A ring buffer of (move, fall), shape (_MEMORY, 2, V). Step n is in slot n %
            _MEMORY.
        count: The count of steps that have been learnt.
        preconditioner: D, shape (V,).
        spans: Shape (V,), to project the initial H onto steps with spans · step = 0. It is empty if
            there is no such constraint.
        step: Shape (V,).
        scratch: Two arrays of shape (_MEMORY,), which are overwritten with each slot's s·y and α.
    """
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
