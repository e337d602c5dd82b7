"""Emitting vector instructions that treat a block of sites at once.

They are written with LLVM's portable vector types, which it lowers to AVX-512, AVX2, SSE or NEON
as the CPU allows. Nothing here checks bounds.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic

#: The sites that one instruction treats: 16 numbers of 32 bits fill the widest register.
BLOCK = 16
FLOATS = ir.VectorType(ir.FloatType(), BLOCK)
BYTES, SHORTS, INTS, WORDS = (ir.VectorType(ir.IntType(n), BLOCK) for n in (8, 16, 32, 64))


def has_wide_vectors() -> bool:
    """Whether one register of the CPU that numba compiles for holds a whole block."""
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return "+avx512f" in features


class Lanes:
    """Emits vector code. An array is the address of its data, as `emitting` gives it."""

    WORD = WORDS.element

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def pointer(self, array: Any, row: Any, vector: Any) -> Any:
        """The address of the row-th vector in an array."""
        return self.builder.gep(self.builder.bitcast(array, vector.as_pointer()), [row])

    def item(self, array: Any, row: Any, place: Any, vector: Any) -> Any:
        """One number of the row-th vector."""
        first = self.builder.bitcast(self.pointer(array, row, vector), vector.element.as_pointer())
        return self.builder.load(self.builder.gep(first, [place]))

    def spread(self, value: Any, count: int = BLOCK) -> Any:
        """One number, in every lane."""
        vector, firsts = ir.VectorType(value.type, count), ir.VectorType(INTS.element, count)
        first = self.builder.insert_element(vector(None), value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, firsts(None))

    def spread_each(self, values: list[Any]) -> list[Any]:
        return list(map(self.spread, values))

    def function(self, name: str, kind: Any) -> Any:
        module = self.builder.module
        return module.globals.get(name) or ir.Function(module, kind, name)

    def variable(self, value: Any) -> Any:
        """The address of a variable that starts with this value."""
        with self.builder.goto_entry_block():
            address = self.builder.alloca(value.type)
        self.builder.store(value, address)
        return address

    @contextlib.contextmanager
    def _until(self, first: Any, last: Any, step: Callable[[Any], Any]) -> Iterator[Any]:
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
        """Yield the index, for the code that is emitted meanwhile. `count` is not negative."""
        add = self.builder.add
        one = count.type(1)
        return self._until(count.type(0), count, lambda index: add(index, one, flags=["nsw"]))

    @contextlib.contextmanager
    def each_bit(self, word: Any) -> Iterator[Any]:
        """Yield the place of each set bit, from the lowest, as `loop` yields its index."""
        builder = self.builder
        one = word.type(1)
        bits = self._until(word, word.type(0), lambda x: builder.and_(x, builder.sub(x, one)))
        with bits as left:
            yield builder.cttz(left, ir.IntType(1)(1))

    def call(self, name: str, *values: Any) -> Any:
        vector = values[0].type
        name = f"llvm.{name}.v{BLOCK}{vector.element.intrinsic_name}"
        function = self.function(name, ir.FunctionType(vector, [vector] * len(values)))
        return self.builder.call(function, values)

    def rows(self, array: Any, index: Any, count: int, kind: Any = FLOATS) -> list[Any]:
        """One item of an array whose shape is (items, count, BLOCK)."""
        first = self.builder.mul(index, index.type(count))
        places = (self.builder.add(first, index.type(row)) for row in range(count))
        return [self.builder.load(self.pointer(array, row, kind), align=4) for row in places]

    def dot(self, ones: list[Any], others: list[Any], total: Any = None) -> Any:
        total = total or ones[0].type(None)
        for one, other in zip(ones, others, strict=True):
            total = self.call("fmuladd", one, other, total)
        return total

    def extreme(self, name: str, values: Any) -> Any:
        """The "fmin" or the "fmax" of all lanes, in each."""
        kind = ir.FunctionType(FLOATS.element, [FLOATS])
        name = f"reduce.{name}.v{BLOCK}f32"
        function = self.function(f"llvm.vector.{name}", kind)
        return self.spread(self.builder.call(function, [values], fastmath=["nnan"]))

    def squared_chords(self, ones: list[Any], others: list[Any]) -> Any:
        steps = list(map(self.builder.fsub, ones, others))
        return self.dot(steps, steps)

    def sum(self, values: Any) -> Any:
        """The sum of the integers in all lanes."""
        kind = ir.FunctionType(INTS.element, [INTS])
        return self.builder.call(
            self.function(f"llvm.vector.reduce.add.v{BLOCK}i32", kind), [values]
        )

    def bits(self, truths: Any) -> Any:
        """A word with a bit for each lane."""
        return self.builder.zext(self.builder.bitcast(truths, ir.IntType(BLOCK)), WORDS.element)

    def add_to(self, array: Any, row: Any, change: Any) -> None:
        address = self.pointer(array, row, change.type)
        total = self.builder.add(self.builder.load(address, align=4), change)
        self.builder.store(total, address, align=4)


def emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    """The code generator of a numba intrinsic, from `emit(lanes, builder, *its arguments)`.

    An array arrives as the address of its data, and a tuple as a list of its members.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def unpacked(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.BaseTuple):
                return [builder.extract_value(value, n) for n in range(len(kind))]
            return None if kind == types.none else value

        return emit(Lanes(builder), builder, *map(unpacked, signature.args, values))

    return generate


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""
    emit = emitting(lambda _, builder, word: builder.cttz(word, ir.IntType(1)(1)))
    return types.uint64(types.uint64), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    return word(word), emitting(lambda _, builder, word: builder.ctpop(word))
