"""Readers for the lists that job keys, flags and filters share: jumps, setups, grids and so on.

Each reader takes text from a file or a flag, or whatever Python was given, as one value or a list.
It returns the converted values, or raises InputError. docs/jobs.md lists the spellings.

A jump is an angle θ, or a mix of weighted angles such as "0.7@0.2pi + 0.3@0.4pi". A setup is the
rules that a lawn must obey, and an area is its share of the sphere. A kernel is either a jitter,
which is a real spread in θ, or the smoothing of the jump on a grid.

A lawn is the region of the sphere on which the grasshopper must land. `value` is always a key's
whole value, and `item` is one member of its list. `plain_value` turns arrays, tuples and the like
into plain lists and numbers.

A grid is a set of sites on the sphere, and a filter chooses among stored results.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from hopper_mpi.grids.catalogue import GridRule, parse_grid
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.jitter_table import read_jitter_table
from hopper_mpi.model.areas import checked_area
from hopper_mpi.model.jitter import Table, TableName
from hopper_mpi.model.jump import (
    Jump,
    is_pairs,
    parse_jump,
    parse_weight,
    simple_fraction,
    simplest,
    to_jump,
)
from hopper_mpi.model.kernels import Kernel, parse_kernel
from hopper_mpi.model.problem import Setup, parse_setup
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.files import user_path
from hopper_mpi.support.spelling import (
    MAX_SEED,
    SEPARATOR,
    parse_angle,
    parse_number,
    parse_whole,
    plain_value,
    radians,
    read_list,
    refuse_decimal_comma,
    stepped_range,
)

#: The most searches in a job, and values in a list, so that a mistyped range is refused quickly.
MAX_POINTS = 100_000
#: The random seed of a job that gives none.
DEFAULT_SEED = 1
T = TypeVar("T")
#: Splits a list of grids only before a grid's name, or at the end. A comma may also stand in a
#: file's name, or between thousands.
_BEFORE_A_GRID = re.compile(r"(?i)[,;\s]+(?=(?:paper|auto)\s*(?:[,;]|$)|[a-z][-\w]+\s?:)|[,;]\s*$")
#: Splits a list of kernels only before a kernel's name, since a table's path may hold commas.
_BEFORE_A_KERNEL = re.compile(
    r"(?i)[,;\s]+(?=(?:table|gaussian)\s*:|(?:cosine|cell_\w+)\s*(?:[,;]|$))"
)
#: Matches "table:PATH", and captures the path.
_TABLE = re.compile(r"(?is)table\s*:\s*(.+?)[,;]?")
#: Matches a range of whole numbers as Slurm's --array writes it: 1-4, or 1-7:2 with a step.
_SPAN = re.compile(r"(?<!\d)(\d+)\s*[-\u2013]\s*(\d+)(?::(\d+))?")
#: Matches a number such as 1,000. Read as a list, it would give two numbers that nobody meant.
_THOUSANDS = re.compile(r"(?<!\d)[1-9]\d{0,2},0\d\d(?!\d)")
#: A separator that never matches, for text that must stay whole.
_NOTHING = re.compile(r"(?!)")
#: The message for a list of angles that exceeds `MAX_POINTS`.
_TOO_MANY = f"That is over the limit of {MAX_POINTS:,} angles. Split the job."


def items(value: Any) -> list:
    """Return the members of a list, or one value as a list of one. Refuse [] and None."""
    if (value := plain_value(value)) == []:
        raise InputError("The list has no value. Give at least one.")
    members = value if isinstance(value, list) else [value]
    if any(member is None for member in members):
        raise InputError("A value is empty, null or None. Give it, or leave it out.")
    return members


def texts(value: Any) -> list[str]:
    """Return the members of a list that are text.

    Only those need checks of their spelling, such as for a decimal comma.
    """
    return [item for item in items(value) if isinstance(item, str)]


def text_of(item: Any) -> str:
    """Return a single value as text, and refuse a list or a mapping."""
    if isinstance(item, list | Mapping):
        raise InputError("Expected a single value here, not a list or a mapping.")
    return os.fspath(item) if isinstance(item, os.PathLike) else str(item).strip()


def check_keys(mapping: Mapping, known: Collection[str]) -> None:
    """Refuse any key that is not in `known`, and suggest what may have been meant."""
    for name in mapping:
        if name not in known:
            raise InputError(f"Unknown key {name!r}. {suggestion(str(name), known)}")


def several(convert: Callable[[str], T], value: Any) -> tuple[T, ...]:
    """Split each member's text into values, `convert` each, and return the distinct ones."""
    found = (member for item in items(value) for member in read_list(text_of(item), convert))
    return tuple(dict.fromkeys(found))


