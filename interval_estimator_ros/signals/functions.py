"""The functions of a signal, and how each carries an error.

Each takes a value that is off by at most `error`. It returns the function's value, and the most
that this can be off. NaN stands for a value that is not known.
"""

import math
from collections.abc import Callable

Measured = tuple[float, float]
"""A value and its error."""

UNKNOWN = (math.nan, 0.0)


def _sign(value: float, error: float) -> Measured:
    may_differ = error and abs(value) <= error
    return math.copysign(1.0, value) if value else 0.0, 2.0 if may_differ else 0.0


def _error_of_square(value: float, error: float) -> float:
    return (2.0 * abs(value) + error) * error


POINTWISE: dict[str, Callable[[float, float], Measured]] = {
    "sign": _sign,
    "sin": lambda value, error: (math.sin(value), error),
    "cos": lambda value, error: (math.cos(value), error),
    "abs": lambda value, error: (abs(value), error),
    "square": lambda value, error: (value * value, _error_of_square(value, error)),
    "signed_square": lambda value, error: (value * abs(value), _error_of_square(value, error)),
}
"""The functions that need nothing but one value, which must be finite."""


def clip(low: float, high: float, value: float, error: float) -> Measured:
    """Limit a value. Well beyond a limit, the result is exact whatever the error."""
    clipped = min(max(value, low), high)
    return clipped, max(min(value + error, high) - clipped, clipped - max(value - error, low), 0.0)


def deadzone(low: float, high: float, value: float, error: float) -> Measured:
    """Return how far a value is beyond the nearer limit. Well between them, that is exactly 0."""
    inside = low <= value - error and value + error <= high
    return value - min(max(value, low), high), 0.0 if inside else error


def product(first: Measured, second: Measured) -> Measured:
    """Multiply two values."""
    (a, error_of_a), (b, error_of_b) = first, second
    return a * b, abs(a) * error_of_b + (abs(b) + error_of_b) * error_of_a


WITH_LIMITS = {"clip": clip, "deadzone": deadzone}


def wrapped_angle(value: float, error: float) -> Measured:
    """Allow for the jump from pi to -pi, since the true angle may be on its other side."""
    return value, error + math.tau if error and abs(value) + error >= math.pi else error


def rate(now: Measured, before: Measured, period: tuple[float, float]) -> Measured:
    """Return the change in one sampling period, divided by that period.

    The time between the two stamps would be the wrong divisor: their jitter, which in a burst is
    most of the period, would scale the result. The period is known only to lie between two limits,
    so the error covers every period between them.
    """
    least, most = period
    if not 0.0 < least <= most < math.inf:
        return UNKNOWN
    change = now[0] - before[0]
    fastest, slowest = change / least, change / most
    return 0.5 * (fastest + slowest), 0.5 * abs(fastest - slowest) + (now[1] + before[1]) / least
