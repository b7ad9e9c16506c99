"""Slides between two ends, which follow the plan of `excite` in simulated time."""

from collections import deque
from typing import NamedTuple

import numpy as np

from interval_estimator_ros.node.excite.plan import Limits, Plan
from interval_estimator_ros.node.excite.travel import START, Travel
from interval_estimator_ros.settings.errors import InputError


class Slide(NamedTuple):
    """Its ends are at -1 and 1, and its commands lie within `limits`."""

    speed: float
    """At the largest command, with its sign."""
    lag: float
    delay: int = 0
    """In periods."""
    friction: float = 0.0
    period: float = 0.01
    start: float = 0.0
    noise: float = 0.01
    sees_speed: bool = True
    """Otherwise the output is the position."""
    limits: tuple = (-1.0, 1.0)
    count: float = 0.0
    """The step of the position's sensor, which has noise in its place by default."""
    sticks: float = np.inf
    """From this time on, the position's sensor repeats its reading."""

    def excited(self, rng, seconds=60.0, ends=True):
        """Return the plan, and for each period the command, the speed and the position."""
        travel = Travel(self.limits, -1.0, 1.0) if ends else None
        plan = Plan(Limits(*self.limits, 0.0), seconds, self.period, travel)
        speed, place, rows, waiting = 0.0, self.start, [], deque([0.0] * self.delay)
        pole, count = np.exp(-self.period / self.lag), round((seconds + 8 * self.lag) / self.period)
        for k, (error, slip) in enumerate(rng.standard_normal((count, 2)).tolist()):
            if k * self.period < self.sticks:
                seen = round(place / self.count) * self.count if self.count else place + 1e-4 * slip
            plan.hear(
                k * self.period,
                (speed + self.noise * error) * self.speed if self.sees_speed else seen,
            )
            if travel:
                travel.hear(k * self.period, seen)
            try:
                waiting.append(plan.command(k * self.period) if k * self.period < seconds else 0.0)
            except InputError:
                if k * self.period < self.sticks:
                    raise
                seconds = 0.0
                waiting.append(0.0)
            rows.append((waiting[-1], speed, place))
            push = waiting.popleft()
            new = pole * speed + (1 - pole) * (push - np.copysign(self.friction, speed or push))
            new = 0.0 if abs(push) <= self.friction and new * speed <= 0 else new
            speed, place = new, place + (speed + new) / 2 * self.speed * self.period
        return plan, *np.transpose(rows)


def drawn_slide(rng):
    """At full speed it would cross from end to end in 0.4 to 20 s."""
    speed = rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 0.7)
    friction, period = rng.uniform(0, 0.3) * rng.integers(2), rng.choice([0.01, 0.02, 0.05])
    start, sees_speed = rng.uniform(-START, START), rng.random() < 0.7
    return Slide(
        speed,
        10 ** rng.uniform(-1.5, 0.2),
        rng.integers(4),
        friction,
        period,
        start,
        0.01,
        sees_speed,
    )
