"""The distinct shapes that a search has found, and which of them to shake next.

The best labyrinth is seldom a child of the second best. It lies a few hops from some middling
shape, which a population would have dropped. So hundreds of shapes are kept, and each takes its
turn as a parent: the more often, the higher its family ranks, and the higher it ranks in that.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopper_mpi.search.soft.lawns import ALIKE, SoftLawn, spectrum_of
from hopper_mpi.search.soft.populations import Symmetry
from hopper_mpi.support.team import State

#: So many shapes are kept, or as many as have so many bytes unpacked; and so many of one family.
_MOST, _MOST_BYTES, _KIN = 400, 48e6, 16
#: The best family counts as this rank, which keeps the first few from taking most turns.
_FIRST_RANK = 2
#: A shape's share of its family's turns falls as this power of its rank there.
_FOCUS_WITHIN = 1.2


class Basin(NamedTuple):
    #: The name of the shape that it descends from, and its own, which is unique.
    family: str
    name: str
    symmetry: Symmetry
    gain: float
    spectrum: np.ndarray
    #: Its shape is mostly zeros. So it is held as a bit for each harmonic, and the others' values.
    places: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, family: str, name: str, symmetry: Symmetry, lawn: SoftLawn) -> "Basin":
        shape, is_held = lawn["shape"], lawn["shape"] != 0
        places = np.packbits(is_held.reshape(len(shape), -1), axis=1)
        return cls(family, name, symmetry, lawn["gain"], spectrum_of(shape), places, shape[is_held])

    @property
    def lawn(self) -> SoftLawn:
        size = len(self.spectrum)
        is_held = np.unpackbits(self.places, axis=1, count=2 * size * size).view(bool)
        shape = np.zeros(is_held.shape, np.float32)
        shape[is_held] = self.values
        return {"shape": shape.reshape(-1, size, 2, size), "gain": self.gain}


class Basins:
    """Best first."""

    def __init__(self, state: State | None = None) -> None:
        """`state` is from `snapshot`."""
        self.shapes: list[Basin] = []
        self._visits: dict[str, int] = {}
        if state:
            values = np.split(state["values"], np.cumsum(state["counts"])[:-1])
            kinds = [Symmetry(a, b, c, bool(d)) for a, b, c, d in state["symmetries"].tolist()]
            facts = state["gains"].tolist(), state["spectra"], state["places"], values
            self.shapes = list(map(Basin, state["families"], state["names"], kinds, *facts))
            self._visits = dict(zip(state["names"], state["visits"].tolist(), strict=True))

    def snapshot(self) -> State:
        """A few large arrays, which a file stores faster than many small ones."""
        if not self.shapes:
            return {}
        families, names, kinds, gains, spectra, places, values = zip(*self.shapes, strict=True)
        return {
            "families": list(families),
            "names": list(names),
            "symmetries": np.array(kinds, int),
            "gains": np.array(gains),
            "spectra": np.array(spectra),
            "places": np.array(places),
            "values": np.concatenate(values),
            "counts": np.array([len(own) for own in values]),
            "visits": np.array([self._visits[name] for name in names]),
        }

    def add(self, found: list[Basin]) -> None:
        """A shape that is known already keeps its visits, and the better of its two forms."""
        if not found:
            return
        rivals = self.shapes + found
        spectra, is_kept = np.array([one.spectrum for one in rivals]), np.ones(len(rivals), bool)
        for n, basin in enumerate(found, len(self.shapes)):
            apart = np.where(is_kept[:n], np.abs(spectra[:n] - basin.spectrum).max(axis=1), np.inf)
            self._visits[basin.name] = 0
            if n and apart[twin := int(apart.argmin())] <= ALIKE:
                self._visits[basin.name] = self._visits[rivals[twin].name]
                is_kept[twin if basin.gain > rivals[twin].gain else n] = False
        kept = (one for one, stays in zip(rivals, is_kept, strict=True) if stays)
        self.shapes = sorted(kept, key=lambda one: -one.gain)
        self.keep(min(_MOST, int(_MOST_BYTES / found[0].lawn["shape"].nbytes)), _KIN)

    def keep(self, count: int, kin: int) -> None:
        """The best so many, with at most `kin` from one family."""
        pairs = zip(self.shapes, self._ranks()[:, 1], strict=True)
        self.shapes = [one for one, rank in pairs if rank < kin][:count]
        self._visits = {one.name: self._visits[one.name] for one in self.shapes}

    def _ranks(self) -> np.ndarray:
        """For each shape: its family's rank, and its own in that."""
        families, ranks = dict[str, list[int]](), []
        for one in self.shapes:
            family = families.setdefault(one.family, [len(families), -1])
            family[1] += 1
            ranks.append(tuple(family))
        return np.array(ranks, int).reshape(-1, 2)

    def loosen(self, kept: Callable[[Symmetry], Symmetry]) -> None:
        """Give each shape the symmetry that it keeps. One that loses any is as good as new."""
        for rank, one in enumerate(self.shapes):
            if (symmetry := kept(one.symmetry)) != one.symmetry:
                self.shapes[rank], self._visits[one.name] = one._replace(symmetry=symmetry), 0

    def turns(self, focus: float) -> "Turns":
        """A family's share of the turns goes as its rank to the power −`focus`."""
        families, members = self._ranks().T
        # Rounded, so that no CPU's last digit breaks a tie.
        gaps = ((families + _FIRST_RANK) ** focus * (members + 1) ** _FOCUS_WITHIN).round(6)
        return Turns(self.shapes, self._visits, gaps)


class Turns:
    """Hands out parents, while no shape is added. Each is due again after its own gap."""

    def __init__(self, shapes: list[Basin], visits: dict[str, int], gaps: np.ndarray) -> None:
        self._shapes, self._visits, self._gaps = shapes, visits, gaps
        self._counts = np.array([visits[one.name] + 1 for one in shapes])
        self._symmetries = np.array([one.symmetry for one in shapes], int)

    @property
    def symmetry(self) -> Symmetry:
        """Of the shape that is due first."""
        return self._shapes[int((self._counts * self._gaps).argmin())].symmetry

    def take(self, count: int) -> list[Basin]:
        """So many parents, all with that symmetry."""
        fits, parents = (self._symmetries == self.symmetry).all(axis=1), []
        for _ in range(count):
            rank = int(np.where(fits, self._counts * self._gaps, np.inf).argmin())
            self._counts[rank] += 1
            self._visits[self._shapes[rank].name] += 1
            parents.append(self._shapes[rank])
        return parents
