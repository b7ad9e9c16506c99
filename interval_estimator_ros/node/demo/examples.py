"""The plants that the demo simulates. Each yields its input, its output and its true values."""

import itertools
import math
import random
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ament_index_python.packages import get_package_share_directory

from .arm import COLLISION_SECONDS, PART_KG, PICK_SECONDS, arm_steps

Steps = Iterator[tuple[float, Any, list[float]]]

# The motor, in rad/s for each volt and in seconds.
_GAIN, _TIME_CONSTANT = 2.0, 0.3
# The speed sensor's standard deviation, and its largest error, which the YAML file states.
_SENSOR_NOISE, _SENSOR_ACCURACY = 0.08, 0.25
# The steps of voltage grow at first, so that the intervals close slowly enough to watch.
_STEP_SECONDS, _GROWING_SECONDS, _MAX_VOLTS = 0.8, 8.0, 3.0
FAULT_SECONDS, FAULT_LOSS = 12.0, 0.3

# The paper's examples.
_THETA = (-1.40, 0.75, 0.60, -0.10)
_DRIFT = (0.10, 0.05, 0.04, 0.01)
_DRIFT_PERIOD = 30
_NOISE = 0.2


def _motor(rng: random.Random, period: float) -> Steps:
    """A first-order lag under steps of voltage, behind a noisy sensor. It soon loses gain."""
    pole = math.exp(-period / _TIME_CONSTANT)
    speed = volts = 0.0
    for k in itertools.count():
        gain = _GAIN * (1.0 - FAULT_LOSS) if k * period >= FAULT_SECONDS else _GAIN
        speed = pole * speed + (1.0 - pole) * gain * volts
        if k % math.ceil(_STEP_SECONDS / period) == 0:
            size = _MAX_VOLTS * min((k * period + _STEP_SECONDS) / _GROWING_SECONDS, 1.0)
            volts = -math.copysign(size * rng.uniform(0.5, 1.0), volts)
        noise = min(max(rng.gauss(0.0, _SENSOR_NOISE), -_SENSOR_ACCURACY), _SENSOR_ACCURACY)
        yield volts, speed + noise, [gain, _TIME_CONSTANT]


def _paper(rng: random.Random, drift: float) -> Steps:
    """y(k) + a1 y(k-1) + a2 y(k-2) = b1 u(k-1) + b2 u(k-2) + v(k), with u normal and v uniform."""
    theta, x = list(_THETA), [0.0] * len(_THETA)
    for k in itertools.count(1):
        wave = drift * math.sin(2 * math.pi * k / _DRIFT_PERIOD)
        theta = [each + wave * d for each, d in zip(theta, _DRIFT, strict=True)]
        y = sum(a * b for a, b in zip(x, theta, strict=True)) + rng.uniform(-_NOISE, _NOISE)
        u = rng.gauss(0.0, 1.0)
        x = [-y, x[0], u, x[2]]
        yield u, y, theta


class Example(NamedTuple):
    """A plant, and how to show it."""

    story: str
    steps: Callable[[random.Random, float], Steps]
    """Takes the period in seconds."""
    file: str
    state: Callable[[Any], dict[str, Any]]
    """Turns the output into the fields of a joint state."""
    names: list[str]
    """Of the true values."""
    axis: tuple[float, float]
    """The range that a plot of them needs."""
    commanded: bool = True
    """Whether the estimator reads the input."""

    def config(self) -> Path:
        """Return the installed YAML file."""
        return Path(get_package_share_directory("interval_estimator_ros"), "config", self.file)


_PAPER = (lambda y: {"name": ["demo"], "position": [y]}, ["a1", "a2", "b1", "b2"], (-2.0, 2.0))
EXAMPLES = {
    "motor": Example(
        "A simulated motor, with noise on its speed sensor. The intervals close in on its\n"
        f"gain and time constant. After {FAULT_SECONDS:g} s it loses {FAULT_LOSS:.0%} of its gain.",
        _motor,
        "demo_motor.yaml",
        lambda y: {"name": ["demo"], "velocity": [y]},
        ["gain", "time_constant"],
        (0.0, 3.0),
    ),
    "arm": Example(
        f"A simulated arm at work. After {PICK_SECONDS:g} s it picks up {PART_KG:g} kg, and the "
        f"interval closes in\non that. After {COLLISION_SECONDS:g} s it hits something.",
        arm_steps,
        "demo_arm.yaml",
        dict,
        ["payload_mass"],
        (-1.0, 3.0),
        commanded=False,
    ),
    "constant": Example(
        "The paper's example with constant parameters.",
        lambda rng, _: _paper(rng, 0.0),
        "demo.yaml",
        *_PAPER,
    ),
    "varying": Example(
        "The paper's example with parameters that move by a sine.",
        lambda rng, _: _paper(rng, 1.0),
        "demo_varying.yaml",
        *_PAPER,
    ),
}
