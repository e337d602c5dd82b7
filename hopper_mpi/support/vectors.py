"""Tools for writing numba intrinsics that treat a block of 16 values in one SIMD instruction.

The search for nearby sites, the Monte Carlo sweeps and other inner loops are built from them. A
*vector* holds BLOCK numbers, one in each *lane*. The methods of `Lanes` run at compile time: they
take and return LLVM values, and emit the instructions that will compute those values.

The code uses LLVM's portable vector types, which it lowers to AVX-512, AVX2, SSE or NEON as the CPU
allows. Nothing here checks bounds.

An `@intrinsic` function gets numba's typing context, as `_`, and its arguments' types. It returns
its signature and a code generator.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic

#: The number of lanes, and so of sites in a block: 16 numbers of 32 bits fill the widest register.
BLOCK = 16
#: LLVM's type for a vector of float32.
FLOATS = ir.VectorType(ir.FloatType(), BLOCK)
#: LLVM's type for a vector of 8-bit integers.
BYTES = ir.VectorType(ir.IntType(8), BLOCK)
#: LLVM's type for a vector of 16-bit integers.
SHORTS = ir.VectorType(ir.IntType(16), BLOCK)
#: LLVM's type for a vector of 32-bit integers.
INTS = ir.VectorType(ir.IntType(32), BLOCK)
#: LLVM's type for a vector of 64-bit integers.
WORDS = ir.VectorType(ir.IntType(64), BLOCK)


def has_wide_vectors() -> bool:
    """Return whether numba compiles for AVX-512, where one register holds a whole block.

    A kernel can then keep more sums in registers at once.
    """
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return "+avx512f" in features


class Lanes:
    """An emitter of vector code, through llvmlite's IR `builder`.

    An `array` is the address of contiguous data, as `emitting` gives it. An argument named `vector`
    or `kind` is an LLVM type, such as FLOATS.
    """

    #: LLVM's type for one 64-bit integer.
    WORD = WORDS.element

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def pointer(self, array: Any, row: Any, vector: Any) -> Any:
        """Return the address of `array[row]`, where each row is one value of the type `vector`."""
        return self.builder.gep(self.builder.bitcast(array, vector.as_pointer()), [row])

    def item(self, array: Any, row: Any, place: Any, vector: Any) -> Any:
        """Load the scalar `array[row, place]`, where each row is one value of the type `vector`.

        `row` and `place` are LLVM integers. Kernels use it to read one lane's entry of a table.
        """
        first = self.builder.bitcast(self.pointer(array, row, vector), vector.element.as_pointer())
        return self.builder.load(self.builder.gep(first, [place]))

    def spread(self, value: Any, count: int = BLOCK) -> Any:
        """Broadcast a scalar to a vector of `count` lanes."""
        vector, firsts = ir.VectorType(value.type, count), ir.VectorType(INTS.element, count)
        first = self.builder.insert_element(vector(None), value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, firsts(None))

    def spread_each(self, values: list[Any]) -> list[Any]:
        """Broadcast each scalar to a vector of its own.

        For example, it sets one point's x, y and z against a whole block of points.
        """
        return list(map(self.spread, values))

    def function(self, name: str, kind: Any) -> Any:
        """Return the LLVM function `name`, declaring it with the type `kind` if it is new."""
        module = self.builder.module
        return module.globals.get(name) or ir.Function(module, kind, name)

    def variable(self, value: Any) -> Any:
        """Make a variable on the stack that starts with `value`, and return its address.

        It holds a running sum across the turns of a `loop`. It is allocated in the entry block, so
        that LLVM can keep it in a register.
        """
        with self.builder.goto_entry_block():
            address = self.builder.alloca(value.type)
        self.builder.store(value, address)
        return address

    @contextlib.contextmanager
    def _until(self, first: Any, last: Any, step: Callable[[Any], Any]) -> Iterator[Any]:
        """Emit `x = first; while x != last: body; x = step(x)`, and yield x.

        The body is whatever is emitted inside the `with` block.
        """
        builder, before = self.builder, self.builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        value = builder.phi(first.type)
        builder.cbranch(builder.icmp_unsigned("!=", value, last), body, after)
        builder.position_at_end(body)
        yield value
        value.add_incoming(first, before)
        value.add_incoming(step(value), builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    def loop(self, count: Any) -> contextlib.AbstractContextManager[Any]:
        """Emit a loop over range(count) around a `with` block, which gets the index.

        `count` must not be negative.
        """
        add = self.builder.add
        one = count.type(1)
        return self._until(count.type(0), count, lambda index: add(index, one, flags=["nsw"]))

    @contextlib.contextmanager
    def each_bit(self, word: Any) -> Iterator[Any]:
        """Emit a loop over the set bits of `word`, from the lowest, and yield each position.

        Kernels use it to visit only the lanes that passed a test, as packed by `bits`.
        """
        builder = self.builder
        one = word.type(1)
        bits = self._until(word, word.type(0), lambda x: builder.and_(x, builder.sub(x, one)))
        with bits as left:
            yield builder.cttz(left, ir.IntType(1)(1))

    def call(self, name: str, *values: Any) -> Any:
        """Apply the LLVM intrinsic `name`, such as "fabs", lane by lane to vectors of one type."""
        vector = values[0].type
        name = f"llvm.{name}.v{BLOCK}{vector.element.intrinsic_name}"
        function = self.function(name, ir.FunctionType(vector, [vector] * len(values)))
        return self.builder.call(function, values)

    def rows(self, array: Any, index: Any, count: int, kind: Any = FLOATS) -> list[Any]:
        """Load `array[index]` as `count` vectors, from an array of shape (items, count, BLOCK)."""
        first = self.builder.mul(index, index.type(count))
        places = (self.builder.add(first, index.type(row)) for row in range(count))
        return [self.builder.load(self.pointer(array, row, kind), align=4) for row in places]

    def dot(self, ones: list[Any], others: list[Any], total: Any = None) -> Any:
        """Return total + Σ_k ones[k] · others[k] in each lane, where a `total` of None is 0.

        `ones` and `others` are lists of float vectors, such as [x, y, z].
        """
        total = total or ones[0].type(None)
        for one, other in zip(ones, others, strict=True):
            total = self.call("fmuladd", one, other, total)
        return total

    def extreme(self, name: str, values: Any) -> Any:
        """Return the minimum ("fmin") or maximum ("fmax") of a float32 vector, in every lane.

        No lane may hold NaN. Kernels use it to bound a quantity over a whole block.
        """
        kind = ir.FunctionType(FLOATS.element, [FLOATS])
        name = f"reduce.{name}.v{BLOCK}f32"
        function = self.function(f"llvm.vector.{name}", kind)
        return self.spread(self.builder.call(function, [values], fastmath=["nnan"]))

    def squared_chords(self, ones: list[Any], others: list[Any]) -> Any:
        """Return the squared distance in each lane, between points given as [x, y, z] vectors."""
        steps = list(map(self.builder.fsub, ones, others))
        return self.dot(steps, steps)

    def sum(self, values: Any) -> Any:
        """Return the scalar sum of the lanes of an int32 vector.

        It finishes a total that was accumulated lane by lane.
        """
        kind = ir.FunctionType(INTS.element, [INTS])
        return self.builder.call(
            self.function(f"llvm.vector.reduce.add.v{BLOCK}i32", kind), [values]
        )

    def bits(self, truths: Any) -> Any:
        """Pack a vector of booleans into a 64-bit integer, with lane k in bit k.

        A loop can then visit only the lanes that are true.
        """
        return self.builder.zext(self.builder.bitcast(truths, ir.IntType(BLOCK)), WORDS.element)

    def add_to(self, array: Any, row: Any, change: Any) -> None:
        """Add the integer vector `change` to `array[row]`, in place.

        A spin flip updates the fields of a block of sites with this.
        """
        address = self.pointer(array, row, change.type)
        total = self.builder.add(self.builder.load(address, align=4), change)
        self.builder.store(total, address, align=4)


def emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `emit(lanes, builder, *arguments)` as the code generator that a numba intrinsic needs.

    `emit` gets the intrinsic's arguments: an array as the address of its data, and a tuple as a
    list of its members.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the intrinsic's code. numba passes its arguments' types and LLVM `values`."""

        def unpacked(kind: Any, value: Any) -> Any:
            """Return `value`, whose numba type is `kind`, in the form that `emit` takes."""
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.BaseTuple):
                return [builder.extract_value(value, n) for n in range(len(kind))]
            return None if kind == types.none else value

        return emit(Lanes(builder), builder, *map(unpacked, signature.args, values))

    return generate


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """Return the position, from 0, of the lowest set bit of a uint64, which must not be zero.

    Loops use it to walk through a mask of lanes.
    """
    emit = emitting(lambda _, builder, word: builder.cttz(word, ir.IntType(1)(1)))
    return types.uint64(types.uint64), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    """Return the number of set bits in an integer, as an integer of the same type.

    It counts the members of a mask in one instruction.
    """
    return word(word), emitting(lambda _, builder, word: builder.ctpop(word))
