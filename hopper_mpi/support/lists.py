"""Several values in one piece of text. Every flag, job key and filter reads its lists here."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from hopper_mpi.support.errors import InputError

T = TypeVar("T")
SEPARATOR = re.compile(r"[,;]")
#: A whole number, a comma and more digits, as in 0,5. Neither pi/3,2pi/5 nor 0,0.5pi is one.
_DECIMAL_COMMA = re.compile(r"(?<![\w./])\d+,\d+(?![\d.])")


def refuse_decimal_comma(text: str) -> None:
    if found := _DECIMAL_COMMA.search(text):
        decimal, listed = found[0].replace(",", "."), found[0].replace(",", ", ")
        raise InputError(
            f"{text[:80]!r} is ambiguous. A point is the decimal mark, as in {decimal}. "
            f"For two values, put a space after the comma, as in {listed}."
        )


def read_list(
    text: str, convert: Callable[[str], T], separator: re.Pattern[str] = SEPARATOR
) -> list[T]:
    """Commas or semicolons separate values. So do spaces, where the words are no one value."""
    values: list[T] = []
    for part in [part.strip() for part in separator.split(text) if part.strip()] or [""]:
        try:
            values.append(convert(part))
        except InputError as error:
            try:
                values += [convert(word) for word in part.split() or [""]]
            except InputError:
                raise error from None
    return values


def only_one(values: Iterable[T], what: str) -> T:
    first, *others = dict.fromkeys(values)
    if others:
        raise InputError(
            f"Only one {what} can be used here, not {first} and {others[0]}. Give one."
        )
    return first


def plain_value(value: Any) -> Any:
    """With lists and Python's numbers in place of arrays. A quantity from astropy gives radians."""
    if hasattr(value, "unit") or hasattr(value, "units"):
        try:
            value = value.to_value("rad")
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"{str(value)[:60]} has a unit that cannot be read here. Give plain numbers: "
                "radians for an angle, or text such as '54deg'."
            ) from None
    if hasattr(value, "__array__"):
        value = value.__array__().tolist()
    if isinstance(value, Mapping):
        return {key: plain_value(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [plain_value(item) for item in value]
    return value
