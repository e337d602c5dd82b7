"""The compiled anneal of soft lawns agrees with its plain twin."""

import numpy as np
import pytest
from scipy.special import eval_legendre
from twins import soft_anneal

from hopper_mpi.model.problem import Setup
from hopper_mpi.search.soft.mesh import Mesh

#: The degrees fill more than one vector, where the even ones are held too.
DEGREES = 20
#: These are cold enough to clip most colours, and there are enough for momentum to matter.
TEMPERATURES = np.linspace(0.8, 0.3, 5)
JUMPS = {"one angle": {0.9: 1.0}, "a mix": {0.7: 0.7, 2.0: -0.4, np.pi: 0.1}}


def random_harmonics(setup, folds, mirrored):
    """Return two lawns' heights, with the setup's symmetry and the mesh's."""
    m, is_sine, ell = np.ogrid[:DEGREES, :2, :DEGREES]
    is_held = (m <= ell) & (m % folds == 0) & (is_sine <= (m > 0) * (not mirrored))
    is_held &= ell % 2 >= setup.is_antipodal
    noise = np.random.default_rng(0).normal(size=(2, setup.layers, *is_held.shape))
    return (noise * is_held / np.sqrt(is_held.sum())).astype(np.float32)


@pytest.mark.parametrize(
    ("jump", "folds", "mirrored"),
    [("one angle", 1, False), ("a mix", 3, False), ("a mix", 5, True)],
)
@pytest.mark.parametrize(
    ("setup", "area"), [*((setup, 0.5) for setup in Setup), (Setup.NON_ANTIPODAL, 0.2)]
)
def test_soft_steps_are_those_of_the_twin(setup, area, jump, folds, mirrored):
    terms = JUMPS[jump].items()
    eigenvalues = sum(w * eval_legendre(np.arange(DEGREES), np.cos(theta)) for theta, w in terms)
    eigenvalues[0] = 0
    eigenvalues *= 1.3 / np.abs(eigenvalues).max()  # Beyond 1, the step is shortened.
    lawns = random_harmonics(setup, folds, mirrored)
    mesh = Mesh(setup, DEGREES, 30, folds, mirrored)
    found = mesh.anneal(lawns, eigenvalues, TEMPERATURES, magnetisation=2 * area - 1).heights

    nodes = mesh.rings, mesh.meridians * folds * (2 if mirrored else 1)
    held = None if setup.is_antipodal else 2 * area - 1
    expected = [soft_anneal(lawn, eigenvalues, TEMPERATURES, *nodes, held) for lawn in lawns]
    # The kernel works in float32, and holds the mean colour only to 1e-4.
    assert np.abs(found - expected).max() < (2e-5 if setup.is_antipodal else 3e-4)
