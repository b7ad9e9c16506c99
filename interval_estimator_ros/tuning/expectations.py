"""The ranges under `expect`: what a healthy machine may show in another run."""

import decimal
from collections.abc import Iterator, Sequence

from ..model.interval import Interval, rounded
from .review import doubt, has_sign

# Real machines' gains differ by up to a tenth between runs, and their time constants by more.
ROOM_FOR_GAIN, ROOM_FOR_TIME_CONSTANT = 0.15, 0.3
# The room counts from an interval's middle. Beyond its ends there is at least this much.
_LEAST_ROOM = {ROOM_FOR_GAIN: 0.1, ROOM_FOR_TIME_CONSTANT: 0.2}
# A time constant is well known if its interval is within this share of its middle.
WELL_KNOWN = 0.25
_DIGITS = 3


def expectations(
    gains: Sequence[Interval], time_constant: Interval | None
) -> Iterator[tuple[str, tuple[float, float]]]:
    """Yield a name and a range for each quantity that is known well enough to watch."""
    for gain in gains:
        if has_sign(gain) and gain.upper - gain.lower < float("inf"):
            yield _with_room(gain, ROOM_FOR_GAIN)
    if time_constant and doubt(time_constant) <= WELL_KNOWN:
        yield _with_room(time_constant, ROOM_FOR_TIME_CONSTANT)


def _with_room(interval: Interval, room: float) -> tuple[str, tuple[float, float]]:
    name, lower, upper, _ = interval
    middle, least = (lower + upper) / 2, _LEAST_ROOM[room]
    lower = min(lower - least * abs(lower), middle - room * abs(middle))
    upper = max(upper + least * abs(upper), middle + room * abs(middle))
    return name, (
        float(rounded(lower, _DIGITS, decimal.ROUND_FLOOR)),
        float(rounded(upper, _DIGITS, decimal.ROUND_CEILING)),
    )
