"""The compiled Metropolis moves of a lawn on a grid, which `system.py` calls.

A lawn is the region on which the grasshopper must land. Its spins, or *colours*, are +1 on it and
−1 off it. The energy is E = −½ Σ J_ij s_i s_j. Each site caches its *field* f_i = Σ_j J_ij s_j, so
flipping it changes E by 2·s_i·f_i. Temperatures are in the same integer units as J.

The arguments that most functions share are:

- `rows`: the coupling matrix J.
- `spins` (int8) and `fields` (int32), of shape (layers, sites), which moves update in place. The
  sites are padded with spins of 0 to whole blocks of BLOCK. The two-lawn setup has two *layers*,
  and the field on each comes from the spins of the other. Otherwise there is one.
- `key`: the seed of the call's own random stream (SplitMix64).

A *sweep* here is a Monte Carlo sweep: one try at every site that can move.

`state += STRIDE` advances that stream, and `uniform(state)` draws from it. `movable` gives a bit
mask of the sites in a block whose fields are weak enough to flip. `add_row` adds a multiple of one
row of J to the fields, and PEAK is the largest coupling that one angle of the jump gives.

A grid is a set of sites that stands for the sphere. J couples sites that are about one jump of the
grasshopper apart, so a lower E means that more jumps stay on the lawn.
"""

import math

import numpy as np

from hopper_mpi.search.sweeps.lanes import movable
from hopper_mpi.search.sweeps.rows import PEAK, Rows, add_row
from hopper_mpi.support.compiled import compiled, helper, inlined
from hopper_mpi.support.streams import STRIDE, mixed_bits, uniform
from hopper_mpi.support.vectors import BLOCK, lowest_bit

#: A flip whose ΔE/T exceeds this is not tried. It would succeed in under one try in a million.
_HOPELESS = 14.0
#: Exchanges skip a site whose ΔE/T would exceed this even with its best partner. Such an exchange
#: succeeds in under one try in a thousand, and skipping it keeps the lists short.
_EXCHANGE_CUTOFF = 7.0
#: The mask of the lower half of a 64-bit word.
_LOW_32_BITS = np.uint64(np.iinfo(np.uint32).max)
#: An unsigned 1. Mixing a signed integer with a uint64 would change the type in numba.
_ONE = np.uint64(1)
#: At a fixed pace, the most proposals in a sweep for each movable site, which bounds its cost.
_MOST_PROPOSALS_A_SITE = 64.0
#: While cooling, the fewest proposals in a sweep for each movable site. More would bring each sweep
#: nearer to equilibrium, at a higher cost.
_COOLING_PROPOSALS_A_SITE = 3
#: While cooling with few movable sites, the proposals for each pair, so that hardly any is missed.
_COOLING_PROPOSALS_A_PAIR = 8
#: The most proposals in a sweep that the rule for pairs may ask for, since it grows quadratically.
_MOST_PAIR_PROPOSALS = 4096
#: The largest value that an int32 field can hold.
_MOST = np.iinfo(np.int32).max


@inlined
def _accepts(cost: float, draw: float) -> bool:
    """Return whether draw < exp(−cost): the Metropolis test, for cost = ΔE/T and a uniform `draw`.

    Two bounds settle most cases without an exponential: exp(cost) exceeds its Taylor polynomial,
    and exp(−cost) exceeds 1 − cost.
    """
    if cost <= 0:
        return True
    if draw * (1 + cost * (1 + cost * (0.5 + cost * (1 / 6 + cost * (1 / 24))))) > 1:
        return False
    return (cost < 1 and draw < 1 - cost) or draw < math.exp(-cost)


@helper
def _set_spin(
    rows: Rows, spins: np.ndarray, fields: np.ndarray, layer: int, i: int, to: int
) -> None:
    """Set spin `i` of `layer` to the value `to`, and update the fields that it contributes to."""
    before = fields[layer, i]
    add_row(rows, i, to - spins[layer, i], fields[len(spins) - 1 - layer])
    # Under a symmetry a spin is coupled to its own images. They flip with it, so that coupling is
    # no part of its field.
    fields[layer, i] = before
    spins[layer, i] = to


