"""Antipodal soft lawns with thermal noise: Langevin dynamics on the harmonics of their potential.

A lawn is the region on which the grasshopper must land. A *soft* one has a colour s from −1 (off
it) to 1 (on it), and an *antipodal* one has opposite colours at opposite points. These are the
replicas with which `tempering/soft.py` finds stripes for jumps near π: see docs/stripes.md.

A lawn is M numbers x, one for each spherical harmonic Y that it holds. Y has a mean square of 1,
and a jump multiplies it by the eigenvalue λ. The lawn's *potential* is u = Σ √λ x Y, and its colour
is s = clip(u/w, −1, 1), where w = `SOFTNESS` sets the width of its edges. Its energy is

    E = ½ |x|² − ½ mean(2 s u − w s²),

whose minima are the soft lawns that an anneal ends in at the mean-field temperature w. The force is
−∂E/∂x = √λ mean(s Y) − x. At a temperature T, lawns are drawn with the weight exp(−E/T).

Means are taken on a mesh, a *strip* of neighbouring rings at a time. `transforms.py` has the
layouts. A `key` is the seed of a random stream.

`tables` holds the mesh's precomputed transforms. `synthesise` and `read_strip` lead from harmonics
to values at the nodes, and `write_strip` and `analyse` lead back.

A jump is a hop of a fixed angle in a random direction.
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.shapes import Heights
from hopper_mpi.search.soft.mesh import Mesh
from hopper_mpi.search.soft.transforms import Tables, analyse, read_strip, synthesise, write_strip
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.polling import poll

#: The mean-field temperature w, in units of the largest λ. Wide edges let defects, where a stripe
#: ends or forks, glide and cancel: at 0.5 they heal some ten times more slowly. Much nearer to 1,
#: the pattern itself is slow to form.
SOFTNESS = 0.9
#: The time step, in units where the fastest oscillation has a period of 2π. The limit of stability
#: is 2, and this value biases the mean thermal energy by about 1%.
TIME_STEP = 1.2
#: The share of its velocity that a lawn keeps in each step. Low friction speeds up the slow bending
#: of stripes.
KEPT_VELOCITY = 0.97
#: The share that it keeps when it has to reach equilibrium, or come to rest, in a few steps.
DAMPED_VELOCITY = 0.8
#: Scalars are cast to float32, or they would promote the vector loops to float64.
_single = np.float32


class Modes(NamedTuple):
    """How x maps to the transforms' `harmonics`. Each array has an entry for each of the M."""

    #: The index in the flattened `harmonics`.
    places: np.ndarray
    #: The factor from x to that layout's coefficient of u.
    to_potential: np.ndarray
    #: The factor from that layout's coefficient of s to √λ mean(s Y).
    to_force: np.ndarray


class Scratch(NamedTuple):
    """The workspace of one lawn, in the layouts of `transforms.py`."""

    #: The harmonics of u.
    potential: np.ndarray
    #: The harmonics of s.
    colours: np.ndarray
    #: The Fourier coefficients of u along each ring.
    potential_spectra: np.ndarray
    #: Those of s.
    colour_spectra: np.ndarray
    #: The values on one strip: first of u, and then of s.
    strip: np.ndarray
    #: Each node's share of the sphere, by strip.
    areas: np.ndarray
    #: Eigenvalues of 1, with which `analyse` gives the plain harmonics.
    ones: np.ndarray


@compiled(fastmath=True)
def _colour(strip: np.ndarray, areas: np.ndarray) -> float:
    """Overwrite the potential u in `strip` with the colours s. Return Σ area × (2 s u − w s²).

    `areas` is each node's share of the sphere.
    """
    total = _single(0)
    for i in range(len(strip)):
        colour = min(max(strip[i] * _single(1 / SOFTNESS), _single(-1)), _single(1))
        total += areas[i] * colour * (_single(2) * strip[i] - _single(SOFTNESS) * colour)
        strip[i] = colour
    return float(total)


@compiled()
def _energy_and_colours(tables: Tables, modes: Modes, x: np.ndarray, scratch: Scratch) -> float:
    """Return the energy E of `x`, shape (M,), and leave the harmonics of s in `scratch.colours`.

    Those harmonics give the force. The other work arrays of `scratch` are overwritten.
    """
    potential = scratch.potential.flat
    twice_energy = 0.0
    for i in range(len(x)):
        potential[modes.places[i]] = x[i] * modes.to_potential[i]
        twice_energy += x[i] * x[i]
    synthesise(tables, scratch.potential, scratch.potential_spectra)
    for index in range(len(scratch.areas)):
        read_strip(tables, scratch.potential_spectra, index, scratch.strip)
        twice_energy -= _colour(scratch.strip, scratch.areas[index])
        write_strip(tables, scratch.strip, index, scratch.colour_spectra)
    analyse(tables, scratch.colour_spectra, scratch.ones, scratch.colours)
    return twice_energy / 2


