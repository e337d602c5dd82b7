import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from hopper_mpi.figures import projections
from hopper_mpi.figures.globes import View, blank
from hopper_mpi.figures.plate import fixed_figure
from hopper_mpi.grids.grid import frame, from_polar

SIZE = 200


def cap(centre, radius):
    azimuths = np.arange(200) * math.tau / 200
    return from_polar(np.full(200, radius), azimuths) @ frame(centre)


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_each_pixel_has_the_colour_of_its_point(flat, seed):
    rng = np.random.default_rng(seed)
    centres, radii = rng.normal(size=(2, 3)), rng.uniform(0.3, 2.9, 2)
    centres[0] = (1 - 2 * seed) * projections.CAMERA[2] if seed < 2 else centres[0]
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    view = View(np.eye(3), [[cap(*one)] for one in zip(centres, radii, strict=True)], [])
    figure = fixed_figure(((1 + flat) * SIZE / figure_dpi(), SIZE / figure_dpi()))
    view.draw(blank(figure.add_axes((0, 0, 1, 1)), (-1 - flat, 1 + flat), (-1, 1)), flat=flat)
    (canvas := FigureCanvasAgg(figure)).draw()
    points, inside = (projections.flat_pixels if flat else projections.globe_pixels)(SIZE)
    colours = np.array(list(map(to_rgb, view.legend.values())))
    wanted = colours[(points @ centres.T > np.cos(radii)) @ [1, 2]]
    errors = np.abs(np.asarray(canvas.buffer_rgba())[inside, :3] / 255 - wanted).max(axis=1)
    assert (errors > 0.2).mean() < 0.04


def figure_dpi():
    return fixed_figure((1, 1)).dpi
