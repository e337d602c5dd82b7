"""Random streams that do not depend on which rank draws from them, or when."""

import hashlib

import numpy as np

from hopper_mpi.support.compiled import inlined

#: A stream's state goes up by this for each draw.
STRIDE = np.uint64(0x9E3779B97F4A7C15)


def stream(*names: object) -> int:
    """The key of a random stream. Streams are named for what they do, never for who does it."""
    digest = hashlib.blake2b(" ".join(map(str, names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 2


@inlined
def mixed_bits(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def uniform(state: np.uint64) -> float:
    return (np.int64(mixed_bits(state) >> np.uint64(32)) + 0.5) * 2.0**-32