def _angle(value: Any) -> Fraction:
    """Return an angle as an exact multiple of π. A number from Python is in radians."""
    if isinstance(value, int | float):
        return simple_fraction(to_jump(value).theta / math.pi)
    return parse_angle(text_of(value))


def _range(given: Mapping | str, read: Callable[[Any], Fraction], example: str) -> list[Fraction]:
    """Return the values of {start, stop, step}, {start, stop, num} or "START:STOP:STEP".

    The stop is included. `read` converts one number to an exact fraction, so that steps do not
    accumulate rounding. `example` is a range for messages to show.
    """
    names = ("start", "stop", "step", "num")
    if isinstance(given, str):
        if given.count(":") != 2:
            raise InputError(f"{given!r} is not a range. Write it as {example}.")
        given = dict(zip(names, given.split(":"), strict=False))
    check_keys(given, names)
    given = {name: value for name, value in given.items() if value is not None}
    if len(given) != 3 or not {"start", "stop"} <= set(given):
        fields = ", ".join(map("{}: {}".format, names, example.split(":")))
        raise InputError(f"Write a range as {{{fields}}}, or with 'num: 31' in place of the step.")
    start, stop = read(given["start"]), read(given["stop"])
    if "step" in given:
        return stepped_range(start, stop, read(given["step"]), MAX_POINTS)
    steps = parse_whole(text_of(given["num"]), 1, MAX_POINTS) - 1
    if not steps or stop == start:
        return [start]
    return stepped_range(start, stop, (stop - start) / steps, MAX_POINTS)


def _jump_or_range(given: Mapping | str) -> list[Jump]:
    """Return the one jump that `given` spells, or a jump for each angle of its range."""
    if isinstance(given, str) and ":" not in given:
        return [parse_jump(given.removeprefix("'"))]  # which our CSV puts before a minus sign
    return [Jump.at(radians(angle)) for angle in _range(given, _angle, "0.1pi:0.4pi:0.01pi")]


def _jumps_in(item: Any) -> list[Jump]:
    """Return the jumps in one member of a list: a range, a number, a mix, or text with several."""
    if isinstance(item, Mapping) and item.keys() & {"start", "stop", "step", "num"}:
        return _jump_or_range(item)
    if isinstance(item, list) and not is_pairs(item):
        raise InputError("Expected a single value here, not a list in a list.")
    if not isinstance(item, str):
        return [to_jump(item)]
    # Refuse a huge list before parsing it. Each unit marks an angle, but those of a mix (after @)
    # are no jumps of their own.
    if len(re.findall("(?i)pi|π|deg|°|rad", item)) - item.count("@") > MAX_POINTS:
        raise InputError(_TOO_MANY)
    refuse_decimal_comma(item)
    found: list[Jump] = []

    def add(text: str) -> None:
        """Append the jumps that `text` spells, unless the list is already over the limit."""
        if len(found) <= MAX_POINTS:
            found.extend(_jump_or_range(text))

    read_list(item, add)
    return found


