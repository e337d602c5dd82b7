"""Random streams that do not depend on which MPI rank draws from them, or when.

A stream's seed is a hash of names that say what it is for, so a search gives the same result on any
number of ranks, and after a restart. Compiled code draws with SplitMix64: it adds `STRIDE` to a
64-bit state, and scrambles the sum with `mixed_bits`.
"""

import hashlib

import numpy as np

from hopper_mpi.support.compiled import inlined

#: What a stream's state gains for each draw: SplitMix64's odd increment, 2⁶⁴ over the golden ratio.
STRIDE = np.uint64(0x9E3779B97F4A7C15)


def stream(*names: object) -> int:
    """Return a 62-bit seed, which is a hash of the `names` as text.

    Name a stream for its purpose, and never for the rank that draws from it.
    """
    digest = hashlib.blake2b(" ".join(map(str, names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 2


@inlined
def mixed_bits(state: np.uint64) -> np.uint64:
    """Scramble a state into 64 random bits, as SplitMix64 does (Steele, Lea and Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def uniform(state: np.uint64) -> float:
    """Return the state's uniform number in (0, 1). The caller advances the state.

    The Monte Carlo sweeps and other compiled samplers draw with this.
    """
    # Take the top 32 bits. Adding a half keeps the result away from 0 and 1.
    return (np.int64(mixed_bits(state) >> np.uint64(32)) + 0.5) * 2.0**-32
