"""Keeps a machine clear of the ends of its travel, by turning its commands round early.

A `push` is a command less the one for rest. Distances are in half-lengths from the middle.
"""

import math
from collections import deque

from ...settings.errors import InputError
from .pace import pace_of

# It turns round where it would coast beyond the first, and goes on once that is within the second.
_TURN, _RESUME = 0.6, 0.2
# It must start within this, since nothing is known yet of which way a command moves it.
START = 0.7
# Before its lag is known, it turns round after this share of the room that it has.
_OF_THE_ROOM = 0.25
# It is taken to coast for this many lags, and pushes are kept so small that it coasts only so far.
_COASTS, _MOST_COASTING = 1.5, 0.45
# No push is more than this many times the largest whose speed has been seen.
_GROWTH = 1.6
# A reading has stuck if it stays the same under pushes that have moved the machine this far before.
_BLIND = 0.2
_READINGS = 4  # over which a speed is taken


class Travel:
    """Show it each reading with `hear`, and each command with `allowed`.

    `pushes` are the least and the largest that can be sent.
    """

    def __init__(self, pushes: tuple[float, float], low: float, high: float) -> None:
        self._pushes = pushes
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        self._readings: deque[tuple[float, float]] = deque(maxlen=_READINGS)
        self._start: tuple[float, float] | None = None  # the time and the place of the first push
        # The last push, what of it acts by now, and how the speed has gone with that. The sign of
        # the last says which way a positive push moves it.
        self._time = self._push = self._acting = self._agreement = 0.0
        self._first_readings: list[tuple[float, float]] | None = []
        self._first_push = self._largest = self._top_speed = self._top_acting = 0.0
        self._since = 0.0  # when the largest push last grew
        self._settles, self._blind = False, 0.0
        self.turning = 0.0
        """The end from which it is being driven away, as 1 or -1, or else 0."""

    def place(self, value: float) -> float:
        """Return where a reading lies."""
        return (value - self._middle) / self._half

    def hear(self, time: float, value: float) -> None:
        """Take a reading."""
        if self._readings and self.place(value) != self._readings[-1][1]:
            self._blind = 0.0
        self._readings.append((time, self.place(value)))
        if self._first_readings is not None:
            self._first_readings.append(self._readings[-1])

    def lag(self, step: float) -> float:
        """Return the lag that its own readings have shown since a step at this time. Ask once."""
        readings, self._first_readings = self._first_readings or [], None
        level = next((place for time, place in reversed(readings) if time <= step), 0.0)
        since = [(time - step, place - level) for time, place in readings if time > step]
        pace = pace_of([each[0] for each in since], [each[1] for each in since], 0.0)
        self._settles = bool(pace and pace.settles)
        return pace.lag if pace else 0.0

    def allowed(self, push: float, time: float, lag: float) -> float:
        """Return the push to send in place of this one. `lag` is 0 until it is known."""
        (then, before), (latest, place) = self._readings[0], self._readings[-1]
        speed = (place - before) / (latest - then) if latest > then else 0.0
        if not self._start:
            self._start = (time, place) if push else None
            self._first_push = self._largest = abs(push)
            self._time, self._push = time, push
            return push
        moved, passed, self._time = place - self._start[1], time - self._time, time
        self._acting += (self._push - self._acting) * passed / (passed + lag or 1.0)
        self._agreement += speed * self._acting * passed
        self._top_speed = max(self._top_speed, abs(speed))
        self._top_acting = max(self._top_acting, abs(self._acting))
        unseen = time - then  # the speed is that old, and a reading may be overdue
        if lag:
            self._look_out(passed)
            push = self._limited(push, time, _COASTS * lag + unseen)
            ahead = place + speed * (_COASTS * lag + unseen)
            if abs(ahead) > _TURN:
                self.turning = math.copysign(1.0, ahead)
            elif self.turning * ahead < _RESUME:
                self.turning = 0.0
        else:
            self._first_push = self._largest = max(self._largest, abs(push))
            side = math.copysign(1.0, moved)
            if abs(moved + speed * unseen) > _OF_THE_ROOM * (1 - side * self._start[1]):
                self.turning = side
        if self.turning:
            push = -self.turning * math.copysign(max(abs(push), self._first_push), self._agreement)
        self._push = min(max(push, self._pushes[0]), self._pushes[1])
        return self._push

    def _look_out(self, passed: float) -> None:
        """Friction may hold it under less than the first push, and a servo rests under any."""
        if abs(self._push) >= self._first_push and not self._settles:
            self._blind += abs(self._push) / (self._top_acting or 1.0) * self._top_speed * passed
        if self._blind > _BLIND:
            raise InputError(
                "the signal of --travel stands still under commands that have moved it before, so "
                "the machine or its sensor is stuck. A command that is a position needs no --travel"
            )

    def _limited(self, push: float, time: float, coasting: float) -> float:
        room = _MOST_COASTING / (self._top_speed * coasting or math.ulp(1.0))
        # A larger push is tried only when the last has had the time to show its speed.
        growth = min(room, _GROWTH) if time > self._since + coasting else min(room, 1.0)
        size = min(abs(push), max(self._largest * growth, self._first_push))
        if size > self._largest:
            self._largest, self._since = size, time
        return math.copysign(size, push)
