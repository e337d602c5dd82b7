"""Parsing a job file's YAML into plain lists and mappings, for `job.py`.

Every scalar stays text, for its key's reader to convert. So 1e6, 12:00:00 and `no` mean what a
physicist means by them, and not what YAML 1.1 does. Only YAML's null is converted, to None.

An `event` is one step of PyYAML's parser: a scalar, an alias (*name) of an earlier anchor (&name),
or the start or end of a list or a mapping. `depth` counts the lists and mappings around a value.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from hopper_mpi.support.errors import InputError

#: The most levels of lists and mappings. A job needs few, and the reader recurses on each.
MAX_NESTING = 16
#: The most values in one list, which is also the most points in a job.
MAX_LIST = 100_000
#: The message for a file that exceeds `MAX_NESTING`.
_TOO_DEEP = f"Lists are nested past the limit of {MAX_NESTING} levels. Write one flat list."
#: YAML's spellings of null, which count only without quotes.
_NULLS = ("", "~", "null", "Null", "NULL")


class Lines(dict[str, Any]):
    """A mapping whose attribute `lines` gives each key's line number, from 1, for messages."""

    def __init__(self) -> None:
        """Start with no keys, and no line numbers."""
        self.lines: dict[str, int] = {}


def _refuse(event: yaml.Event, cause: str) -> InputError:
    """Return an error that gives `cause` with the line of `event`."""
    return InputError(f"line {event.start_mark.line + 1 if event.start_mark else 1}: {cause}")


def _scalar(event: yaml.ScalarEvent) -> str | None:
    """Return the scalar's text, or None if it is YAML's null."""
    is_bare = not event.style and event.tag is None
    is_null = event.value in _NULLS if is_bare else event.tag == "tag:yaml.org,2002:null"
    return None if is_null else event.value


def _is_split_number(before: yaml.Event | None, event: yaml.Event) -> bool:
    """Return whether YAML has split a number such as 0,5 or 52,978 into these two events.

    The caller joins them again, so that the key's reader can decide what the comma means. `before`
    is the list's previous event, or None at its first item.
    """
    if not (isinstance(before, yaml.ScalarEvent) and isinstance(event, yaml.ScalarEvent)):
        return False
    is_adjacent = event.start_mark.index == before.end_mark.index + 1  # type: ignore[union-attr]
    return is_adjacent and before.value[-1:].isdecimal() and event.value[:1].isdecimal()


class _Reader:
    """Builds values from the parser's events, so that a limit is met before the rest is parsed.

    `yaml.compose` would first build the whole tree, which takes seconds for a file that is too big.
    """

    def __init__(self, events: Iterator[yaml.Event]) -> None:
        """Read from `events`. The value of each anchor is kept, for later aliases."""
        self._events = events
        self._anchors: dict[str | None, Any] = {}

    def value(self, event: yaml.Event, depth: int = 0) -> Any:
        """Return the value that starts at `event`, inside `depth` lists or mappings."""
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _refuse(event, f"*{event.anchor} names nothing above it. Write the value.")
            return self._anchors[event.anchor]
        if depth > MAX_NESTING:
            raise _refuse(event, _TOO_DEEP)
        assert isinstance(event, yaml.NodeEvent)
        if isinstance(event, yaml.ScalarEvent):
            self._anchors[event.anchor] = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            self._anchors[event.anchor] = self._list(depth + 1)
        else:
            self._anchors[event.anchor] = self._mapping(depth + 1)
        return self._anchors[event.anchor]

    def _list(self, depth: int) -> list:
        """Read the items of a list that has just opened, up to its end."""
        items = list[Any]()
        before = None
        count = 0
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if (count := count + 1) > MAX_LIST:
                raise _refuse(
                    event, f"That is over the limit of {MAX_LIST:,} values. Split the job."
                )
            if _is_split_number(before, event):
                items[-1] += f",{self.value(event, depth)}"
            else:
                items.append(self.value(event, depth))
            before = event
        return items

    def _mapping(self, depth: int) -> Lines:
        """Read the entries of a mapping that has just opened. Refuse a repeated key."""
        found = Lines()
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key := self.value(event, depth), str):
                raise _refuse(event, "A key must be a single word, not null, a list or a mapping.")
            if key in found:
                raise _refuse(
                    event, f"The key {key!r} repeats line {found.lines[key]}. Keep only one."
                )
            found[key] = self.value(next(self._events), depth)
            found.lines[key] = event.start_mark.line + 1 if event.start_mark else 1
        return found


def parse(text: str) -> Lines:
    """Return the keys and values of a job's text, or raise InputError with the line at fault.

    Tabs in indentation are accepted, though YAML forbids them.
    """
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(4), text)
    events = yaml.parse(text, yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader)
    try:
        starts = (event for event in events if isinstance(event, yaml.NodeEvent))
        documents = [_Reader(events).value(event) for event in starts]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        place = f"line {mark.line + 1 if mark else 1}"
        if "nesting" in problem:  # the parser reads ahead, and may meet its own limit first
            raise InputError(f"{place}: {_TOO_DEEP}") from None
        if mark and text[: mark.index + 1].endswith("${"):
            raise InputError(f'{place}: Inside brackets, write $NAME or "${{NAME}}".') from None
        raise InputError(
            f"{place}: This is not valid YAML: {problem}. Check the "
            "brackets and indents. A key's colon needs a space after it; a grid's must have none."
        ) from None
    if not (documents := list(filter(None, documents))):
        raise InputError("line 1: The job is empty. It needs at least a line like 'theta: 0.29pi'.")
    if len(documents) > 1:
        raise InputError("It holds several jobs, parted by ---. Give each a file of its own.")
    if not isinstance(documents[0], Lines):
        raise InputError(
            "line 1: Expected lines like 'theta: 0.29pi', with a space after the colon."
        )
    return documents[0]
