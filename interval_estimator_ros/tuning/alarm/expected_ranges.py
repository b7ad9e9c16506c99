"""The ranges under `expect`: the recording's intervals, with room for another run."""

import math
from collections.abc import Iterator, Sequence

from ...model.interval import Interval, rounded_down, rounded_up
from ...model.ranges import Range
from ...settings.definitions import Settings
from .. import margins
from ..validate.pipeline_trial import WELL_KNOWN


def expected_ranges(settings: Settings, seen: Sequence[Interval]) -> Iterator[tuple[str, Range]]:
    """Yield a name and a range for each quantity that is known well enough to watch."""
    for index, gain in enumerate(seen[: len(settings.inputs)]):
        if (
            index != settings.friction_input
            and gain.has_sign
            and gain.upper - gain.lower < math.inf
        ):
            yield _with_room(gain, *margins.ROOM_FOR_GAIN)
    for each in seen:
        if each.name == "time_constant" and each.uncertainty <= WELL_KNOWN:
            yield _with_room(each, *margins.ROOM_FOR_TIME_CONSTANT)


def _with_room(interval: Interval, room: float, least: float) -> tuple[str, Range]:
    name, lower, upper, _ = interval
    middle = (lower + upper) / 2
    lower = min(lower - least * abs(lower), middle - room * abs(middle))
    upper = max(upper + least * abs(upper), middle + room * abs(middle))
    return name, (rounded_down(lower), rounded_up(upper))
