"""A node that simulates the paper's two examples.

    y(k) + a1 y(k-1) + a2 y(k-2) = b1 u(k-1) + b2 u(k-2) + v(k)

u is Gaussian, and v is uniform within 0.2. In the varying example each parameter moves by a sine.
"""

import math
import random

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ...settings import value_types
from ...settings.units import SECOND
from ..process import run
from ..subscriptions import QUEUE_DEPTH

_NAMES = ["a1", "a2", "b1", "b2"]
_THETA = (-1.40, 0.75, 0.60, -0.10)
_DRIFT = (0.10, 0.05, 0.04, 0.01)
_DRIFT_PERIOD = 30
_NOISE = 0.2
_SETTINGS = (
    ("example", value_types.choice("constant", "varying"), "constant", "Which example to run."),
    ("rate", value_types.real(0.1, 10_000.0), 20.0, "Samples a second."),
    ("seed", value_types.whole(0, 2**31), 0, "The seed of the input and the noise."),
    ("samples", value_types.whole(0, 2**31), 0, "Fall silent after this many. 0 means never."),
    ("subscribers", value_types.whole(0, 100), 1, "Start when both signals have this many."),
)


class DemoPlant(Node):
    """Publishes ~/input, ~/output and the true parameters on ~/truth."""

    def __init__(self) -> None:
        super().__init__("demo_plant")
        values = {}
        for name, kind, default, description in _SETTINGS:
            about = ParameterDescriptor(
                description=description, read_only=True, dynamic_typing=True
            )
            values[name] = kind.checked(name, self.declare_parameter(name, default, about).value)
        self._varying = values["example"] == "varying"
        self._period = round(SECOND / values["rate"])
        self._random = random.Random(values["seed"])
        self._samples = values["samples"] or math.inf
        self._subscribers = values["subscribers"]
        self._input, self._output, self._truth = (
            self.create_publisher(JointState, f"~/{name}", QUEUE_DEPTH)
            for name in ("input", "output", "truth")
        )
        self._theta = list(_THETA)
        self._regressor = [0.0] * 4
        self._count = 0
        self._start: int | None = None
        self.create_timer(min(self._period / SECOND, 0.1), self._on_timer)

    def _on_timer(self) -> None:
        now = self.get_clock().now().nanoseconds
        if self._start is None:
            counts = (each.get_subscription_count() for each in (self._input, self._output))
            if min(counts) < self._subscribers:
                return
            self._start = now - self._period // 10
        while self._count < self._samples and self._start + self._count * self._period <= now:
            self._step(self._start + self._count * self._period)

    def _step(self, time: int) -> None:
        self._count += 1
        if self._varying:
            wave = math.sin(2 * math.pi * self._count / _DRIFT_PERIOD)
            self._theta = [each + wave * d for each, d in zip(self._theta, _DRIFT, strict=True)]
        x = self._regressor
        y = sum(a * b for a, b in zip(x, self._theta, strict=True))
        y += self._random.uniform(-_NOISE, _NOISE)
        u = self._random.gauss(0.0, 1.0)
        self._regressor = [-y, x[0], u, x[2]]
        for publisher, message in (
            (self._truth, JointState(name=_NAMES, position=self._theta)),
            (self._input, JointState(name=["demo"], effort=[u])),
            (self._output, JointState(name=["demo"], position=[y])),
        ):
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(time, SECOND)
            publisher.publish(message)


def main() -> int:
    """Run the node."""
    return run(DemoPlant)
