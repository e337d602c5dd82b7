"""The vector instructions of a flip. Each treats a block of sites at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hopper_mpi.support.vectors import BLOCK, BYTES, FLOATS, INTS, SHORTS, WORDS, Lanes

DEGREE = 6


@intrinsic
def mark_crossings(
    _: Any, xyz: Any, block: Any, ball: Any, own: Any, circle: Any, masks: Any, bit: Any
) -> Any:
    """Set `bit` in the mask of each point whose circle may cross the block, which is in `ball`.

    `circle` holds the points' centre o, then the middle and the reach of the dot products on a
    circle. `own` holds each point's offset δ from o, and its length. For a site q of a ball with
    centre c and radius r, the dot product (o + δ)·q is within |δ|·r of o·q + δ·c.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes, index = Lanes(context, builder, signature, arguments), arguments[1].type
        (*centre, radius), (*origin, middle, reach) = lanes.unpack(2), lanes.unpack(4)
        *offsets, lengths = lanes.rows(3, index(0), 4)
        dots = lanes.dot(lanes.rows(0, arguments[1], 3), origin, builder.fneg(middle))
        least, most = (lanes.extreme(name, dots) for name in ("fmin", "fmax"))
        shifts, reach = lanes.dot(offsets, centre), lanes.call("fmuladd", lengths, radius, reach)
        crosses = builder.and_(
            builder.fcmp_ordered("<", builder.fadd(least, shifts), reach),
            builder.fcmp_ordered(">", builder.fadd(most, shifts), builder.fneg(reach)),
        )
        address = lanes.pointer(5, index(0), WORDS)
        bits = builder.select(crosses, lanes.spread(arguments[6]), WORDS(None))
        builder.store(builder.or_(builder.load(address, align=8), bits), address, align=8)

    return types.void(xyz, types.int64, ball, own, circle, masks, types.uint64), emit


@intrinsic
def add_computed(
    _: Any,
    xyz: Any,
    blocks: Any,
    mask: Any,
    point: Any,
    law: Any,
    field: Any,
    amount: Any,
    spins: Any,
) -> Any:
    """Add `amount` times the weights from `point` to the fields of the blocks that `mask` picks.

    `law` holds 1 if it goes by the dot product, or 0 if by the chord; the middle and the reach of
    that in the shell; then the polynomial for the root of the weight, in the offset from that
    middle. Weights are rounded to integers, so that fields never drift. Unless `spins` is None,
    return their weighted sum.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, word = Lanes(context, builder, signature, arguments), arguments[2].type
        (_, middle, reach, *powers), start = lanes.unpack(4), lanes.unpack(3)
        left, count = lanes.variable(arguments[2]), builder.ctpop(arguments[2])
        picked, offsets = (lanes.variable(kind(None), word.width) for kind in (word, FLOATS))
        total = lanes.variable(INTS(None))

        def from_dots(block: Any) -> Any:
            return lanes.dot(lanes.rows(0, block, 3), start, builder.fneg(middle))

        def from_chords(block: Any) -> Any:
            return builder.fsub(lanes.call("sqrt", lanes.squared_chords(block, start)), middle)

        # Loops with short chains of dependent steps are faster than one with a long chain.
        with builder.if_else(builder.fptoui(lanes.members(4)[0], ir.IntType(1))) as branches:
            for branch, offset in zip(branches, (from_dots, from_chords), strict=True):
                with branch, lanes.loop(count) as index:
                    bits = builder.load(left)
                    builder.store(builder.and_(bits, builder.sub(bits, word(1))), left)
                    slot = lanes.pointer(1, builder.cttz(bits, ir.IntType(1)(1)), INTS.element)
                    block = builder.zext(builder.load(slot), word)
                    builder.store(block, builder.gep(picked, [index]))
                    builder.store(lanes.clip(offset(block), reach), builder.gep(offsets, [index]))
        with lanes.loop(count) as index:
            block, t = (builder.load(builder.gep(one, [index])) for one in (picked, offsets))
            root = lanes.polynomial(powers, t)
            weights = builder.fptosi(lanes.call("fmuladd", root, root, FLOATS([0.5] * BLOCK)), INTS)
            lanes.add_to(5, block, builder.mul(weights, lanes.spread(arguments[6])))
            if spins != types.none:
                own = builder.sext(builder.load(lanes.pointer(7, block, BYTES), align=1), INTS)
                builder.store(builder.add(builder.load(total), builder.mul(weights, own)), total)
        return lanes.sum(builder.load(total))

    return types.int32(xyz, blocks, types.uint64, point, law, field, types.int32, spins), emit


@intrinsic
def add_stored(_: Any, table: Any, entry: Any, field: Any, block: Any, amount: Any) -> Any:
    """Add `amount` times one entry of an int16 table to the block's fields."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = Lanes(context, builder, signature, arguments)
        weights = builder.load(lanes.pointer(0, arguments[1], SHORTS), align=2)
        change = builder.mul(builder.sext(weights, INTS), lanes.spread(arguments[4]))
        lanes.add_to(2, arguments[3], change)

    return types.void(table, types.int64, field, types.int64, types.int32), emit


@intrinsic
def movable(_: Any, spins: Any, fields: Any, block: Any, limits: Any) -> Any:
    """A bit for each site of the block that is on the lawn with a field below the first limit, or
    off it with a field above the second."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = Lanes(context, builder, signature, arguments)
        own = builder.load(lanes.pointer(0, arguments[2], BYTES), align=1)
        felt = builder.load(lanes.pointer(1, arguments[2], INTS), align=4)
        limits = lanes.unpack(3)
        on, off = (
            builder.and_(builder.icmp_signed(a, own, BYTES(None)), builder.icmp_signed(b, felt, x))
            for a, b, x in zip("><", "<>", limits, strict=True)
        )
        return lanes.bits(builder.or_(on, off))

    return types.uint64(spins, fields, types.int64, types.UniTuple(types.int32, 2)), emit


@intrinsic
def differing(_: Any, spins: Any, others: Any, block: Any) -> Any:
    """A bit for each site of the block whose spins differ."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = Lanes(context, builder, signature, arguments)
        pair = (builder.load(lanes.pointer(n, arguments[2], BYTES), align=1) for n in (0, 1))
        return lanes.bits(builder.icmp_signed("!=", *pair))

    return types.uint64(spins, others, types.int64), emit
