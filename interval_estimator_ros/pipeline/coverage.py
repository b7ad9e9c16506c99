"""How much of a run the health has judged, and whether the machine has lately moved unjudged."""

import math

from ..settings.units import SECOND
from ..timing.sample import Sample

# A verdict outlasts a brief reversal or a coast to a stop, but no longer motion than this.
_LONG = 5 * SECOND
# A sample counts for this long at most, so that a few slow ones are not yet long.
_LONGEST_STEP = _LONG // 50


class Coverage:
    """Motion that is not judged runs up a debt of time, and judged samples pay it off.

    Args:
        rests_anywhere: whether the model has an offset, so that zero is not where it rests.
    """

    def __init__(self, rests_anywhere: bool) -> None:
        self.samples = self.judged = 0
        self.lapsed = False
        """From when the debt is long until it is paid."""
        self._rests_anywhere = rests_anywhere
        self._debt = self._time = 0
        self._rest: tuple[float, float] | None = None

    @property
    def share(self) -> float:
        """That of the samples so far which were judged."""
        return self.judged / (self.samples or 1)

    def add_judged(self, elapsed: int) -> None:
        """Count a sample that was tested against the healthy machines."""
        self.samples += 1
        self.judged += 1
        if self._debt:
            self._debt = max(self._debt - min(elapsed - self._time, _LONGEST_STEP), 0)
            self.lapsed &= self._debt > 0
        self._time, self._rest = elapsed, None

    def add_unjudged(self, elapsed: int, sample: Sample, gain: float, noise: float) -> None:
        """Count one that was not. A command to move counts too, since the machine may be seized."""
        now = sample.output, gain * sample.inputs[0] if sample.inputs else 0.0
        rest = self._rest or now if self._rests_anywhere else (0.0, 0.0)
        self._rest = _or(rest[0], now[0]), _or(rest[1], now[1])
        if abs(now[0] - rest[0]) > noise or abs(now[1] - rest[1]) > noise:
            self._debt = min(self._debt + min(elapsed - self._time, _LONGEST_STEP), _LONG)
            self.lapsed |= self._debt == _LONG
        self.samples += 1
        self._time = elapsed


def _or(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value
