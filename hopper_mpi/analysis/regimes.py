"""The *regimes*: the kinds of shape that a lawn, the region on which to land, can have.

A cogwheel is a hemisphere whose edge has waves, or *cogs*, on which finer *teeth* may stand.
`pattern` decides a lawn's regime, and docs/analysis.md defines each. Code compares these values,
and never the words that are shown to people.
"""

from enum import StrEnum
from typing import NamedTuple

from hopper_mpi.support.tables import Row


class Regime(StrEnum):
    """Each value is the text that results files hold."""

    HEMISPHERE = "hemisphere"
    COGWHEEL = "cogwheel"
    INTERMEDIATE = "intermediate"
    LABYRINTH = "labyrinth"
    STRIPES = "stripes"
    CAPS = "caps"
    #: CAP and ISLANDS are only for areas other than a half.
    CAP = "cap"
    ISLANDS = "islands"
    UNCLEAR = "unclear"


#: The measure that tells two shapes of one regime apart.
_COUNTED = {
    Regime.COGWHEEL: "cogs",
    Regime.CAPS: "edge_waves",
    Regime.STRIPES: "stripes",
    Regime.ISLANDS: "islands",
}


class ShapeKind(NamedTuple):
    """A regime with its counts. Its `str` is the column `shape`, such as "7 cogs"."""

    regime: Regime
    #: The number of cogs, stripes or islands. It is 0 where there is nothing to count.
    number: int = 0
    #: The number of teeth, if there are more of them than cogs, and otherwise 0.
    teeth: int = 0

    @classmethod
    def of(cls, measures: Row) -> "ShapeKind":
        """Return the kind of shape that a row of measures, from `shape.measure`, describes.

        Tables show it, and it tells whether two lawns are of one kind.
        """
        regime = Regime(measures["regime"])
        number = (measures.get(_COUNTED[regime]) or 0) if regime in _COUNTED else 0
        teeth = measures.get("teeth") or 0
        return cls(regime, number, teeth if teeth > number else 0)

    @property
    def cogs(self) -> int:
        """The number of cogs on a cogwheel or on two caps, and otherwise 0.

        Two caps lie at opposite poles, and may have wavy edges too.
        """
        return self.number if self.regime in (Regime.COGWHEEL, Regime.CAPS) else 0

    def __str__(self) -> str:
        """Return words such as "labyrinth", "4 stripes" or "caps with 6 cogs"."""
        if not self.number:
            return str(self.regime)
        if not self.cogs:
            return f"{self.number} {self.regime}"
        cogs = f"{self.cogs} cogs, {self.teeth} teeth" if self.teeth else f"{self.cogs} cogs"
        return f"caps with {cogs}" if self.regime is Regime.CAPS else cogs
