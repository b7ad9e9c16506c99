"""Recognises spikes: outputs that are far from the median of the five around them.

`Spikes` judges a stream and `distance_from_median` an array, by this one rule. Both spare a peak
that the model foresees. Only the distance differs. `tune` keeps every likely spike out of its fits,
where a lost output costs little. `average.spike` is larger, since hours of noise must stay within
it.
"""

import math
from collections import deque
from typing import Generic, TypeVar

import numpy as np

from ..core.rounding import Array

_WINDOW = 5
_SIDE = _WINDOW // 2
# A verdict waits for no more samples than this, however many of them have no output.
_MAX_WAITING = 4 * _WINDOW

# Spikes that are more than this share of the outputs are a livelier run's own motion or noise. Each
# raises the distance by the first factor, up to the second, and it sinks again between them.
_MOST_SPIKES, _RISE, _HIGHEST = 0.02, 1.1, 4.0
_SINK = _RISE ** -(_MOST_SPIKES / (1 - _MOST_SPIKES))

Item = TypeVar("Item")


def distance_from_median(outputs: Array) -> Array:
    """Return the distance below which each output is a spike, or 0 for one that is NaN."""
    known, distances = np.isfinite(outputs), np.zeros(len(outputs))
    if known.any():
        padded = np.pad(outputs[known], _SIDE, "reflect")
        windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)
        distances[known] = np.abs(outputs[known] - np.sort(windows)[:, _SIDE])
    return distances


class Spikes(Generic[Item]):
    """Hands items back in order, each with whether its output is a spike.

    An output that is near the two before it cannot be one. Any other waits for two more.
    """

    def __init__(self, adaptive: bool = False) -> None:
        self.adaptive, self._scale = adaptive, 1.0
        self.waiting: deque[tuple[Item, float]] = deque()
        self._before: deque[float] = deque(maxlen=_SIDE)

    def passes(self, output: float, distance: float) -> bool:
        """Take the next output if it is plainly no spike and none waits. If not, `add` it."""
        if self.waiting or not self._is_near(output, distance):
            return False
        self._before.append(output)
        if self._scale > 1.0:
            self._scale *= _SINK
        return True

    def add(self, item: Item, output: float, distance: float) -> list[tuple[Item, bool]]:
        """Take the next item, and return those that can be judged now."""
        self.waiting.append((item, output))
        judged = []
        while self.waiting and self._can_judge(distance):
            judged.append(self._judge(distance))
        return judged

    def flush(self, distance: float) -> list[tuple[Item, bool]]:
        """Judge all that wait by the neighbours that they have, and forget the past."""
        judged = [self._judge(distance) for _ in range(len(self.waiting))]
        self._before.clear()
        return judged

    def _is_near(self, output: float, distance: float) -> bool:
        before = self._before
        return (
            len(before) == _SIDE
            and abs(output - before[0]) <= distance
            and abs(output - before[1]) <= distance
        )

    def _can_judge(self, distance: float) -> bool:
        output = self.waiting[0][1]
        if not math.isfinite(output) or self._is_near(output, distance):
            return True
        return len(self._known()) > _SIDE or len(self.waiting) > _MAX_WAITING

    def _known(self) -> list[float]:
        return [output for _, output in self.waiting if math.isfinite(output)]

    def _judge(self, distance: float) -> tuple[Item, bool]:
        item, output = self.waiting.popleft()
        if not math.isfinite(output):
            return item, False
        near, distance = self._is_near(output, distance), distance * max(self._scale, 1.0)
        neighbours = [*self._before, *self._known()[:_SIDE]]
        self._before.append(output)
        above = sum(each - output > distance for each in neighbours)
        below = sum(output - each > distance for each in neighbours)
        spike = not near and 2 * max(above, below) > len(neighbours)
        if self.adaptive:
            self._scale = min(max(self._scale, 1.0) * (_RISE if spike else _SINK), _HIGHEST)
        return item, spike
