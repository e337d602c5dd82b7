"""The vector instructions behind a spin flip, as numba intrinsics.

The sites of a grid are stored in *blocks* of BLOCK neighbours. One vector holds a block, with a
site in each *lane*. A site is coupled to the sites in a thin ring around it, its *shell*, where a
jump from it can land. The *field* on a site is Σ coupling × spin. Couplings are not stored, but are
computed at each flip from a short polynomial, the *profile*. A *chunk* lists up to CHUNK target
blocks, one in each *slot*, and has a 64-bit mask for each source site that marks the slots which
its shell crosses.

`couplings.py` builds the masks with `crossing_lanes` and `bit_of_each`. `rows.py` calls
`add_computed`, and `moves.py` calls `movable`. Each intrinsic runs at compile time and emits LLVM
code, so its docstring describes that code. Its first argument is numba's typing context, which
callers leave out. Nothing checks bounds.

In each `emit`, `builder` is llvmlite's IR builder, and `lanes` wraps it with operations on whole
vectors: `spread` copies a scalar into every lane, `rows` loads consecutive vectors, `dot(a, b, c)`
is a·b + c in each lane, and `bits` packs the lanes' truth values into an integer.

A grid is a set of sites that stands for the sphere. Spins are +1 on the lawn, where a grasshopper
must land after a jump of a fixed angle, and −1 off it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hopper_mpi.support.vectors import BLOCK, BYTES, FLOATS, INTS, SHORTS, WORDS, Lanes, emitting

#: The numbers in a profile: its kind, its middle, its squared reach and five coefficients. See
#: `add_computed`.
PROFILE_SIZE = 8
#: The target blocks in a chunk: one for each bit of a 64-bit mask.
CHUNK = Lanes.WORD.width
#: The LLVM type of one chunk's list of block numbers.
_SLOTS = ir.VectorType(INTS.element, CHUNK)
#: Each coordinate of the dummy sites that pad the last block, which puts them far off the unit
#: sphere.
OUTSIDE = 4.0


@intrinsic
def crossing_lanes(_: Any, xyz: Any, block: Any, ball: Any, deltas: Any, circle: Any) -> Any:
    """Return a mask of the BLOCK source points whose shells may cross one target block.

    A site q is in the shell of a point p if |p·q − middle| < reach. Write p = o + δ, where o is the
    centre of the source points. If q is in a ball with centre c and radius r, then p·q is within
    |δ|·r of o·q + δ·c. So the range of o·q over the block serves all the points. The test may set a
    bit needlessly, but never misses a crossing.

    Args:
        xyz: The coordinates of all sites, float32 (blocks, 3, BLOCK).
        block: The number of the target block.
        ball: (c_x, c_y, c_z, r) of a ball around that block.
        deltas: δ_x, δ_y, δ_z and |δ| of each source point, float32 (4, BLOCK).
        circle: (o_x, o_y, o_z, middle, reach).
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        xyz, block, ball, deltas, circle = arguments
        *centre, radius = lanes.spread_each(ball)
        *origin, middle, reach = lanes.spread_each(circle)
        *offsets, lengths = lanes.rows(deltas, Lanes.WORD(0), 4)
        dots = lanes.dot(lanes.rows(xyz, block, 3), origin, builder.fneg(middle))
        least, most = (lanes.extreme(name, dots) for name in ("fmin", "fmax"))
        shifts = lanes.dot(offsets, centre)
        reach = lanes.call("fmuladd", lengths, radius, reach)
        crosses = builder.and_(
            builder.fcmp_ordered("<", builder.fadd(least, shifts), reach),
            builder.fcmp_ordered(">", builder.fadd(most, shifts), builder.fneg(reach)),
        )
        return lanes.bits(crosses)

    return types.uint64(xyz, types.int64, ball, deltas, circle), emitting(emit)


