"""Vector instructions that treat a block of sites at once.

They are written with LLVM's portable vector types, which it lowers to AVX-512, AVX2, SSE or NEON
as the CPU allows. Nothing here checks bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hopper_mpi.grids.blocks import BLOCK

DEGREE = 6
_FLOATS = ir.VectorType(ir.FloatType(), BLOCK)
_INTS = ir.VectorType(ir.IntType(32), BLOCK)
_SHORTS = ir.VectorType(ir.IntType(16), BLOCK)
_BYTES = ir.VectorType(ir.IntType(8), BLOCK)


class _Lanes:
    """Emits vector code for one call of an intrinsic."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder = context, builder
        self.types, self.arguments = signature.args, arguments

    def pointer(self, array: int, row: Any, vector: Any) -> Any:
        """The address of the row-th vector in the array that is argument number `array`."""
        view = self.context.make_array(self.types[array])
        data = view(self.context, self.builder, self.arguments[array]).data
        vectors = self.builder.bitcast(data, vector.as_pointer())
        return self.builder.gep(vectors, [row])

    def spread(self, value: Any, vector: Any = _FLOATS) -> Any:
        first = self.builder.insert_element(vector(None), value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, _INTS(None))

    def call(self, name: str, *values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
        name = f"llvm.{name}.v{BLOCK}f32"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, values)

    def unpack(self, argument: int) -> list[Any]:
        values = cgutils.unpack_tuple(self.builder, self.arguments[argument])
        return [self.spread(value) for value in values]

    def squared_chords(self) -> Any:
        """From the first three arguments: coordinates, a block's index, and a point."""
        block, total = self.arguments[1], _FLOATS(None)
        for axis, value in enumerate(self.unpack(2)):
            row = self.builder.add(self.builder.mul(block, block.type(3)), block.type(axis))
            sites = self.builder.load(self.pointer(0, row, _FLOATS), align=4)
            step = self.builder.fsub(sites, value)
            total = self.call("fmuladd", step, step, total)
        return total

    def accumulate(self, field: int, block: int, amount: int, weights: Any) -> None:
        address = self.pointer(field, self.arguments[block], _INTS)
        change = self.builder.mul(weights, self.spread(self.arguments[amount], _INTS))
        total = self.builder.add(self.builder.load(address, align=4), change)
        self.builder.store(total, address, align=4)


@intrinsic
def touches(_: Any, xyz: Any, block: Any, point: Any, squares: Any) -> Any:
    """Whether the squared chord from `point` to any site of the block lies between `squares`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder, signature, arguments)
        chords, (low, high) = lanes.squared_chords(), lanes.unpack(3)
        above, below = (
            builder.fcmp_ordered(">", chords, low),
            builder.fcmp_ordered("<", chords, high),
        )
        bits = builder.bitcast(builder.and_(above, below), ir.IntType(BLOCK))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(xyz, types.int64, point, squares), emit


@intrinsic
def add_computed(
    _: Any, xyz: Any, block: Any, point: Any, law: Any, field: Any, amount: Any
) -> Any:
    """Add `amount` times the weights from `point` to the block's fields.

    `law` holds the slope and intercept that map a chord onto [−1, 1], then the polynomial for the
    root of the weight there. Weights are rounded to integers, so that fields never drift.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _Lanes(context, builder, signature, arguments)
        slope, intercept, root, *powers = lanes.unpack(3)
        t = lanes.call("fmuladd", lanes.call("sqrt", lanes.squared_chords()), slope, intercept)
        for power in powers:
            root = lanes.call("fmuladd", root, t, power)
        weights = builder.fptosi(lanes.call("fmuladd", root, root, _FLOATS([0.5] * BLOCK)), _INTS)
        inside = builder.fcmp_ordered("<", lanes.call("fabs", t), _FLOATS([1.0] * BLOCK))
        lanes.accumulate(4, 1, 5, builder.select(inside, weights, _INTS(None)))

    return types.void(xyz, types.int64, point, law, field, types.int32), emit


@intrinsic
def add_stored(_: Any, table: Any, entry: Any, field: Any, block: Any, amount: Any) -> Any:
    """Add `amount` times one entry of an int16 table to the block's fields."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _Lanes(context, builder, signature, arguments)
        weights = builder.load(lanes.pointer(0, arguments[1], _SHORTS), align=2)
        lanes.accumulate(2, 3, 4, builder.sext(weights, _INTS))

    return types.void(table, types.int64, field, types.int64, types.int32), emit


@intrinsic
def movable(_: Any, spins: Any, fields: Any, block: Any, limits: Any) -> Any:
    """A bit for each site of the block that is on the lawn with a field below the first limit, or
    off it with a field above the second."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder, signature, arguments)
        own = builder.load(lanes.pointer(0, arguments[2], _BYTES), align=1)
        felt = builder.load(lanes.pointer(1, arguments[2], _INTS), align=4)
        limits = (lanes.spread(x, _INTS) for x in cgutils.unpack_tuple(builder, arguments[3]))
        on, off = (
            builder.and_(builder.icmp_signed(a, own, _BYTES(None)), builder.icmp_signed(b, felt, x))
            for a, b, x in zip("><", "<>", limits, strict=True)
        )
        bits = builder.bitcast(builder.or_(on, off), ir.IntType(BLOCK))
        return builder.zext(bits, ir.IntType(64))

    return types.uint64(spins, fields, types.int64, types.UniTuple(types.int32, 2)), emit


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), emit