@compiled()
def morph(rows: Rows, spins: np.ndarray, fields: np.ndarray, target: np.ndarray) -> None:
    """Change `spins` into `target`, which has the same shape, and keep `fields` up to date.

    The cost is one flip for each spin that differs. That is how a new replica gets its fields
    cheaply from a similar one.
    """
    for layer in range(len(spins)):
        present, wanted = spins[layer], target[layer]
        for i in range(len(present)):
            if present[i] != wanted[i]:
                _set_spin(rows, spins, fields, layer, i, wanted[i])


@compiled()
def look_ahead(target: np.ndarray, fields: np.ndarray, before: np.ndarray, momentum: float) -> int:
    """Flip in `target` the spins that the lawn's moving edges are about to pass. Return how many.

    Each field f is extrapolated to f + momentum · (f − before). A spin is flipped if that opposes
    both f and the spin. `fields` is left for `morph` to update. This gives edges momentum, since
    plain sweeps move them very slowly. `SpinSystem.settle` calls it between sweeps.

    Args:
        target: A copy of the spins, which is changed in place.
        fields: The present fields.
        before: The fields at the last call. It is overwritten with the present ones.
        momentum: The share of the last change in a field that is expected to happen again.
    """
    flips = 0
    for layer in range(len(target)):
        colours, field, earlier = target[layer], fields[layer], before[layer]
        for i in range(len(colours)):
            now = np.float32(field[i])
            ahead = now + np.float32(momentum) * (now - np.float32(earlier[i]))
            turns = (ahead * now < 0) & (ahead * np.float32(colours[i]) < 0)
            colours[i] = -colours[i] if turns else colours[i]
            earlier[i] = field[i]
            flips += int(turns)
    return flips


