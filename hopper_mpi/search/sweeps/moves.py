"""Metropolis moves over cached fields.

`spins` (int8) and `fields` (int32) have shape (layers, padded count); padding has spin 0. A spin
feels the other layer if there are two, and its own otherwise. Flipping it costs 2·spin·field,
and temperatures are in the same units. Each call draws from the stream that `key` names.
"""

import math

import numpy as np

from hopper_mpi.search.sweeps.lanes import movable
from hopper_mpi.search.sweeps.rows import PEAK, Rows, add_row
from hopper_mpi.support.compiled import compiled, helper, inlined
from hopper_mpi.support.streams import STRIDE, mixed_bits, uniform
from hopper_mpi.support.vectors import BLOCK, lowest_bit

#: A flip that costs more than this many temperatures is rarer than one in a million tries.
_HOPELESS = 14.0
#: Exchanges skip sites that would cost more than this even with their best partner.
_UNLIKELY = 7.0
_LOW, _ONE = np.uint64(np.iinfo(np.uint32).max), np.uint64(1)
_MOST = np.iinfo(np.int32).max


@inlined
def _accepts(cost: float, draw: float) -> bool:
    """Whether draw < exp(−cost). A series below exp(cost) settles most cases cheaply."""
    if cost <= 0:
        return True
    if draw * (1 + cost * (1 + cost * (0.5 + cost * (1 / 6 + cost * (1 / 24))))) > 1:
        return False
    return (cost < 1 and draw < 1 - cost) or draw < math.exp(-cost)


@helper
def _set(rows: Rows, spins: np.ndarray, fields: np.ndarray, layer: int, i: int, to: int) -> None:
    before = fields[layer, i]
    add_row(rows, i, to - spins[layer, i], fields[len(spins) - 1 - layer])
    fields[layer, i] = before  # a spin of a wheel meets its own images, which flip with it
    spins[layer, i] = to


@compiled()
def morph(rows: Rows, spins: np.ndarray, fields: np.ndarray, target: np.ndarray) -> None:
    """Turn the spins into `target`, at the cost of one flip for each that differs."""
    for layer in range(len(spins)):
        present, wanted = spins[layer], target[layer]
        for i in range(len(present)):
            if present[i] != wanted[i]:
                _set(rows, spins, fields, layer, i, wanted[i])


@compiled()
def look_ahead(target: np.ndarray, fields: np.ndarray, before: np.ndarray, momentum: float) -> int:
    """Flip in `target` the spins that an edge would pass, if it went on as it has since `before`.

    `before` then holds the fields as they are. Return how many were flipped.
    """
    flips = 0
    for layer in range(len(target)):
        colours, felt, earlier = target[layer], fields[layer], before[layer]
        for i in range(len(colours)):
            now = np.float32(felt[i])
            ahead = now + np.float32(momentum) * (now - np.float32(earlier[i]))
            turns = (ahead * now < 0) & (ahead * np.float32(colours[i]) < 0)
            colours[i] = -colours[i] if turns else colours[i]
            earlier[i] = felt[i]
            flips += int(turns)
    return flips


@compiled()
def alignment(spins: np.ndarray, fields: np.ndarray, lawn_only: bool) -> int:
    """Σ spin·field, over all sites or only those on the lawn."""
    total = 0
    least = 0 if lawn_only else -1
    for layer in range(len(spins)):
        for i in range(spins.shape[1]):
            total += max(np.int64(spins[layer, i]), least) * fields[layer, i]
    return total


