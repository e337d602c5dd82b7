import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from hopper_mpi.grids.folding import wheel


def test_a_wheel_has_its_symmetry():
    points = wheel(2000, 7, antipodal=True).grid.points
    turned = Rotation.from_euler("z", 2 * np.pi / 7).apply(points.copy())
    assert KDTree(points).query(np.r_[turned, -points])[0].max() < 1e-12