def jumps(value: Any) -> tuple[Jump, ...]:
    """Read jumps, and return the distinct ones in order of angle, with mixes last.

    Of two that print alike, the one with the simpler angle is kept. This reads the key `theta`. One
    list of (angle, weight) pairs is a single mix.
    """
    value = plain_value(value)
    if len(given := [value] if is_pairs(value) else items(value)) > MAX_POINTS:
        raise InputError(_TOO_MANY)
    found: list[Jump] = []
    for item in given:
        found += _jumps_in(item)
        if len(found) > MAX_POINTS:
            raise InputError(_TOO_MANY)
    distinct: dict[str, Jump] = {}
    for jump in found:
        twin = distinct.setdefault(name := str(jump), jump)
        distinct[name] = jump if twin == jump else simplest(twin, jump)
    return tuple(sorted(distinct.values(), key=lambda jump: (jump.is_mix, jump.terms)))


def setups(value: Any) -> tuple[Setup, ...]:
    """Read the distinct setups, from antipodal, two_lawn and non_antipodal."""
    return several(parse_setup, value)


def grids(value: Any, convert: Callable[[str], str] = parse_grid) -> tuple[GridRule, ...]:
    """Read grids, and return the distinct ones as names or `Grid` objects, in the given order.

    A path becomes "file:PATH". `convert` checks and normalises each name.
    """
    found: list[GridRule] = []
    for item in items(value):
        if isinstance(item, Grid):
            found.append(item)
        elif isinstance(item, os.PathLike):
            found.append(f"file:{os.fspath(item)}")
        else:
            found += read_list(text_of(item), convert, _BEFORE_A_GRID)
    return tuple(dict.fromkeys(found))


def is_jitter_table(value: Any) -> bool:
    """Return whether a value from Python is a tuple of two sequences: (offsets, densities).

    Such a pair is one kernel, and must not be read as a list of two.
    """
    if not (isinstance(value, tuple) and len(value) == 2):
        return False
    columns = plain_value(value)
    return all(isinstance(c, list) and all(isinstance(x, Real) for x in c) for c in columns)


def _kernels_in(item: Any, read_table: Callable[[str], T]) -> list[Kernel | T]:
    """Return the kernels in one member of a list. `read_table` gets the PATH of "table:PATH"."""
    if isinstance(item, TableName):
        return [item.table]
    if is_jitter_table(item):
        return [Table.of(*plain_value(item))]
    if not isinstance(item, str) and isinstance(item, Iterable | Real):
        raise InputError(
            "A kernel is text, such as gaussian:0.02rad or table:jitter.csv. In Python, a table "
            "is a tuple: (offsets, densities)."
        )
    found: list[Kernel | T] = []
    for part in filter(str.strip, _BEFORE_A_KERNEL.split(text_of(item))):
        if table := _TABLE.fullmatch(part.strip()):
            found.append(read_table(table[1]))
        else:
            refuse_decimal_comma(part)
            found += read_list(part, parse_kernel)
    return found or [parse_kernel("")]


def kernel_items(value: Any) -> list:
    """Return the members of a list of kernels. Unlike `items`, keep a table's tuple whole."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    members = list(value) if is_list and not is_jitter_table(value) else [value]
    items(members)
    return members


def _table_at(text: str) -> Table:
    """Read the table of jitter in the file whose path is `text`."""
    return read_jitter_table(user_path(text))


def kernels(value: Any) -> tuple[Kernel, ...]:
    """Read kernels, with any tables from their files, and return the distinct ones."""
    found = (kernel for item in kernel_items(value) for kernel in _kernels_in(item, _table_at))
    return tuple(dict.fromkeys(found))


def kernel_names(value: Any) -> tuple[str, ...]:
    """Read kernels for a filter, and return the names by which results show them.

    A table may be given by its file, or by the 12 hexadecimal digits of its name.
    """

    def name_of(text: str) -> str:
        """Return the name "table:DIGITS" for a table's digits or its path."""
        is_name = re.fullmatch("[0-9a-f]{12}", text) and not Path(text).exists()
        return f"table:{text}" if is_name else str(_table_at(text))

    return tuple(str(k) for item in kernel_items(value) for k in _kernels_in(item, name_of))


