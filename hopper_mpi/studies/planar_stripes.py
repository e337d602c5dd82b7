"""The study `planar-stripes`: jumps of length r across stripes of unit width in the plane.

This is the limit of a jump angle θ near π. Such a jump is a short one from the antipode, which has
the opposite colour, so it succeeds if the short jump changes colour. u(r) is the chance of that,
over all starts and directions. Its maximum is 2/3, at r = 2/√3.

`planar_success` computes u. `run` returns `Findings`: lines to print, and `Plate`s, which are
figures with their tables. A `Row` is a dict of one table row. On the sphere, the grasshopper jumps
by θ in a random direction, and succeeds if it stays on its colour. Opposite points have opposite
colours.
"""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from hopper_mpi.figures.plate import THEORY, Plate, panels, plot_rows
from hopper_mpi.model.theory import planar_success, planar_success_by_direction
from hopper_mpi.studies.common import Findings
from hopper_mpi.support.tracking import track


def _maximum(ratios: np.ndarray, values: list[float]) -> float:
    """Return the r that maximises u, by refining the best of the samples `values` = u(`ratios`)."""
    top = int(np.argmax(values))
    bounds = (ratios[max(top - 1, 0)], ratios[min(top + 1, len(ratios) - 1)])
    found = minimize_scalar(lambda r: -planar_success(r), bounds=bounds, options={"xatol": 1e-10})
    return max(float(found.x), float(ratios[top]), key=planar_success)


def run(max_ratio: float, steps: int, ratio: float | None) -> Findings:
    """Plot u(r) in `steps` steps from 0 to `max_ratio`, and locate its maximum.

    A second figure shows success against the jump's direction, at r = `ratio`, or at the best r if
    `ratio` is None.
    """
    ratios = np.linspace(0, max_ratio, steps + 1).round(9)
    values = {float(r): planar_success(r) for r in track(list(ratios), "Integrating")}
    best = _maximum(ratios, list(values.values()))
    chosen = ratio or best
    values |= {r: planar_success(r) for r in (best, chosen)}
    rows = [{"r": r, "probability": value} for r, value in sorted(values.items())]

    figure, (whole, close) = panels(1, 2, (9, 3.8))
    plot_rows(whole, rows, "r", "probability")
    # A very long jump changes colour half of the time.
    whole.axhline(0.5, linestyle=":", **THEORY)
    around = np.linspace(0.87 * best, 1.2 * best, 200)
    close.plot(around, list(map(planar_success, around)))
    for axes in (whole, close):
        axes.plot(best, values[best], "o", color="black")
        axes.set(xlabel="r, the jump over the stripes' width", ylabel="u(r)")

    angles = np.linspace(0, 0.5, 601)
    success = planar_success_by_direction(chosen, angles * math.pi)
    turning, (axes,) = panels(size=(5.5, 3.8))
    axes.plot(angles, success)
    axes.set(xlabel="angle to the stripes φ / π", ylabel="success", title=f"r = {chosen:.5g}")
    directions = [
        {"r": chosen, "direction_over_pi": angle, "probability": value}
        for angle, value in zip(angles, success, strict=True)
    ]
    lines = [f"The maximum is u = {values[best]:.9f}, at r = {best:.7f}"]
    lines += [f"u({chosen:g}) = {values[chosen]:.9f}"] if ratio else []
    plates = [Plate("planar-stripes", figure, rows)]
    return Findings([*plates, Plate("planar-stripes-direction", turning, directions)], lines)
