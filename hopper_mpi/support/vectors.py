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
    """Emits vector code for one call of a numba intrinsic, whose arguments go by their numbers."""

    WORD = WORDS.element

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context = context
        self.builder = builder
        self.types = signature.args
        self.arguments = arguments

    def pointer(self, array: int, row: Any, vector: Any) -> Any:
        """The address of the row-th vector in an array."""
        view = self.context.make_array(self.types[array])
        data = view(self.context, self.builder, self.arguments[array]).data
        return self.builder.gep(self.builder.bitcast(data, vector.as_pointer()), [row])

    def item(self, array: int, row: Any, place: Any, vector: Any) -> Any:
        """One number of the row-th vector."""
        first = self.builder.bitcast(self.pointer(array, row, vector), vector.element.as_pointer())
        return self.builder.load(self.builder.gep(first, [place]))

    def spread(self, value: Any, count: int = BLOCK) -> Any:
        vector, firsts = ir.VectorType(value.type, count), ir.VectorType(INTS.element, count)
        first = self.builder.insert_element(vector(None), value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, firsts(None))

    def members(self, argument: int) -> list[Any]:
        values = self.arguments[argument]
        count = len(self.types[argument])
        return [self.builder.extract_value(values, n) for n in range(count)]

    def unpack(self, argument: int) -> list[Any]:
        """Each member of a tuple, in all lanes."""
        return [self.spread(member) for member in self.members(argument)]

    def function(self, name: str, kind: Any) -> Any:
        module = self.builder.module
        return module.globals.get(name) or ir.Function(module, kind, name)

    def variable(self, value: Any, count: int = 1) -> Any:
        """Room on the stack for so many values like this one, which is stored as the first."""
        with self.builder.goto_entry_block():
            address = self.builder.alloca(value.type, count)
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
        with self._until(
            word, word.type(0), lambda x: builder.and_(x, builder.sub(x, one))
        ) as left:
            yield builder.cttz(left, ir.IntType(1)(1))

    def call(self, name: str, *values: Any) -> Any:
        vector = values[0].type
        name = f"llvm.{name}.v{BLOCK}{vector.element.intrinsic_name}"
        function = self.function(name, ir.FunctionType(vector, [vector] * len(values)))
        return self.builder.call(function, values)

    def rows(self, array: int, index: Any, count: int, kind: Any = FLOATS) -> list[Any]:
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

    def hump(self, t: Any, top: Any) -> Any:
        """top − t², or 0 where that is negative."""
        value = self.call("fmuladd", self.builder.fneg(t), t, top)
        return self.call("maxnum", value, t.type(None))

    def sum(self, values: Any) -> Any:
        """The sum of all lanes, always in the same order."""
        add = self.builder.add if values.type == INTS else self.builder.fadd
        width = BLOCK
        while width := width // 2:
            turned = INTS([n ^ width for n in range(BLOCK)])
            values = add(values, self.builder.shuffle_vector(values, values, turned))
        return self.builder.extract_element(values, INTS.element(0))

    def bits(self, truths: Any) -> Any:
        """A word with a bit for each lane."""
        return self.builder.zext(self.builder.bitcast(truths, ir.IntType(BLOCK)), WORDS.element)

    def add_to(self, array: int, row: Any, change: Any) -> None:
        address = self.pointer(array, row, change.type)
        total = self.builder.add(self.builder.load(address, align=4), change)
        self.builder.store(total, address, align=4)


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return word(word), emit
