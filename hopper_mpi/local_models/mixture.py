"""A mixture of pairs of lawns on Gauss's nodes, and its JSON.

A lawn gives a colour, ±1, to each node on the sphere, and opposite colours to opposite nodes. Alice
and Bob draw one pair of lawns by weight, and each answers a spin measurement from their own lawn.
The mixture claims to imitate a Werner state: a singlet with the share `visibility`, and otherwise
white noise. `search` makes mixtures, and `proof` checks the claim.
"""

import base64
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hopper_mpi.support.errors import InputError

#: The most rings of nodes in a file, which is what the effort `deep` uses. Many more would bring
#: nodes too close for the proof's float64 sums.
MAX_RINGS = 256
#: The most pairs of lawns in a file, which limits the proof's time and memory.
MAX_PAIRS = 512
#: The keys of a pair's two lawns in the JSON.
_PARTIES = ("alice", "bob")


@dataclass(frozen=True, eq=False)
class Mixture:
    """Weighted pairs of lawns on n rings at the zeros of P_n, from the north.

    Each ring has 2n nodes, at the longitudes jπ/n.
    """

    #: The claim: the Werner state is local up to this visibility.
    visibility: float
    #: Shape (pairs,). None is negative, and their scale is free.
    weights: np.ndarray
    #: ±1 at the northern nodes, shape (pairs, 2, n/2, 2n), for Alice and for Bob. A southern node
    #: is the opposite of its antipode.
    colours: np.ndarray

    @property
    def rings(self) -> int:
        """Return n, the number of rings on the whole sphere."""
        return 2 * self.colours.shape[2]

    def to_json(self) -> str:
        """Return the file's text, with a line for each pair, and each lawn in base64."""

        def line(weight: float, lawns: np.ndarray) -> str:
            """Return one pair as JSON, with a bit for each of a lawn's northern nodes."""
            texts = (base64.b64encode(np.packbits(lawn > 0).tobytes()).decode() for lawn in lawns)
            return json.dumps({"weight": weight} | dict(zip(_PARTIES, texts, strict=True)))

        claim = {"state": "werner", "visibility": self.visibility, "rings": self.rings}
        pairs = ",\n".join(map(line, self.weights.tolist(), self.colours))
        return f'{json.dumps(claim)[:-1]}, "pairs": [\n{pairs}\n]}}\n'


def whole_sphere(northern: np.ndarray) -> np.ndarray:
    """Return an odd function at all nodes, shape (..., n, 2n), from its northern half.

    `northern` has the shape (..., n/2, 2n). The harmonic transforms of `pairs` need every node.
    """
    opposite = np.roll(northern[..., ::-1, :], northern.shape[-1] // 2, axis=-1)
    return np.concatenate([northern, -opposite], axis=-2)


def _number(value: Any, what: str) -> float:
    """Return `value` as a finite float from 0 up, or raise an InputError that calls it `what`."""
    if type(value) not in (int, float) or not 0 <= value < 1.79e308:
        raise InputError(f"{what} is {repr(value)[:40]}. It must be a finite number, from 0 up.")
    return float(value)


def _lawn(text: Any, rings: int, what: str) -> np.ndarray:
    """Decode base64 into colours of ±1, of shape (rings/2, 2 × rings). Errors call it `what`."""
    size = math.ceil(rings**2 / 8)
    try:
        packed = base64.b64decode(text, validate=True)
    except (TypeError, ValueError):
        packed = b""
    if len(packed) != size:
        raise InputError(
            f"{what} must be base64 of {size:,} bytes, with a bit for each northern node."
        )
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=rings**2)
    return 2 * bits.view(np.int8).reshape(rings // 2, 2 * rings) - 1


def mixture_from(data: Any) -> Mixture:
    """Read a mixture from parsed JSON. Raise InputError if it is malformed, or past a limit."""
    if not isinstance(data, dict) or data.get("state") != "werner":
        raise InputError("Its 'state' must be 'werner'.")
    rings, pairs = data.get("rings"), data.get("pairs")
    if type(rings) is not int or rings % 2 or not 2 <= rings <= MAX_RINGS:
        raise InputError(f"Its 'rings' must be an even number from 2 to the limit of {MAX_RINGS}.")
    if not (isinstance(pairs, list) and 0 < len(pairs) <= MAX_PAIRS):
        raise InputError(f"Its 'pairs' must be a list of 1 to the limit of {MAX_PAIRS}.")
    weights, colours = [], []
    for number, pair in enumerate(pairs, start=1):
        if not isinstance(pair, dict):
            raise InputError(f"Pair {number} needs a 'weight', an 'alice' and a 'bob'.")
        weights.append(_number(pair.get("weight"), f"The weight of pair {number}"))
        colours.append([_lawn(pair.get(who), rings, f"Pair {number}: '{who}'") for who in _PARTIES])
    if not any(weights):
        raise InputError("Its weights are all 0. Give a pair some weight.")
    visibility = _number(data.get("visibility"), "Its 'visibility'")
    return Mixture(visibility, np.array(weights), np.array(colours))