@compiled()
def flip_sweeps(
    rows: Rows, spins: np.ndarray, fields: np.ndarray, temperatures: np.ndarray, key: int
) -> int:
    """Offer each spin a flip, once at each temperature. Zero is greedy. Return the flips made."""
    state = mixed_bits(np.uint64(key))
    flips = 0
    for temperature in temperatures:
        limit = np.int64(math.ceil(min(_HOPELESS * temperature / 2, _MOST)))
        slope = 2 / temperature if temperature > 0 else 0.0
        for layer in range(len(spins)):
            colours, felt = spins[layer], fields[layer]
            # Most blocks are far from any edge, and cost one test.
            for block in range(len(colours) // BLOCK):
                mask = movable(colours, felt, block, (limit, -limit))
                while mask:
                    lane = lowest_bit(mask)
                    i = block * BLOCK + np.int64(lane)
                    state += STRIDE
                    if _accepts(slope * colours[i] * felt[i], uniform(state)):
                        _set(rows, spins, fields, layer, i, -colours[i])
                        flips += 1
                        mask = movable(colours, felt, block, (limit, -limit))
                    mask = mask >> lane >> _ONE << lane << _ONE  # only the lanes still to come
    return flips


@helper
def _list_movable(
    colours: np.ndarray, felt: np.ndarray, temperature: float, slack: int, lists: np.ndarray
) -> tuple[int, int]:
    """List the sites on and off the lawn that have any real chance of an exchange."""
    most = np.int32(_MOST)
    weakest = most
    strongest = np.int32(-most)
    for i in range(len(colours)):
        weakest = min(weakest, felt[i] if colours[i] > 0 else most)
        strongest = max(strongest, felt[i] if colours[i] < 0 else np.int32(-most))
    # The second term is how far one exchange can move the fields: it matters on tiny grids.
    margin = np.int64(min(_UNLIKELY * temperature / 2, 2.0**40)) + 4 * PEAK if temperature else 0
    on = off = 0
    limits = min(strongest + margin + slack, _MOST), max(weakest - margin - slack, -_MOST)
    for block in range(len(colours) // BLOCK):
        mask = movable(colours, felt, block, limits)
        while mask:
            i = block * BLOCK + int(np.int64(lowest_bit(mask)))
            lists[0, on] = lists[1, off] = i
            on += colours[i] > 0
            off += colours[i] < 0
            mask &= mask - _ONE
    return on, off


@compiled()
def exchange_sweeps(
    rows: Rows,
    spins: np.ndarray,
    fields: np.ndarray,
    temperatures: np.ndarray,
    key: int,
    pace: float,
    slack: int,
    lists: np.ndarray,
) -> tuple[int, int]:
    """Exchange random sites on and off the lawn, which conserves its area (Kawasaki 1966).

    Each pair is proposed `pace` times a sweep on average, whatever the state, as detailed balance
    needs. With a pace of 0, for cooling, each movable site is proposed a few times instead.
    Return the flips made, and the most movable sites of one colour in the last sweep.
    """
    state = mixed_bits(np.uint64(key))
    flips = 0
    most = 0
    colours, felt = spins[0], fields[0]
    for temperature in temperatures:
        on, off = _list_movable(colours, felt, temperature, slack, lists)
        most = max(on, off)
        state += STRIDE
        if pace > 0:
            proposals = int(min(pace * on * off, 64.0 * most) + uniform(state))
        else:
            proposals = max(3 * most, min(8 * on * off, 4096)) if on * off else 0
        slope = 2 / temperature if temperature > 0 else 1e30
        for _ in range(proposals):
            state += STRIDE
            bits = mixed_bits(state)
            a = ((bits & _LOW) * np.uint64(on)) >> np.uint64(32)
            b = ((bits >> np.uint64(32)) * np.uint64(off)) >> np.uint64(32)
            i, j = np.int64(lists[0, a]), np.int64(lists[1, b])
            before = np.int64(felt[i])
            state += STRIDE
            draw = uniform(state)
            # The pair's own coupling saves at most `slack`, so most pairs are refused without it.
            # The tiny excess refuses ties in greedy descent, which could otherwise go on for ever.
            if _accepts(slope * (before - felt[j] - slack + 1e-9), draw):
                _set(rows, spins, fields, 0, i, -colours[i])
                if _accepts(slope * (before - felt[j] + 1e-9), draw):
                    lists[0, a], lists[1, b] = j, i
                    flips += 2
                    i = j
                _set(rows, spins, fields, 0, i, -colours[i])
    return flips, most
