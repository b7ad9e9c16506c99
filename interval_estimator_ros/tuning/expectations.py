"""The ranges under `expect`: what a healthy machine may show in another run."""

import decimal
from collections.abc import Iterator, Sequence

from ..model.interval import Interval, rounded
from .review import has_sign

# Real machines' gains differ by up to a tenth between runs, and their time constants by more.
ROOM_FOR_GAIN, ROOM_FOR_TIME_CONSTANT = 0.15, 0.3
# A time constant is well known if its interval is within this share of its middle.
_WELL_KNOWN = 0.25
_DIGITS = 3


def expectations(
    gains: Sequence[Interval], time_constant: Interval | None
) -> Iterator[tuple[str, tuple[float, float]]]:
    """Yield a name and a range for each quantity that is known well enough to watch."""
    for gain in gains:
        if has_sign(gain) and gain.upper - gain.lower < float("inf"):
            yield _with_room(gain, ROOM_FOR_GAIN)
    if time_constant:
        _, lower, upper, _ = time_constant
        if lower * (1 + _WELL_KNOWN) >= upper * (1 - _WELL_KNOWN):
            yield _with_room(time_constant, ROOM_FOR_TIME_CONSTANT)


def _with_room(interval: Interval, room: float) -> tuple[str, tuple[float, float]]:
    name, lower, upper, _ = interval
    return name, (
        float(rounded(lower - room * abs(lower), _DIGITS, decimal.ROUND_FLOOR)),
        float(rounded(upper + room * abs(upper), _DIGITS, decimal.ROUND_CEILING)),
    )
