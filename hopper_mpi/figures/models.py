"""Draw a local model: its heaviest pairs of lawns, above its correlation against angle.

A local model is a weighted mixture of pairs of lawns, which are ±1 colourings of the sphere, one
for Alice and one for Bob. It imitates a noisy singlet, whose correlation at the angle θ is
visibility × cos θ. The mixture's own is Σ c_ℓ P_ℓ(cos θ) over odd ℓ. `api/drawing.py` uses this.

A `Mixture` has `weights`, shape (pairs,), and `colours`, the pairs of lawns on a mesh of `rings`
circles of latitude. `spectrum` returns its c_ℓ, and `whole_sphere` adds the southern nodes, whose
colours are opposite to their antipodes'. A `Picture` holds colours at HEALPix pixels. Here P_ℓ is a
Legendre polynomial, θ is the angle between Alice's and Bob's axes of measurement, and the
visibility is the singlet's share in a mixture with white noise. A `View` is a lawn or pair, turned
for drawing on a globe.
"""

import math

import numpy as np
from matplotlib.axes import Axes

from hopper_mpi.analysis.picture import Picture
from hopper_mpi.figures.globes import View, show
from hopper_mpi.figures.legends import legend_below
from hopper_mpi.figures.plate import THEORY
from hopper_mpi.grids.grid import frame, from_polar, to_polar
from hopper_mpi.grids.healpix import healpix_points
from hopper_mpi.local_models.mixture import Mixture, whole_sphere
from hopper_mpi.local_models.proof import spectrum

#: The most pairs that fit side by side.
_PAIRS = 5


def _view(pair: np.ndarray) -> View:
    """Return a view of one pair of lawns, with the centre of mass of Alice's pointing up.

    `pair` has shape (2, rings / 2, 2 × rings), and holds ±1 at the northern nodes of a
    Gauss-Legendre mesh. Each pixel takes the colour of the nearest ring and longitude.
    """
    rings = 2 * pair.shape[1]
    heights, areas = np.polynomial.legendre.leggauss(rings)
    polar = np.arccos(heights[::-1])
    rows, columns = to_polar(healpix_points(max(rings, 64)))
    row = np.searchsorted((polar[1:] + polar[:-1]) / 2, rows)
    column = np.round(columns * rings / math.pi).astype(int) % (2 * rings)
    lawns = whole_sphere(pair)
    nodes = from_polar(polar[:, None], np.arange(2 * rings) * math.pi / rings)
    # The small offset gives a direction even if the centre of mass is exactly 0.
    centre = np.einsum("r,rc,rcx->x", areas, lawns[0], nodes) + 1e-9
    return View(frame(centre), [], [Picture(lawn[row, column], math.pi / rings) for lawn in lawns])


def draw_model(mixture: Mixture, axes: Axes) -> None:
    """Plot the mixture's correlation and the singlet's on `axes`, with the heaviest pairs inset.

    The plot shows how closely the model imitates the noisy singlet. The heaviest pairs are those
    with the largest weights.
    """
    angles = np.linspace(0, 1, 721)
    cosines = np.cos(math.pi * angles)
    series = np.zeros(2 * mixture.rings - 2)
    series[1::2] = list(map(float, spectrum(mixture)))
    correlation = np.polynomial.legendre.legval(cosines, series)
    noisy = mixture.visibility * cosines
    axes.plot(angles, cosines, ":", label="singlet, cos θ", **THEORY)
    axes.plot(angles, noisy, linewidth=5, alpha=0.35, label=f"{mixture.visibility:.6f} cos θ")
    label = f"mixture, ±{np.abs(correlation - noisy).max():.0e}"
    axes.plot(angles, correlation, color="black", linewidth=1, label=label)
    axes.set(xlabel="angle between the settings θ / π", ylabel="correlation")
    # The space above a correlation of 1 is for the insets.
    axes.set(xlim=(0, 1), ylim=(-1.05, 2.5), yticks=[-1, -0.5, 0, 0.5, 1])
    shares = mixture.weights / mixture.weights.sum()
    for place, n in enumerate(np.argsort(-shares, kind="stable")[:_PAIRS]):
        view = _view(mixture.colours[n])
        inset = axes.inset_axes((0.02 + 0.195 * place, 0.62, 0.18, 0.25))
        show(inset, view, f"{shares[n]:.3f}", fontsize="small", pad=2)
    keys = ["both −1", "only Alice +1", "only Bob +1", "both +1"]
    patches = view.patches()
    for patch, key in zip(patches, keys, strict=True):
        patch.set_label(key)
    title = f"Globes: {min(_PAIRS, len(shares))} heaviest of {len(shares)} pairs, with weights"
    legend_below(axes, handles=[*axes.lines[-3:], *patches], title=title)
