"""Antipodal soft lawns with thermal noise: Langevin dynamics on the harmonics of their potential.

A lawn is M numbers x, one for each harmonic Y that it holds. Y has a mean square of 1, and the
jump's eigenvalue λ. The lawn's potential is u = Σ √λ x Y, and its colour is s = clip(u/w, −1, 1)
for the softness w. Its energy is

    E = ½ |x|² − ½ mean(2 s u − w s²),

whose minima are the soft lawns that an anneal ends in at the mean-field temperature w. The force is
−∂E/∂x = √λ mean(s Y) − x. At a temperature T, lawns are drawn with the weight exp(−E/T).
"""

import math
from typing import NamedTuple

import numpy as np

from hopper_mpi.model.shapes import Heights
from hopper_mpi.search.soft.mesh import Mesh
from hopper_mpi.search.soft.transforms import Tables, analyse, read_strip, synthesise, write_strip
from hopper_mpi.support.compiled import compiled
from hopper_mpi.support.polling import poll

#: The softness w, in units of the largest λ. Wide edges let defects glide: at 0.5 they heal some
#: ten times more slowly. Much nearer to 1, the pattern itself is slow to form.
SOFTNESS = 0.9
#: The time step, in units where the fastest swing has a period of 2π. The limit of stability is 2,
#: and this biases the mean thermal energy by 1% at most.
TIME_STEP = 1.2
#: The share of its velocity that a lawn keeps in each step. Momentum carries slow bends along.
KEPT_VELOCITY = 0.97
#: The share that it keeps when it has to settle at once.
DAMPED_VELOCITY = 0.8
_single = np.float32


class Modes(NamedTuple):
    """One entry for each of the M harmonics."""

    #: Its index in the flattened `harmonics` of `transforms`.
    places: np.ndarray
    #: The factor from x to that layout's coefficient of u.
    to_potential: np.ndarray
    #: The factor from that layout's coefficient of s to √λ mean(s Y).
    to_force: np.ndarray


class Scratch(NamedTuple):
    """Working space, in the layouts of `transforms`."""

    potential: np.ndarray
    colours: np.ndarray
    potential_spectra: np.ndarray
    colour_spectra: np.ndarray
    strip: np.ndarray
    #: Each node's share of the sphere, by strip.
    areas: np.ndarray
    #: Eigenvalues that leave the harmonics as they are.
    ones: np.ndarray


@compiled(fastmath=True)
def _colour(strip: np.ndarray, areas: np.ndarray) -> float:
    """Turn the potential u into colours s, and return Σ area × (2 s u − w s²)."""
    total = _single(0)
    for i in range(len(strip)):
        colour = min(max(strip[i] * _single(1 / SOFTNESS), _single(-1)), _single(1))
        total += areas[i] * colour * (_single(2) * strip[i] - _single(SOFTNESS) * colour)
        strip[i] = colour
    return float(total)


@compiled()
def _feel(tables: Tables, modes: Modes, x: np.ndarray, scratch: Scratch) -> float:
    """Return the energy of x, and leave the harmonics of its colours in `room.colours`."""
    potential = scratch.potential.flat
    twice = 0.0
    for i in range(len(x)):
        potential[modes.places[i]] = x[i] * modes.to_potential[i]
        twice += x[i] * x[i]
    synthesise(tables, scratch.potential, scratch.potential_spectra)
    for index in range(len(scratch.areas)):
        read_strip(tables, scratch.potential_spectra, index, scratch.strip)
        twice -= _colour(scratch.strip, scratch.areas[index])
        write_strip(tables, scratch.strip, index, scratch.colour_spectra)
    analyse(tables, scratch.colour_spectra, scratch.ones, scratch.colours)
    return twice / 2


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
    """Move x and its velocity v, shape (2, M), by a step for each row of noise. Return E after it.

    A step is v += h·force/2; x += h·v/2; v = kept·v + noise; x += h·v/2; v += h·force/2. That is
    the BAOAB scheme of Leimkuhler and Matthews (2013). It samples x exactly if the force is linear.
    """
    x, v = motion[0], motion[1]
    colours = scratch.colours.flat
    steps = len(noise)
    for step in range(steps + 1):
        energy = _feel(tables, modes, x, scratch)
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
    """The lawns that hold the degrees whose eigenvalue is above 0. The largest eigenvalue is 1.

    A replica has the shape (2, M): x, and its velocity in units of √T. So it can change its
    temperature as it is.
    """

    def __init__(self, mesh: Mesh, eigenvalues: np.ndarray) -> None:
        """The mesh is antipodal, with no mirror. Each of its degrees has an eigenvalue."""
        self._mesh = mesh
        self.time_step = TIME_STEP
        places, orders, degrees = mesh.held_harmonics()
        is_held = eigenvalues[degrees] > 0
        roots = np.sqrt(eigenvalues[degrees[is_held]])
        # A wave around the rings has a mean square of ½.
        norms = np.where(orders[is_held] > 0, math.sqrt(2), 1)
        self._modes = Modes(places[is_held], *np.array([roots * norms, roots / norms], _single))
        self._eigenvalues = eigenvalues
        #: M.
        self.size = len(roots)
        potential, potential_spectra, strips = mesh.scratch(1)
        colours, colour_spectra, _ = mesh.scratch(1)
        ones = mesh.weights(np.ones(mesh.size), 1)
        self._scratch = Scratch(
            potential, colours, potential_spectra, colour_spectra, strips[0], mesh.node_areas, ones
        )

    def noise(self, key: int) -> np.ndarray:
        """A replica with no pattern, whose potential is about as strong as a finished lawn's."""
        replica = np.random.default_rng(key).standard_normal((2, self.size), _single)
        replica[0] *= math.sqrt(SOFTNESS / 2 / self.size)
        return replica

    def _integrate(self, motion: np.ndarray, noise: np.ndarray, kept: float) -> float:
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
        """Take so many steps at a temperature above 0, and return the energy."""
        speed = _single(math.sqrt(temperature))
        noise = np.random.default_rng(key).standard_normal((steps, self.size), _single)
        noise *= speed * _single(math.sqrt(1 - kept**2))
        replica[1] *= speed
        energy = self._integrate(replica, noise, kept)
        replica[1] /= speed
        return energy

    def quenched(self, x: np.ndarray, steps: int) -> tuple[np.ndarray, float]:
        """Where x comes to rest with no noise, and its energy. The last steps are damped."""
        motion = np.array([x, 0 * x])
        last = min(steps, math.ceil(4 / (1 - DAMPED_VELOCITY)))
        for count, kept in ((steps - last, KEPT_VELOCITY), (last, DAMPED_VELOCITY)):
            for first in range(0, count, last):
                calm = np.zeros((min(last, count - first), self.size), _single)
                energy = self._integrate(motion, calm, kept)
        return motion[0], energy

    def _harmonics(self, x: np.ndarray) -> np.ndarray:
        """The potential of x, as a batch of one of the mesh's lawns."""
        self._scratch.potential.flat[self._modes.places] = x * self._modes.to_potential
        return self._mesh.lawns_from(self._scratch.potential)

    def heights(self, x: np.ndarray) -> Heights:
        """A function that gives the potential at any points."""
        return self._mesh.sampler(self._harmonics(x)[0])

    def amplitudes(self, x: np.ndarray) -> np.ndarray:
        """The root of the power in each degree of the lawn sign(u), for an x that is at rest."""
        one_step = np.array([SOFTNESS])
        return self._mesh.anneal(self._harmonics(x), self._eigenvalues, one_step).amplitudes[0]
