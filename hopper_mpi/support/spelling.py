"""Read angles, durations, numbers and lists of them, as people write them.

Job files, the command line and the Python API share these readers. Each raises InputError, with an
example of what to write, if it cannot read its text.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from hopper_mpi.support.errors import InputError

#: A decimal number with no sign. Its digits are limited, so that its exact fraction stays small.
_NUMBER = r"(?:[0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,2})?"
#: An angle with no spaces, whose value is size / under × unit × times / over, as in 2pi/5.
_ANGLE = re.compile(
    rf"\+?(?:(?P<size>{_NUMBER})(?:/(?P<under>{_NUMBER}))?\*?)?"
    rf"(?P<unit>pi|deg|rad)(?:\*(?P<times>{_NUMBER}))?(?:/(?P<over>{_NUMBER}))?"
)
#: Patterns for other spellings, each with the word that `_ANGLE` expects in its place.
_UNIT_WORDS = {
    "π|\\\\pi|(np|math)\\.pi": "pi",
    "°|º|degrees?": "deg",
    "radians?": "rad",
    "[×·]": "*",
}
#: Each unit of angle, as a multiple of π.
_UNITS = {"pi": Fraction(1), "deg": Fraction(1, 180), "rad": 1 / Fraction(math.pi)}
#: A pattern for each unit of time, with its length in seconds.
_SECONDS = {"d(ays?)?": 86400, "h(ours?|rs?)?": 3600, "m(in(ute)?s?)?": 60, "s(ec(ond)?s?)?": 1}
T = TypeVar("T")
#: The greatest random seed, since a results file stores seeds as 64-bit integers with a sign.
MAX_SEED = 2**63 - 1
#: What parts the values of a list.
SEPARATOR = re.compile(r"[,;]")
#: A whole number, a comma and more digits, as in 0,5. Neither pi/3,2pi/5 nor 0,0.5pi is one.
_DECIMAL_COMMA = re.compile(r"(?<![\w./])\d+,\d+(?![\d.])")


def parse_angle(text: str) -> Fraction:
    """Read an angle from 0 to π, such as "0.29pi" or "52deg", and return it over π.

    The result is an exact fraction, so that ranges of angles do not drift.
    """
    squeezed = re.sub(r"(?<![0-9])\s+|\s+(?![0-9])|[()]", "", text.lower())
    for pattern, word in _UNIT_WORDS.items():
        squeezed = re.sub(pattern, word, squeezed)
    if re.fullmatch(_NUMBER, squeezed):
        if Fraction(squeezed) == 0:
            return Fraction(0)
        raise InputError(
            f"The angle {text} has no unit. Write {squeezed}pi, {squeezed}rad or {squeezed}deg."
        )
    match = _ANGLE.fullmatch(squeezed)
    given = match.groupdict("1") if match else {}
    size, times, under, over = (
        Fraction(given.get(name, 1)) for name in ("size", "times", "under", "over")
    )
    if not match or under * over == 0 or (match["unit"] != "pi" and not match["size"]):
        raise InputError(
            f"{text!r} is not an angle from 0 to pi. Write 0.29pi, 0.29π, 0.29*pi, pi/3, 2pi/5, "
            "52deg or 0.91rad, with a point as the decimal mark."
        )
    angle = _UNITS[match["unit"]] * size * times / (under * over)
    if angle > 1 + Fraction(1, 10**12):
        raise InputError(f"The angle {text} is more than pi. Jumps run from 0 to pi (180deg).")
    return min(angle, Fraction(1))


def radians(angle: Fraction) -> float:
    """Convert a multiple of π, as `parse_angle` returns it, to radians."""
    return float(angle) * math.pi


def stepped_range(start: Fraction, stop: Fraction, step: Fraction, limit: int) -> list[Fraction]:
    """Return the values from `start` to `stop`, which is included if a step lands on it.

    Raises InputError if there would be more than `limit` values. A job's ranges, such as of angles,
    are expanded with this.
    """
    if step <= 0 or stop < start:
        raise InputError("A range needs a step above zero, and a stop no lower than its start.")
    # The 1e-9 of a step keeps a `stop` that rounding has put just short of the last value.
    count = math.floor((stop - start) / step + Fraction(1, 10**9)) + 1
    if count > limit:
        raise InputError(
            f"The range has {count:,} values, over the limit of {limit:,}. Use a larger step."
        )
    return [min(start + index * step, stop) for index in range(count)]


def parse_duration(text: str, bare_minutes: bool) -> float:
    """Return the seconds in "90s", "1h30m", or a time as Slurm reads it: "12:00:00" or "2-00".

    A number with no unit is in minutes if `bare_minutes`, as in Slurm, and is otherwise refused.
    """
    squeezed = "".join(text.lower().split())
    seconds = 0.0
    if clock := re.fullmatch(r"(?:([0-9]{1,4})-)?([0-9]{1,6}(?::[0-9]{1,2}){0,2})", squeezed):
        fields = [int(field) for field in clock[2].split(":")]
        if clock[1] or len(fields) > 1 or bare_minutes:
            units = (3600, 60, 1) if clock[1] or len(fields) == 3 else (60, 1)
            seconds = sum(map(math.prod, zip(fields, units, strict=False)))
            seconds += 86400 * int(clock[1] or 0)
    elif re.fullmatch(rf"(?:{_NUMBER}(?:{'|'.join(_SECONDS)})){{1,4}}", squeezed):
        for number, word in re.findall(rf"({_NUMBER})([a-z]+)", squeezed):
            unit = next(unit for name, unit in _SECONDS.items() if re.fullmatch(name, word))
            seconds += float(number) * unit
    if seconds <= 0:
        raise InputError(f"{text!r} is not a length of time. Write 30s, 5min, 2h or 12:00:00.")
    return seconds


def parse_number(text: str) -> float:
    """Read a signed decimal number, such as "0.25", "1e6" or "1_000". Refuse NaN and infinity."""
    if not re.fullmatch(rf"[-+]?{_NUMBER}", digits := text.strip().lower().replace("_", "")):
        raise InputError(f"{text!r} is not a number. Write it as 16, 0.25 or 1e6.")
    return float(digits)


def parse_whole(text: str, least: int, most: int) -> int:
    """Read a whole number from `least` to `most`, exactly, even if it is written as "1e6"."""
    parse_number(text)
    value = Fraction(text.strip().replace("_", ""))
    if value.denominator != 1 or not least <= value <= most:
        raise InputError(f"Give a whole number from {least} to {most:,}, not {text}.")
    return int(value)


def format_duration(seconds: float) -> str:
    """Return a time for people: in seconds below 100 s, minutes below 100 min, or else hours.

    Progress reports and estimates print it.
    """
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 site" or "2 sites"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def refuse_decimal_comma(text: str) -> None:
    """Raise InputError for text such as "0,5", which could be one number or two.

    Readers call this before they split a list at its commas.
    """
    if found := _DECIMAL_COMMA.search(text):
        decimal, listed = found[0].replace(",", "."), found[0].replace(",", ", ")
        raise InputError(
            f"{text[:80]!r} is ambiguous. A point is the decimal mark, as in {decimal}. "
            f"For two values, put a space after the comma, as in {listed}."
        )


def read_list(
    text: str, convert: Callable[[str], T], separator: re.Pattern[str] = SEPARATOR
) -> list[T]:
    """Split text at `separator`, and return each part as `convert` reads it.

    A part that `convert` refuses with InputError is tried again as several values parted by spaces.
    """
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
    """Return the one distinct value, or raise InputError, calling the values `what`, if several.

    It is for a setting that is read as a list, where only one value makes sense.
    """
    first, *others = dict.fromkeys(values)
    if others:
        raise InputError(
            f"Only one {what} can be used here, not {first} and {others[0]}. Give one."
        )
    return first


def plain_value(value: Any) -> Any:
    """Convert arrays and other iterables to lists of Python's own numbers, recursively.

    An astropy quantity is converted to radians first. A mapping becomes a dict. The API's readers
    then need to handle only plain Python values.
    """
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
