"""A job file as YAML nodes. Values stay text with line numbers, for the schema to convert."""

import contextlib
import re
from collections.abc import Collection, Iterator

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from hopper_mpi.support.errors import InputError, suggestion

MAX_NESTING = 16
_TOO_DEEP = f"Lists are nested past the limit of {MAX_NESTING} levels. Write one flat list."
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class LineError(InputError):
    """An InputError that already says where it is."""


@contextlib.contextmanager
def at(node: Node | None) -> Iterator[None]:
    """Give any InputError the line of this node."""
    try:
        yield
    except LineError:
        raise
    except InputError as error:
        if node is None or node.start_mark is None:  # it came from the command line
            raise
        raise LineError(f"line {node.start_mark.line + 1}: {error}") from None


def parse(text: str) -> Node:
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(4), text)
    try:
        depth = 0
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_NESTING and event.start_mark:
                raise LineError(f"line {event.start_mark.line + 1}: {_TOO_DEEP}")
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        place = f"line {mark.line + 1 if mark else 1}"
        if "nesting" in problem:  # the parser reads ahead, and may meet its own limit first
            raise LineError(f"{place}: {_TOO_DEEP}") from None
        raise LineError(
            f"{place}: This is not valid YAML: {problem}. Check the "
            "brackets and indents. A key's colon needs a space after it; a grid's must have none."
        ) from None
    if root is None:
        raise LineError("line 1: The job is empty. It needs at least a line like 'theta: 0.29pi'.")
    return root


def mapping(node: Node, keys: Collection[str]) -> dict[str, Node]:
    with at(node):
        if not isinstance(node, MappingNode):
            raise InputError("Expected lines like 'theta: 0.29pi', with a space after the colon.")
    found: dict[str, Node] = {}
    lines: dict[str, int] = {}
    for key, value in node.value:
        with at(key):
            name = scalar(key)
            if name not in keys:
                raise InputError(f"Unknown key {name!r}. {suggestion(name, keys)}")
            if name in found:
                raise InputError(f"The key {name!r} repeats line {lines[name]}. Keep only one.")
            if not value.value:
                raise InputError(f"The key {name!r} has no value. Give one, or remove the line.")
        found[name], lines[name] = value, key.start_mark.line + 1
    return found


def scalar(node: Node) -> str:
    with at(node):
        if not isinstance(node, ScalarNode):
            raise InputError("Expected a single value here, not a list or a mapping.")
    return node.value.strip()


def items(node: Node) -> list[Node]:
    """The members of a list. One value is a list of one."""
    with at(node):
        if isinstance(node, SequenceNode) and not node.value:
            raise InputError("The list is empty. Give at least one value.")
    return node.value if isinstance(node, SequenceNode) else [node]