@compiled()
def alignment(spins: np.ndarray, fields: np.ndarray, lawn_only: bool) -> int:
    """Return Σ spin × field, over all sites or, if `lawn_only`, over those whose spin is +1.

    `SpinSystem.score` gets the energy from this. Over all sites it is −2E. `lawn_only` serves lawns
    of a conserved area, whose fields count only couplings to the lawn.
    """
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
    """Run one sweep of single flips at each of `temperatures`. Return the flips made.

    Sites are visited in order. At a temperature of 0, only flips that lower E are made. This serves
    antipodal lawns, where a spin stands for two opposite sites of opposite colours, so that no flip
    changes the area.
    """
    state = mixed_bits(np.uint64(key))
    flips = 0
    for temperature in temperatures:
        limit = np.int64(math.ceil(min(_HOPELESS * temperature / 2, _MOST)))
        slope = 2 / temperature if temperature > 0 else 0.0
        for layer in range(len(spins)):
            colours, field = spins[layer], fields[layer]
            # Most blocks are far from any edge, and cost one test.
            for block in range(len(colours) // BLOCK):
                mask = movable(colours, field, block, (limit, -limit))
                while mask:
                    lane = lowest_bit(mask)
                    i = block * BLOCK + np.int64(lane)
                    state += STRIDE
                    if _accepts(slope * colours[i] * field[i], uniform(state)):
                        _set_spin(rows, spins, fields, layer, i, -colours[i])
                        flips += 1
                        # The flip may have changed the fields of this block too.
                        mask = movable(colours, field, block, (limit, -limit))
                    mask = mask >> lane >> _ONE << lane << _ONE  # only the lanes still to come
    return flips


@helper
def _list_movable(
    colours: np.ndarray, field: np.ndarray, temperature: float, slack: int, lists: np.ndarray
) -> tuple[int, int]:
    """List the sites that have a real chance of an exchange. Return the counts on and off the lawn.

    Exchanging i on the lawn with j off it costs at least 2·(f_i − f_j − slack). A site is listed if
    that is within about `_EXCHANGE_CUTOFF` × T for the best partner that it could have.

    Args:
        colours: The spins of the only layer, shape (sites,).
        field: Their fields.
        temperature: T.
        slack: See `exchange_sweeps`.
        lists: int32 (2, sites + 1). Row 0 is overwritten with the sites on the lawn, and row 1 with
            those off it.
    """
    most = np.int32(_MOST)
    weakest = most
    strongest = np.int32(-most)
    for i in range(len(colours)):
        weakest = min(weakest, field[i] if colours[i] > 0 else most)
        strongest = max(strongest, field[i] if colours[i] < 0 else np.int32(-most))
    # The second term is how far one exchange can move the fields: it matters on tiny grids.
    margin = (
        np.int64(min(_EXCHANGE_CUTOFF * temperature / 2, 2.0**40)) + 4 * PEAK if temperature else 0
    )
    on = off = 0
    limits = min(strongest + margin + slack, _MOST), max(weakest - margin - slack, -_MOST)
    for block in range(len(colours) // BLOCK):
        mask = movable(colours, field, block, limits)
        while mask:
            i = block * BLOCK + int(np.int64(lowest_bit(mask)))
            # Writing to both lists, and advancing only the right one, avoids a branch.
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
    """Run one sweep of exchanges at each of `temperatures`, keeping the area (Kawasaki 1966).

    A move swaps the colours of a random site i on the lawn and a random site j off it. It costs ΔE
    = 2·(f_i − f_j), where f_j is taken after i has flipped. There is one layer. Return the flips
    made, and the larger count of movable sites of one colour in the last sweep.

    Args:
        pace: The mean number of proposals of each pair in a sweep. It does not depend on the state,
            as detailed balance needs. With 0, for cooling, each movable site is proposed a few
            times instead.
        slack: The most by which flipping i can raise f_j. It is 0 unless some couplings are
            negative.
        lists: Scratch for the movable sites, int32 (2, sites + 1).
    """
    state = mixed_bits(np.uint64(key))
    flips = 0
    most = 0
    colours, field = spins[0], fields[0]
    for temperature in temperatures:
        on, off = _list_movable(colours, field, temperature, slack, lists)
        most = max(on, off)
        state += STRIDE
        if pace > 0:
            proposals = int(min(pace * on * off, _MOST_PROPOSALS_A_SITE * most) + uniform(state))
        else:
            by_pairs = min(_COOLING_PROPOSALS_A_PAIR * on * off, _MOST_PAIR_PROPOSALS)
            proposals = max(_COOLING_PROPOSALS_A_SITE * most, by_pairs) if on * off else 0
        slope = 2 / temperature if temperature > 0 else 1e30
        for _ in range(proposals):
            state += STRIDE
            bits = mixed_bits(state)
            # Each half of the 64 random bits picks a place in one list.
            a = ((bits & _LOW_32_BITS) * np.uint64(on)) >> np.uint64(32)
            b = ((bits >> np.uint64(32)) * np.uint64(off)) >> np.uint64(32)
            i, j = np.int64(lists[0, a]), np.int64(lists[1, b])
            before = np.int64(field[i])
            state += STRIDE
            draw = uniform(state)
            # The pair's own coupling saves at most `slack`, so most pairs are refused without it.
            # The tiny excess refuses ties in greedy descent, which could otherwise go on for ever.
            if _accepts(slope * (before - field[j] - slack + 1e-9), draw):
                _set_spin(rows, spins, fields, 0, i, -colours[i])
                if _accepts(slope * (before - field[j] + 1e-9), draw):
                    lists[0, a], lists[1, b] = j, i
                    flips += 2
                    i = j
                # Complete the exchange by flipping j, or undo the trial flip of i.
                _set_spin(rows, spins, fields, 0, i, -colours[i])
    return flips, most