def _numbers(value: Any, read: Callable[[str], Fraction], example: str) -> list[Fraction]:
    """Read a list whose members are numbers or ranges. It keeps its order and its repeats.

    `read` converts one number, and `example` is a range for messages to show.
    """
    found: list[Fraction] = []

    def add(given: Mapping | str) -> None:
        """Append one number or a range's values, unless the list is already over the limit."""
        if len(found) > MAX_POINTS:
            return
        if isinstance(given, str) and ":" not in given:
            found.append(read(given))
        else:
            found.extend(_range(given, lambda end: read(text_of(end)), example))

    for item in items(value):
        if isinstance(item, Mapping):
            add(item)
        else:
            read_list(text_of(item), add)
    if len(found) > MAX_POINTS:
        raise InputError(f"That is over the limit of {MAX_POINTS:,} values. Split the job.")
    return found


def _decimals(value: Any, read: Callable[[str], float], example: str) -> list[float]:
    """Read numbers and ranges that may have a decimal mark.

    `read` converts one number, and `example` is a range for messages to show. Each goes through its
    decimal text, so that steps such as 0.1 add up exactly.
    """
    for text in texts(value):
        refuse_decimal_comma(text)
    return list(map(float, _numbers(value, lambda text: Fraction(str(read(text))), example)))


def _wholes(value: Any, least: int, most: int) -> tuple[int, ...]:
    """Read distinct whole numbers from `least` to `most`, and ranges such as 1-4 or 1:7:2."""
    for text in texts(value):
        if found := _THOUSANDS.search(text):
            raise InputError(
                f"{found[0]} is ambiguous. For one number, leave out the comma. "
                "For two, put a space after it."
            )
    # Rewrite 1-4 as 1:4:1, where the step is 1 unless one is given.
    ranges = [
        _SPAN.sub(lambda span: ":".join(span.groups("1")), item) if isinstance(item, str) else item
        for item in items(value)
    ]
    numbers = _numbers(ranges, lambda text: Fraction(parse_whole(text, least, most)), "1:7:2")
    if any(number.denominator != 1 for number in numbers):
        raise InputError("The range has values that are not whole. Give it a step in place of num.")
    return tuple(dict.fromkeys(map(int, numbers)))


def temperatures(value: Any) -> list[float]:
    """Read temperatures and ranges of them. Unlike other lists, this one keeps its repeats."""
    return _decimals(value, parse_number, "0.1:0.5:0.1")


def _area(text: str) -> float:
    """Read a share such as 0.25, 1/4 or 25%."""
    return parse_weight(text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def areas(value: Any) -> tuple[float, ...]:
    """Read shares of the sphere and ranges of them, and return the distinct ones, ascending."""
    return tuple(sorted(set(map(checked_area, _decimals(value, _area, "0.1:0.4:0.05")))))


def symmetries(value: Any) -> tuple[int, ...]:
    """Read the orders k of k-fold symmetries about the z axis. 1 means none.

    The filter `symmetry` uses this, to choose results whose lawns were held to one.
    """
    return _wholes(value, 1, 1000)


def checked_seed(given: Any) -> int:
    """Return one seed from Python, if a results file can store it. None gives the default."""
    seed = DEFAULT_SEED if given is None else plain_value(given)
    if not isinstance(seed, int) or not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed must be a whole number from 0 to {MAX_SEED:,}, not {seed!r}.")
    return seed


def seeds(value: Any) -> tuple[int, ...]:
    """Read distinct random seeds, and ranges of them such as 1-4."""
    return _wholes(value, 0, MAX_SEED)


def paths(value: Any) -> tuple[Path, ...]:
    """Read the paths of existing files. Text that names one is not split at its commas.

    This reads the key `starts`, which names results files to take starting lawns from.
    """

    def existing(text: str) -> Path:
        """Return the path that `text` spells, or refuse it if nothing is there."""
        if not (path := user_path(text)).exists():
            raise InputError(
                f"There is no file at {path}. Check the path; "
                f"relative ones start from {Path.cwd()}."
            )
        return path

    def read(text: str) -> list[Path]:
        """Return the one existing path that `text` is, or else the several that it lists."""
        return read_list(text, existing, _NOTHING if user_path(text).exists() else SEPARATOR)

    return tuple(dict.fromkeys(path for item in items(value) for path in read(text_of(item))))
