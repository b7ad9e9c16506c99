"""Which command to send when: a small step, steps of several sizes, slow motion, fast switching.

Each part is a generator that yields a command for every tick, and reads the time and the lag
from the plan. A `level` runs from -1 at the lower limit, over 0 at rest, to 1 at the upper one.
"""

import itertools
import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from ...settings.errors import InputError

# The first step's levels. Each is tried only if the one before has moved nothing. They stop well
# short of the limit, which a controller that has ignored them so far might suddenly obey.
PROBES = (0.2, 0.35, 0.6)
# As shares of the duration: the wait for a response, and the longest probe.
_PATIENCE, _LONGEST_PROBE = 0.05, 0.12
_LEAST_PATIENCE = 1.0  # seconds
_SETTLED = 4.0  # lags, after which a probe has shown enough
# Where the steps and the slow motion end, as shares of the time after the probe.
_STEPS_END, _SLOW_END = 0.7, 0.87
# Levels with their holds in lags. They begin small, and the long ones let the output settle.
_FIRST_STEPS = ((-0.4, 2), (0.6, 2), (-1.0, 5), (1.0, 5), (-0.5, 4), (0.45, 4), (-0.8, 1.5))
_HOLDS, _LEAST_LEVEL = (1.5, 3.0, 6.0, 9.0), 0.25
# A step is held for at least so many ticks, and a machine that is this fast holds a little longer.
_FEWEST_TICKS = 5
_SLOW_LEVEL, _SLOW_LAGS = 0.5, 40  # a ramp goes this far, and there and back takes so many lags
# Fast switching stays on one side of rest, clear of friction. It holds for this share of a lag.
_FAST_LEVELS, _FAST_HOLD = (0.25, 0.85), 0.1


class Limits(NamedTuple):
    """Of the command."""

    low: float
    high: float
    rest: float

    def at(self, level: float) -> float:
        """Return the command for a level. With rest at one limit, levels span the two limits."""
        if self.rest in (self.low, self.high):
            return self.low + (level + 1) / 2 * (self.high - self.low)
        return self.rest + abs(level) * ((self.high if level > 0 else self.low) - self.rest)

    @property
    def pushes(self) -> tuple[float, float]:
        """The two limits, counted from rest."""
        return self.low - self.rest, self.high - self.rest

    def away(self, share: float) -> float:
        """Return the command that is this share of the way from rest to the further limit."""
        further = max(self.high, self.low, key=lambda limit: abs(limit - self.rest))
        return self.rest + share * (further - self.rest)


class Plan:
    """Times are in seconds from the start. `tick` is about the time between two commands."""

    def __init__(self, limits: Limits, duration: float, tick: float) -> None:
        self.limits, self.duration, self.part = limits, duration, "at rest"
        self.lag = 0.0
        """The machine's lag and delay, once it has responded."""
        self._tick, self._now, self._enough = tick, 0.0, math.inf
        self._random = random.Random(0)
        self._commands = self._all()

    def learn(self, lag: float, longest: float, cramped: bool) -> None:
        """Take the machine's pace, the slowest that it may be, and whether it is near an end."""
        self.lag = max(lag, self._tick)
        enough = max(_SETTLED * lag, _SETTLED / 2 * longest, _LEAST_PATIENCE)
        self._enough = 0.0 if cramped else enough

    def wish(self, time: float) -> float:
        """Return the command for this time. Raise InputError if the machine does not respond."""
        self._now = time
        return next(self._commands)

    @property
    def _unit(self) -> float:
        return max(self.lag, _FEWEST_TICKS * self._tick)

    def _all(self) -> Iterator[float]:
        self.part = "a small step"
        yield from self._probe()
        start, left = self._now, self.duration - self._now
        for part, commands, end in (
            ("steps", self._steps(), start + _STEPS_END * left),
            ("slow motion", self._slow((_SLOW_END - _STEPS_END) * left), start + _SLOW_END * left),
            ("fast switching", self._fast(), math.inf),
        ):
            self.part = part
            while self._now < end:
                yield next(commands)

    def _held(self, command: float, seconds: float) -> Iterator[float]:
        end = self._now + seconds - self._tick / 2
        yield command
        while self._now < end:
            yield command

    def _probe(self) -> Iterator[float]:
        patience = max(_PATIENCE * self.duration, _LEAST_PATIENCE, _FEWEST_TICKS * self._tick)
        for share in PROBES:
            start = self._now
            while self._now - start < (
                min(self._enough, _LONGEST_PROBE * self.duration) if self.lag else patience
            ):
                yield self.limits.away(share)
            if self.lag:
                return
        raise InputError(
            f"nothing responded to {PROBES[-1]:.0%} of the way to the command's limit. Check that "
            "the drive is on and that these are the right signals; a slow machine needs a longer "
            "--duration"
        )

    def _steps(self) -> Iterator[float]:
        draw, sign = self._random, -1.0
        for level, lags in _FIRST_STEPS:
            yield from self._held(self.limits.at(level), lags * self._unit)
        for count in itertools.count():
            sign = sign if count % 3 == 2 else -sign  # every third stays on its side
            level = sign * draw.uniform(_LEAST_LEVEL, 1.0)
            yield from self._held(self.limits.at(level), draw.choice(_HOLDS) * self._unit)

    def _slow(self, seconds: float) -> Iterator[float]:
        cycles = max(int(seconds / (_SLOW_LAGS * self._unit)), 1)
        start = self._now
        while True:
            turn = math.tau * cycles * (self._now - start) / seconds
            yield self.limits.at(_SLOW_LEVEL * math.asin(math.sin(turn)) / (math.pi / 2))

    def _fast(self) -> Iterator[float]:
        usual = max(_FAST_HOLD * self.lag, 2 * self._tick)
        for share in itertools.cycle(_FAST_LEVELS):
            yield from self._held(self.limits.away(share), self._random.expovariate(1 / usual))
