"""The lists that jobs, flags and filters share: jumps, setups, grids, kernels and seeds."""

import functools
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from hopper_mpi.grids.catalogue import parse_grid
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs.document import at, items, mapping, scalar
from hopper_mpi.model.jump import Jump, is_pairs, parse_jump, parse_weight, to_jump
from hopper_mpi.model.kernels import Kernel, parse_kernel
from hopper_mpi.model.setups import Setup, parse_setup
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import user_path
from hopper_mpi.support.lists import SEPARATOR, read_list, refuse_decimal_comma
from hopper_mpi.support.spelling import (
    angle_range,
    parse_angle,
    parse_number,
    parse_whole,
    radians,
)

MAX_POINTS = 100_000
T = TypeVar("T")
#: A comma may also stand in a file's name, or between thousands.
_BEFORE_A_GRID = re.compile(r"(?i)[,;\s]+(?=(?:paper|auto)\s*(?:[,;]|$)|[a-z][-\w]+\s?:)|[,;]\s*$")
_NOTHING = re.compile(r"(?!)")


def one(convert: Callable[[str], T], node: Node) -> T:
    with at(node):
        return convert(scalar(node))


def several(
    convert: Callable[[str], T], node: Node, separator: re.Pattern[str] = SEPARATOR
) -> tuple[T, ...]:
    read = functools.partial(read_list, convert=convert, separator=separator)
    return tuple(dict.fromkeys(value for item in items(node) for value in one(read, item)))


def _refuse_decimal_commas(node: Node) -> None:
    """Also where YAML has taken one for a separator, as in [0,5@pi/4]."""
    before = None
    for item in items(node):
        if isinstance(item, ScalarNode):
            text = item.value
            if before and item.start_mark and item.start_mark.index == before.end_mark.index + 1:
                text = f"{before.value},{text}"
            with at(item):
                refuse_decimal_comma(text)
        before = item if isinstance(item, ScalarNode) else None


def _range(node: Node) -> list[Fraction]:
    fields = mapping(node, ("start", "stop", "step", "num"))
    if len(fields) != 3 or not {"start", "stop"} <= set(fields):
        raise InputError(
            "Write a range as {start: 0.1pi, stop: 0.4pi, step: 0.01pi}, or with 'num: 31' in "
            "place of the step."
        )
    start, stop = (one(parse_angle, fields[name]) for name in ("start", "stop"))
    if "step" in fields:
        return angle_range(start, stop, one(parse_angle, fields["step"]), MAX_POINTS)
    steps = one(functools.partial(parse_whole, least=1, most=MAX_POINTS), fields["num"]) - 1
    step = (stop - start) / steps if steps and stop != start else Fraction(2)
    return angle_range(start, stop, step, MAX_POINTS)


def _mix(node: Node) -> Jump:
    terms = mapping(node, ("mix",))["mix"]
    if not isinstance(terms, MappingNode):
        raise InputError(
            "Write a mix as {mix: {0.2pi: 0.7, 0.4pi: 0.3}}, or 0.7@0.2pi + 0.3@0.4pi."
        )
    pairs = ((one(parse_angle, angle), one(parse_weight, weight)) for angle, weight in terms.value)
    return Jump.mixing((radians(angle), weight) for angle, weight in pairs)


def _jump_or_range(text: str) -> list[Jump]:
    """A flag has no braces, so its range is START:STOP:STEP."""
    if ":" not in text:
        return [parse_jump(text)]
    if len(parts := text.split(":")) != 3:
        raise InputError(f"{text!r} is not a range. Write it as 0.1pi:0.4pi:0.01pi.")
    start, stop, step = map(parse_angle, parts)
    return [Jump.at(radians(angle)) for angle in angle_range(start, stop, step, MAX_POINTS)]


def jumps(node: Node) -> tuple[Jump, ...]:
    found: list[Jump] = []
    _refuse_decimal_commas(node)
    for item in items(node):
        with at(item):
            if not isinstance(item, MappingNode):
                found += [jump for own in read_list(scalar(item), _jump_or_range) for jump in own]
            elif any(key.value == "mix" for key, _ in item.value):
                found.append(_mix(item))
            else:
                found += [Jump.at(radians(angle)) for angle in _range(item)]
            if len(found) > MAX_POINTS:
                raise InputError(f"That is over the limit of {MAX_POINTS:,} angles. Split the job.")
    distinct = {str(jump): jump for jump in reversed(found)}.values()
    return tuple(sorted(distinct, key=lambda jump: (jump.is_mix, jump.terms)))


def setups(node: Node) -> tuple[Setup, ...]:
    return several(parse_setup, node)


def grids(node: Node, convert: Callable[[str], str] = parse_grid) -> tuple[str, ...]:
    return several(convert, node, _BEFORE_A_GRID)


def kernels(node: Node) -> tuple[Kernel, ...]:
    _refuse_decimal_commas(node)
    return several(parse_kernel, node)


def numbers(node: Node) -> list[float]:
    """Unlike other lists, this one keeps its repeats."""
    _refuse_decimal_commas(node)
    read = functools.partial(read_list, convert=parse_number)
    return [value for item in items(node) for value in one(read, item)]


def _seed(text: str) -> int:
    if re.fullmatch(r"0\d\d", text):
        raise InputError(f"The seed {text} looks like part of a longer number. Leave out commas.")
    return parse_whole(text, 0, 2**63 - 1)


def seeds(node: Node) -> tuple[int, ...]:
    return several(_seed, node)


def paths(node: Node) -> tuple[Path, ...]:
    """A name that exists is one file, whatever it holds."""

    def existing(text: str) -> Path:
        if not (path := user_path(text)).exists():
            raise InputError(
                f"There is no file at {path}. Check the path; "
                f"relative ones start from {Path.cwd()}."
            )
        return path

    def read(text: str) -> list[Path]:
        return read_list(text, existing, _NOTHING if user_path(text).exists() else SEPARATOR)

    return tuple(dict.fromkeys(path for item in items(node) for path in one(read, item)))


def _angle_node(value: object) -> Node:
    """In Python, a number is radians."""
    if isinstance(value, str):
        return ScalarNode("", value)
    if isinstance(value, Mapping) and "start" in value:
        fields = ((k, to_node("num" if k == "num" else "theta", v)) for k, v in value.items())
        return MappingNode("", [(ScalarNode("", str(key)), own) for key, own in fields])
    jump = to_jump(value)
    if jump.is_mix:
        return ScalarNode("", jump.exact)
    return ScalarNode("", f"{jump.theta / math.pi:.17f}pi")


def to_node(key: str, value: object) -> Node:
    """A flag's words, or a Python value, as if a job file had held them under this key."""
    value = value.tolist() if hasattr(value, "tolist") else value
    is_single = isinstance(value, str | Mapping) or (key == "theta" and is_pairs(value))
    if isinstance(value, Iterable) and not is_single:
        return SequenceNode("", [to_node(key, item) for item in value])
    if key == "theta":
        return _angle_node(value)
    if isinstance(value, os.PathLike):
        text = os.fspath(value)
        return ScalarNode("", f"file:{text}" if key == "grid" else text)
    return ScalarNode("", value.name if isinstance(value, Grid) else str(value))