@compiled()
def _integrate(
    tables: Tables,
    modes: Modes,
    motion: np.ndarray,
    noise: np.ndarray,
    h: float,
    kept: float,
    scratch: Scratch,
) -> float:
    """Take one Langevin step for each row of `noise`, in place. Return the energy after the last.

    A step is v += h·force/2; x += h·v/2; v = kept·v + noise; x += h·v/2; v += h·force/2. That is
    the BAOAB scheme of Leimkuhler and Matthews (2013). It samples x exactly if the force is linear.

    Args:
        motion: x and its velocity v, float32 (2, M), which are updated.
        noise: The random kicks, shape (steps, M), each with the variance T·(1 − kept²).
        h: The time step.
        kept: The share of v that friction leaves in each step.
    """
    x, v = motion[0], motion[1]
    colours = scratch.colours.flat
    steps = len(noise)
    for step in range(steps + 1):
        energy = _energy_and_colours(tables, modes, x, scratch)
        # One force serves the end of the last step and the start of the next.
        kick = _single(h / 2 * (int(step > 0) + int(step < steps)))
        for i in range(len(x)):
            v[i] += kick * (colours[modes.places[i]] * modes.to_force[i] - x[i])
        if step < steps:
            for i in range(len(x)):
                before = v[i]
                v[i] = _single(kept) * before + noise[step, i]
                x[i] += _single(h / 2) * (before + v[i])
    return energy


class SoftSystem:
    """The soft lawns that hold the degrees whose eigenvalue is above 0, and their dynamics.

    A replica has the shape (2, M): x, and its velocity in units of √T. So a replica can swap its
    temperature with no rescaling.
    """

    def __init__(self, mesh: Mesh, eigenvalues: np.ndarray) -> None:
        """Take an antipodal `mesh` with no mirror, and λ for each degree. The largest λ is 1."""
        self._mesh = mesh
        self.time_step = TIME_STEP
        places, orders, degrees = mesh.held_harmonics()
        is_held = eigenvalues[degrees] > 0
        roots = np.sqrt(eigenvalues[degrees[is_held]])
        # A wave around the rings has a mean square of ½.
        norms = np.where(orders[is_held] > 0, math.sqrt(2), 1)
        self._modes = Modes(places[is_held], *np.array([roots * norms, roots / norms], _single))
        self._eigenvalues = eigenvalues
        #: M, the number of harmonics.
        self.size = len(roots)
        potential, potential_spectra, strips = mesh.scratch(1)
        colours, colour_spectra, _ = mesh.scratch(1)
        ones = mesh.weights(np.ones(mesh.size), 1)
        self._scratch = Scratch(
            potential, colours, potential_spectra, colour_spectra, strips[0], mesh.node_areas, ones
        )

    def noise(self, key: int) -> np.ndarray:
        """Return a random replica, whose potential is about as strong as a finished lawn's.

        Ladders of replica exchange start from these, so that they assume no pattern.
        """
        replica = np.random.default_rng(key).standard_normal((2, self.size), _single)
        replica[0] *= math.sqrt(SOFTNESS / 2 / self.size)
        return replica

    def _integrate(self, motion: np.ndarray, noise: np.ndarray, kept: float) -> float:
        """Run the compiled `_integrate` on this system, after polling for other ranks' messages."""
        poll()
        tables, h = self._mesh.tables, self.time_step
        return _integrate(tables, self._modes, motion, noise, h, kept, self._scratch)

    def move(
        self,
        replica: np.ndarray,
        temperature: float,
        steps: int,
        key: int,
        kept: float = KEPT_VELOCITY,
    ) -> float:
        """Move `replica` in place by `steps` steps at a `temperature` above 0. Return its energy.

        `kept` is the share of the velocity that friction leaves in each step.
        """
        speed = _single(math.sqrt(temperature))
        noise = np.random.default_rng(key).standard_normal((steps, self.size), _single)
        noise *= speed * _single(math.sqrt(1 - kept**2))
        replica[1] *= speed
        energy = self._integrate(replica, noise, kept)
        replica[1] /= speed
        return energy

    def quenched(self, x: np.ndarray, steps: int) -> tuple[np.ndarray, float]:
        """Return where `x` comes to rest in `steps` steps with no noise, and its energy there.

        The last steps have more friction, to stop any oscillation. `x` is not changed. With the
        thermal noise gone, lawns can be ranked by energy and their defects counted.
        """
        motion = np.array([x, 0 * x])
        # In this many damped steps, friction shrinks a velocity by about e⁴.
        last = min(steps, math.ceil(4 / (1 - DAMPED_VELOCITY)))
        for count, kept in ((steps - last, KEPT_VELOCITY), (last, DAMPED_VELOCITY)):
            for first in range(0, count, last):
                no_noise = np.zeros((min(last, count - first), self.size), _single)
                energy = self._integrate(motion, no_noise, kept)
        return motion[0], energy

    def _harmonics(self, x: np.ndarray) -> np.ndarray:
        """Return the harmonics of the potential of `x`, as a batch of one lawn for `Mesh`."""
        self._scratch.potential.flat[self._modes.places] = x * self._modes.to_potential
        return self._mesh.lawns_from(self._scratch.potential)

    def heights(self, x: np.ndarray) -> Heights:
        """Return a function that gives the potential of `x` at any points.

        Callers use it to count defects, to trace the lawn's edge, and to put the lawn on a grid.
        """
        return self._mesh.sampler(self._harmonics(x)[0])

    def amplitudes(self, x: np.ndarray) -> np.ndarray:
        """Return the root of the power in each degree of sign(u), for an `x` that is at rest.

        No rotation changes these, so they tell whether two lawns have the same shape. `Mesh.anneal`
        computes them, and its one step at w leaves such a lawn as it is.
        """
        one_step = np.array([SOFTNESS])
        return self._mesh.anneal(self._harmonics(x), self._eigenvalues, one_step).amplitudes[0]
