"""The types of value that a setting can take.

ROS's YAML parser and its command line decide types by spelling: `1` is an integer and `5e-06` can
be a string. Each of these accepts every spelling of what it means, and returns one Python type.
"""

import array
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .errors import InputError, shown

_LIST = re.compile(r"\s*\[(.*)\]\s*")


class ValueType(NamedTuple):
    """`convert` raises ValueError for a value that breaks the `rule`."""

    rule: str
    convert: Callable[[Any], Any]
    limits: tuple[float, float] | tuple[int, int] | None = None

    def checked(self, name: str, value: Any) -> Any:
        """Return the converted value, or raise an InputError with the name, value and rule."""
        try:
            return self.convert(value)
        except ValueError:
            raise InputError(f"{name} is {shown(value)}, but must be {self.rule}") from None


def _number(value: Any, minimum: float, maximum: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError
    try:
        number = float(value)
    except OverflowError:
        raise ValueError from None
    if not minimum <= number <= maximum:
        raise ValueError
    return number


def real(minimum: float, maximum: float) -> ValueType:
    """A number between the limits."""
    return ValueType(
        f"a number from {minimum:g} to {maximum:g}",
        lambda value: _number(value, minimum, maximum),
        (minimum, maximum),
    )


def whole(minimum: int, maximum: int) -> ValueType:
    """A whole number between the limits."""

    def convert(value: Any) -> int:
        number = _number(value, minimum, maximum)
        if not number.is_integer():
            raise ValueError
        return int(number)

    return ValueType(f"a whole number from {minimum} to {maximum}", convert, (minimum, maximum))


def choice(*words: str) -> ValueType:
    """One of some words."""

    def convert(value: Any) -> str:
        if not isinstance(value, str) or value.strip().lower() not in words:
            raise ValueError
        return value.strip().lower()

    return ValueType("one of " + ", ".join(words), convert)


def several(kind: ValueType, rule: str) -> ValueType:
    """One value or a list of them, as a tuple. Empty text is the empty list."""

    def convert(value: Any) -> tuple[Any, ...]:
        if value == "":
            return ()
        # `ros2 param set` sends a list as text if its numbers are spelled in different ways.
        if kind.limits and isinstance(value, str) and (listed := _LIST.fullmatch(value)):
            value = listed[1].split(",") if listed[1].strip() else []
        values = value if isinstance(value, list | tuple | array.array) else [value]
        return tuple(kind.convert(each) for each in values)

    return ValueType(rule.format(kind.rule), convert, kind.limits)


def _flag(value: Any) -> bool:
    if isinstance(value, str):
        value = {"true": True, "false": False}.get(value.strip().lower())
    if not isinstance(value, bool):
        raise ValueError
    return value


def _text(value: Any) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)  # a table's column number
    if not (isinstance(value, str) and value.strip() and value.strip().isprintable()):
        raise ValueError
    return value.strip()


def _range(value: Any) -> tuple[float, ...]:
    ends: tuple[float, ...] = several(real(-math.inf, math.inf), "").convert(value)
    if ends and not (len(ends) == 2 and ends[0] <= ends[1]):
        raise ValueError
    return ends


RANGE = ValueType("two numbers, [low, high]", _range)
FLAG = ValueType("true or false", _flag)
TEXT = ValueType("one line of text (quote words such as y, n, on and off)", _text)
