"""Machines that `excite` can drive. They are simulated in small steps from their physics."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from interval_estimator_ros.node.excite.pilot import Pilot
from interval_estimator_ros.node.excite.plan import Limits
from interval_estimator_ros.node.excite.travel import START, Travel
from interval_estimator_ros.settings.errors import InputError

STEP = 0.005  # seconds


class Slide(NamedTuple):
    """A motor on a track whose ends are at -1 and 1."""

    speed: float
    """At a command of 1, with its sign."""
    lag: float
    """Below 0, it is unstable."""
    delay: float = 0.0
    friction: float = 0.0
    reverse: float = 1.0
    """How many times as fast it is backwards."""
    saturation: float = math.inf
    gravity: float = 0.0
    """The command that holds it at a place of pi / 2."""
    start: float = 0.0

    def moved(self, speed, place, command):
        """Return the speed and the place one step later."""
        force = min(max(command, -self.saturation), self.saturation)
        force -= self.gravity * math.sin(place) * math.copysign(1.0, self.speed)
        share = speed / self.speed / (self.reverse if speed * self.speed < 0 else 1.0)
        steady = force - math.copysign(self.friction, share or force)
        steady = -steady if self.lag < 0 else steady
        new = steady + (share - steady) * math.exp(-STEP / self.lag)
        new = 0.0 if abs(force) <= self.friction and new * share <= 0 else new
        new *= self.speed * (self.reverse if new < 0 else 1.0)
        return new, place + (speed + new) / 2 * STEP


class Servo(NamedTuple):
    """A joint under PD control, whose command is its place."""

    frequency: float
    damping: float
    delay: float = 0.0
    friction: float = 0.0
    """The error that it takes to break away."""
    fastest: float = math.inf
    start: float = 0.0

    @property
    def lag(self):
        return max(2 * self.damping, 1 / self.damping) / self.frequency

    def moved(self, speed, place, command):
        error = command - place
        pull = self.frequency * (error - math.copysign(self.friction, speed or error))
        new = speed + STEP * self.frequency * (pull - 2 * self.damping * speed)
        new = 0.0 if abs(error) <= self.friction and new * speed <= 0 else new
        new = min(max(new, -self.fastest), self.fastest)
        return new, place + new * STEP


class Body:
    """One of those in motion. `command` acts after the delay."""

    def __init__(self, machine, command=0.0):
        self.machine, self.command, self.speed, self.place = machine, command, 0.0, machine.start
        self._waiting = deque([command] * round(machine.delay / STEP))
        self.furthest = abs(self.place)

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self._waiting.append(self.command)
            moved = self.machine.moved(self.speed, self.place, self._waiting.popleft())
            self.speed, self.place = moved
            self.furthest = max(self.furthest, abs(self.place))


class Run(NamedTuple):
    pilot: Pilot
    reason: str
    """Why it stopped early, or nothing."""
    ended: float
    furthest: float
    """From the middle, also while it coasts after the end."""
    commands: np.ndarray
    outputs: np.ndarray


class Trial(NamedTuple):
    """A machine with its sensors and the options of `excite`, in simulated time."""

    machine: Slide | Servo
    period: float = 0.01
    noise: float = 0.01
    """Of the speed's sensor, as a share of the top speed."""
    sees_speed: bool = True
    """Otherwise the output is the place."""
    count: float = 0.0
    """The step of the place's sensor, which has a little noise instead by default."""
    limits: tuple = (-1.0, 1.0)
    ends: bool = False
    """Whether --travel is given."""
    slew: float = math.inf
    sticks: float = math.inf
    """From this time on, the place's sensor repeats its reading."""
    deaf: float = math.inf
    """From this time on no command arrives, and the last stays in force for `timeout`."""
    timeout: float = math.inf

    def run(self, rng, seconds=60.0):
        travel, body = Travel(-1.0, 1.0) if self.ends else None, Body(self.machine)
        pilot = Pilot(Limits(*self.limits, 0.0), seconds, self.period, travel, self.slew)
        rows, reason, top = [], "", abs(getattr(self.machine, "speed", 1.0))
        for k, (error, slip) in enumerate(rng.normal(size=(round(seconds / self.period), 2))):
            now = k * self.period
            if now < self.sticks:
                seen = self.count * round(body.place / self.count) if self.count else None
                seen = body.place + 1e-4 * slip if seen is None else seen
            output = body.speed + self.noise * error * top if self.sees_speed else seen
            pilot.hear(now, output)
            if travel:
                travel.hear(now, seen)
            try:
                rows.append((pilot.command(now), output))
                pilot.check(now)
            except InputError as stop:
                reason = str(stop)
                break
            if now < self.deaf:
                body.command = rows[-1][0]
            elif now >= self.deaf + self.timeout:
                body.command = 0.0
            body.run(self.period)
        body.command = 0.0
        body.run(self.machine.delay + 8 * max(self.machine.lag, 0.0))
        return Run(pilot, reason, now, body.furthest, *np.transpose(rows))


def _sometimes(rng, value, otherwise=0.0):
    return value if rng.random() < 0.5 else otherwise


def drawn_slide(rng):
    """At full speed it would cross from end to end in 0.4 to 20 s."""
    slide = Slide(
        speed=rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 0.7),
        lag=10 ** rng.uniform(-1.5, 0.2),
        delay=rng.uniform(0, 0.2),
        friction=_sometimes(rng, rng.uniform(0, 0.3)),
        reverse=2 ** rng.uniform(-1, 1),
        start=rng.uniform(-START, START),
    )
    count, period = _sometimes(rng, 10 ** rng.uniform(-3, -1.3)), rng.choice([0.01, 0.02, 0.05])
    return Trial(slide, period, sees_speed=rng.random() < 0.7, count=count, ends=True)


def drawn_servo(rng):
    """Half of them are given --travel, which they do not need."""
    servo = Servo(
        frequency=10 ** rng.uniform(0.3, 1.6),
        damping=10 ** rng.uniform(-0.7, 0.2),
        delay=rng.uniform(0, 0.15),
        friction=_sometimes(rng, rng.uniform(0, 0.03)),
        fastest=_sometimes(rng, rng.uniform(0.3, 3), math.inf),
    )
    count, period = _sometimes(rng, 10 ** rng.uniform(-3, -1.7)), rng.choice([0.01, 0.02, 0.05])
    reach = rng.uniform(0.2, 0.6)
    return Trial(servo, period, 0.0, False, count, (-reach, reach), ends=rng.random() < 0.5)


def drawn_motor(rng):
    """It has no ends, and may have a limit, gravity or no reverse."""
    trial = drawn_slide(rng)
    motor = trial.machine._replace(
        saturation=_sometimes(rng, rng.uniform(0.45, 1), math.inf),
        gravity=rng.uniform(0, 1) * (rng.random() < 0.25),
        start=0.0,
    )
    limits = (0.0, 1.0) if rng.random() < 0.2 else (-1.0, 1.0)
    return trial._replace(machine=motor, noise=rng.uniform(0, 0.03), limits=limits, ends=False)
