"""The vector instructions of a flip. Each treats a block of sites at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hopper_mpi.support.vectors import BLOCK, BYTES, FLOATS, INTS, SHORTS, WORDS, Lanes, emitting

#: The numbers in a profile: see `add_computed`.
PROFILE_SIZE = 8
#: Target blocks in a chunk: one for each bit of a mask.
CHUNK = Lanes.WORD.width
_SLOTS = ir.VectorType(INTS.element, CHUNK)
#: An offset, or a coordinate, beyond the reach of any profile.
OUTSIDE = 4.0


@intrinsic
def crossing_lanes(_: Any, xyz: Any, block: Any, ball: Any, deltas: Any, circle: Any) -> Any:
    """A bit for each of BLOCK points whose circle may cross the block, which is in `ball`.

    `circle` holds the points' centre o, then the middle and the reach of the dot products on a
    circle. `deltas` holds each point's offset δ from o, and its length. For a site q of a ball with
    centre c and radius r, the dot product (o + δ)·q is within |δ|·r of o·q + δ·c.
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
    """A word of the bits at one place in CHUNK numbers of 16 bits."""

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
    """Add `amount` times the weights from `point` to the fields of the blocks that masks pick.

    `run` holds the first chunk, the number of chunks, the masks' lane, and the bits that count in
    the first. `profile` holds 1 if it goes by the dot product, or 0 if by the chord; the middle of
    that in the shell, and the square of its reach; then a to e. With t the offset from the middle,
    and z = reach² − t², the root of the weight is z·(a + b·t + z·(c + d·t + e·z)).
    Weights are rounded to integers, so that fields never drift. Unless `spins` is None, return
    their weighted sum.
    """

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        xyz, blocks, masks, run, point, profile, field, amount, spins = arguments
        word = Lanes.WORD
        _, middle, top, a, b, c, d, e = lanes.spread_each(profile)
        start = lanes.spread_each(point)
        first, count, lane, wanted = run
        total = lanes.variable(INTS(None))
        kept = lanes.variable(wanted)

        def from_dots(sites: list[Any]) -> Any:
            return lanes.dot(sites, start, builder.fneg(middle))

        def from_chords(sites: list[Any]) -> Any:
            return builder.fsub(lanes.call("sqrt", lanes.squared_chords(sites, start)), middle)

        def add_weights(block: Any, t: Any) -> None:
            z = lanes.call("maxnum", lanes.dot([builder.fneg(t)], [t], top), FLOATS(None))
            outer = lanes.dot([b], [t], a)
            root = builder.fmul(z, lanes.dot([lanes.dot([d, e], [t, z], c)], [z], outer))
            weights = builder.fptosi(lanes.dot([root], [root], FLOATS([0.5] * BLOCK)), INTS)
            lanes.add_to(field, block, builder.mul(weights, lanes.spread(amount)))
            if spins is not None:
                colours = builder.sext(
                    builder.load(lanes.pointer(spins, block, BYTES), align=1), INTS
                )
                lanes.add_to(total, word(0), builder.mul(weights, colours))

        with builder.if_else(builder.fptoui(profile[0], ir.IntType(1))) as branches:
            for branch, offset in zip(branches, (from_dots, from_chords), strict=True):
                with branch, lanes.loop(count) as index:
                    chunk = builder.add(first, index)
                    mask = builder.and_(lanes.item(masks, chunk, lane, WORDS), builder.load(kept))
                    builder.store(word(-1), kept)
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
    """A bit for each site of the block that is on the lawn with a field below the first limit, or
    off it with a field above the second."""

    def emit(lanes: Lanes, builder: Any, *arguments: Any) -> Any:
        spins, fields, block, limits = arguments
        colours = builder.load(lanes.pointer(spins, block, BYTES), align=1)
        felt = builder.load(lanes.pointer(fields, block, INTS), align=4)
        below, above = lanes.spread_each(limits)
        compare = builder.icmp_signed
        on = builder.and_(compare(">", colours, BYTES(None)), compare("<", felt, below))
        off = builder.and_(compare("<", colours, BYTES(None)), compare(">", felt, above))
        return lanes.bits(builder.or_(on, off))

    return types.uint64(spins, fields, types.int64, types.UniTuple(types.int32, 2)), emitting(emit)
