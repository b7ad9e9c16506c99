"""Turns the plan's wishes into commands that are safe, and watches what the machine makes of them.

It knows nothing of ROS. Times are in seconds from the start.
"""

import math

from .candidates import Candidates, Held
from .plan import Limits, Plan
from .response import Response
from .travel import Travel

# The models take a step for each tick, but within these seconds.
_SHORTEST_STEP, _LONGEST_STEP = 0.02, 0.1
# As shares of the duration: the rest at the start, the longest lag, and the models' memory.
_AT_REST, _LONGEST_LAG, _MEMORY = 0.01, 0.25, 0.05
_LONGEST_REST, _RESTING_TICKS, _SHORTEST_MEMORY = 1.0, 10, 1.0
# Where an abrupt push is unsafe, it grows from this size, and doubles in so many seconds.
_GENTLE, _DOUBLING = 0.05, 0.4
# A brake may be this many times as strong as that allows, since reverse may be the weaker way.
_BRAKE = 2.0


class Pilot:
    """`tick` is about the time between two commands. `slew` is in the command's units."""

    def __init__(
        self,
        limits: Limits,
        duration: float,
        tick: float,
        travel: Travel | None = None,
        slew: float = math.inf,
    ) -> None:
        self.plan, self.travel, self._slew = Plan(limits, duration, tick), travel, slew
        self._whole = limits.away(1.0) - limits.rest  # the push of the first step is positive
        step = min(max(tick, _SHORTEST_STEP), _LONGEST_STEP)
        memory = max(_MEMORY * duration, _SHORTEST_MEMORY)
        self._candidates = Candidates(step, _LONGEST_LAG * duration, memory)
        self._start = max(min(_AT_REST * duration, _LONGEST_REST), _RESTING_TICKS * tick)
        self._still: list[float] = []
        self._pushes, self._push, self._time = Held(0.0), 0.0, 0.0
        self._ceiling = _GENTLE if travel else math.inf
        self.response: Response | None = None
        """From the first push on."""

    def hear(self, time: float, output: float) -> None:
        """Take an output."""
        if self.response:
            self.response.hear(time, output)
        else:
            self._still.append(output)

    def ease_in(self) -> None:
        """Start again from a small command, for a controller that has only just come up."""
        self._ceiling = _GENTLE

    def command(self, time: float) -> float:
        """Return what to send now. It is never beyond the limits."""
        (low, high, rest), passed, self._time = self.plan.limits, time - self._time, time
        if not self.response:
            if time < self._start or not self._still:
                return rest
            self._start, self.response = time, Response(self._candidates, self._still)
            if self.travel:
                self.travel.begin(self._candidates)
        wish = (self.plan.wish(time) - rest) / self._whole
        push = min(max(wish, -self._ceiling), self._ceiling)
        slew = self._slew / abs(self._whole)
        if self.travel:
            self.check(time)
            push, least, most = self.travel.allowed(push, self._push, slew)
            push = min(max(push, least), most)
            push = min(max(push, -_BRAKE * self._ceiling), _BRAKE * self._ceiling)
        if abs(wish) > self._ceiling and abs(self._push) >= self._ceiling / _BRAKE:
            self._ceiling *= 2 ** min(passed / _DOUBLING, 1.0)
        if slew < math.inf:
            push = min(max(push, self._push - slew * passed), self._push + slew * passed)
        command = min(max(rest + push * self._whole, low), high)
        self.note(time, command)
        return command

    def note(self, time: float, command: float) -> None:
        """Note a command that is in force from this time on."""
        self._push = (command - self.plan.limits.rest) / self._whole
        self._pushes.add(time, self._push)

    def check(self, time: float) -> None:
        """Compare the machine with the models up to now. Raise InputError if it must stop."""
        models, response, travel = self._candidates, self.response, self.travel
        while response and (end := self._start + (models.steps + 1) * models.step) <= time + 1e-9:
            start = end - models.step
            signals = models.advance(push := self._pushes.mean(start, end))
            response.take(signals, push, start, end)
            if travel:
                travel.take(signals, push, start, end)
            if response.model and (not travel or travel.has_moved):
                self.plan.learn(response.pace, response.slowest, bool(travel and travel.turning))
