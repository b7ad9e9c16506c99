"""The functions that an input may be wrapped in, as in `sign(/joint_states.velocity[knee])`."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple


class Function(NamedTuple):
    """`error(u, e)` bounds how far the result can be off if u is off by at most e."""

    apply: Callable[[float], float]
    error: Callable[[float, float], float]


def _at_most_as_far(_: float, error: float) -> float:
    return error


def _error_of_square(value: float, error: float) -> float:
    return (2.0 * abs(value) + error) * error


IDENTITY = Function(float, _at_most_as_far)
FUNCTIONS = {
    "sign": Function(
        lambda value: math.copysign(1.0, value) if value else 0.0,
        lambda value, error: 2.0 if error and abs(value) <= error else 0.0,
    ),
    "sin": Function(math.sin, _at_most_as_far),
    "cos": Function(math.cos, _at_most_as_far),
    "abs": Function(abs, _at_most_as_far),
    "square": Function(lambda value: value * value, _error_of_square),
    "signed_square": Function(lambda value: value * abs(value), _error_of_square),
}
CALL = re.compile(r"(\w+)\s*\((.*)\)")


def unwrapped(signal: str) -> tuple[Function, str]:
    """Split a signal into its function and what is inside. A column's name may have brackets."""
    call = CALL.fullmatch(signal)
    if call and call[1] in FUNCTIONS:
        return FUNCTIONS[call[1]], call[2].strip()
    return IDENTITY, signal