@intrinsic
def bit_of_each(_: Any, shorts: Any, place: Any) -> Any:
    """Return a 64-bit word whose bit n is set if `shorts[n] & place` is not 0.

    `shorts` is uint16 (CHUNK,), and `place` has one bit set. This extracts one column of a matrix
    of bits, to turn masks by target block into masks by source site.
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        shorts, place = arguments
        kind = ir.VectorType(SHORTS.element, CHUNK)
        numbers = builder.load(lanes.pointer(shorts, Lanes.WORD(0), kind), align=2)
        bits = builder.and_(numbers, lanes.spread(place, kind.count))
        return builder.bitcast(builder.icmp_unsigned("!=", bits, kind(None)), Lanes.WORD)

    return types.uint64(shorts, types.uint16), emitting(emit)


@intrinsic
def add_computed(
    _: Any,
    xyz: Any,
    blocks: Any,
    masks: Any,
    run: Any,
    point: Any,
    profile: Any,
    field: Any,
    amount: Any,
    spins: Any,
) -> Any:
    """Add `amount` × weight(point, site) to `field`, at each site of the blocks that masks pick.

    This is the inner loop of a flip. The weight is the size of the coupling:

        t = site · point − middle,  or  |site − point| − middle
        z = max(reach² − t², 0)
        weight = round((z · (a + b·t + z · (c + d·t + e·z)))²)

    Weights are integers, so that fields never drift. Return Σ weight × spin over the same sites, or
    0 if `spins` is None.

    Args:
        xyz: The coordinates of all sites, float32 (blocks, 3, BLOCK).
        blocks: The target block in each slot, int32 (chunks, CHUNK).
        masks: The slots that each source site reaches, uint64 (chunks, BLOCK).
        run: (first chunk, number of chunks, the source site's lane, a mask of the slots that count
            in the first chunk).
        point: (x, y, z) of the shell's centre, in float32.
        profile: (kind, middle, reach², a, b, c, d, e). The kind is 1 if t comes from the dot
            product, and 0 if it comes from the chord.
        field: The fields, int32 (blocks · BLOCK,), which are updated in place.
        amount: The integer that multiplies each weight.
        spins: int8 (blocks · BLOCK,), or None.
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        xyz, blocks, masks, run, point, profile, field, amount, spins = arguments
        word = Lanes.WORD
        _, middle, reach_squared, a, b, c, d, e = lanes.spread_each(profile)
        start = lanes.spread_each(point)
        first, count, lane, first_slots = run
        total = lanes.variable(INTS(None))
        allowed_slots = lanes.variable(first_slots)

        def from_dots(sites: list[Any]) -> Any:
            """Emit t = site · point − middle."""
            return lanes.dot(sites, start, builder.fneg(middle))

        def from_chords(sites: list[Any]) -> Any:
            """Emit t = |site − point| − middle."""
            return builder.fsub(lanes.call("sqrt", lanes.squared_chords(sites, start)), middle)

        def add_weights(block: Any, t: Any) -> None:
            """Emit the update of one block's fields, given t for each of its sites."""
            z = lanes.call("maxnum", lanes.dot([builder.fneg(t)], [t], reach_squared), FLOATS(None))
            outer = lanes.dot([b], [t], a)
            root = builder.fmul(z, lanes.dot([lanes.dot([d, e], [t, z], c)], [z], outer))
            # Adding ½ before the truncation rounds root² to the nearest integer.
            weights = builder.fptosi(lanes.dot([root], [root], FLOATS([0.5] * BLOCK)), INTS)
            lanes.add_to(field, block, builder.mul(weights, lanes.spread(amount)))
            if spins is not None:
                colours = builder.sext(
                    builder.load(lanes.pointer(spins, block, BYTES), align=1), INTS
                )
                lanes.add_to(total, word(0), builder.mul(weights, colours))

        # The whole loop is emitted for each kind of profile, so the kind is tested only once.
        with builder.if_else(builder.fptoui(profile[0], ir.IntType(1))) as branches:
            for branch, offset in zip(branches, (from_dots, from_chords), strict=True):
                with branch, lanes.loop(count) as index:
                    chunk = builder.add(first, index)
                    mask = builder.and_(
                        lanes.item(masks, chunk, lane, WORDS), builder.load(allowed_slots)
                    )
                    builder.store(word(-1), allowed_slots)  # in later chunks, every slot counts
                    with lanes.each_bit(mask) as slot:
                        block = builder.zext(lanes.item(blocks, chunk, slot, _SLOTS), word)
                        add_weights(block, offset(lanes.rows(xyz, block, 3)))
        return lanes.sum(builder.load(total))

    run = types.UniTuple(types.int64, 4)
    return types.int32(
        xyz, blocks, masks, run, point, profile, field, types.int32, spins
    ), emitting(emit)


@intrinsic
def movable(_: Any, spins: Any, fields: Any, block: Any, limits: Any) -> Any:
    """Return a mask of the sites of one block whose fields are weak enough for them to flip.

    With `limits` = (below, above), a site's bit is set if its spin is +1 and its field < below, or
    its spin is −1 and its field > above. Padding has spin 0, and is never marked. `spins` (int8)
    and `fields` (int32) are those of one layer, shape (blocks · BLOCK,). A Monte Carlo sweep tries
    only these sites, and so skips most blocks with one test.
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        spins, fields, block, limits = arguments
        colours = builder.load(lanes.pointer(spins, block, BYTES), align=1)
        block_fields = builder.load(lanes.pointer(fields, block, INTS), align=4)
        below, above = lanes.spread_each(limits)
        compare = builder.icmp_signed
        on = builder.and_(compare(">", colours, BYTES(None)), compare("<", block_fields, below))
        off = builder.and_(compare("<", colours, BYTES(None)), compare(">", block_fields, above))
        return lanes.bits(builder.or_(on, off))

    return types.uint64(spins, fields, types.int64, types.UniTuple(types.int32, 2)), emitting(emit)
