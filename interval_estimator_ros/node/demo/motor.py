"""A simulated motor that takes commands, to try `excite` on."""

import math
import random
import time
from collections import deque

from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from ...settings import value_types
from ...settings.units import SECOND
from ..inbox import Inbox
from ..process import run
from ..subscriptions import QUEUE_DEPTH
from .plant import declared

VOLTS = 6.0
_SIZE = value_types.real(0.0, 1e6)
SETTINGS = (
    ("gain", _SIZE, 2.0, "The steady speed for each volt, in rad/s."),
    ("time_constant", value_types.real(1e-3, 1e3), 0.15, "In seconds."),
    ("friction", _SIZE, 0.4, "The volts that friction takes."),
    (
        "noise",
        _SIZE,
        0.01,
        f"The speed sensor's standard deviation, over the speed at {VOLTS:g} V.",
    ),
    ("rate", value_types.real(1.0, 1000.0), 100.0, "Samples a second."),
    ("at_once", value_types.FLAG, False, "A command acts when it is sent, not at the next sample."),
)
_LONGEST_STEP = 0.001  # seconds; friction's direction is looked at this often


class DemoMotor(Node):
    """Takes volts on ~/command, and publishes the joint `motor` on ~/state."""

    def __init__(self) -> None:
        super().__init__("demo_motor")
        self._values = declared(self, SETTINGS)
        self._period, self._random = round(SECOND / self._values["rate"]), random.Random(0)
        self._commands: deque[tuple[int, float]] = deque()
        self._volts = self._speed = self._angle = 0.0
        self._state = self.create_publisher(JointState, "~/state", QUEUE_DEPTH)
        # On Humble, a callback would not be told when its message was sent.
        self._inbox = Inbox(self, Float64, "~/command", QoSProfile(depth=QUEUE_DEPTH))
        # Only now, or each sample would be published as late as those took to make.
        self._time = self._sampled = time.time_ns()
        self.create_timer(self._period / SECOND, self._on_timer)

    def _on_timer(self) -> None:
        """A command counts by when it was sent, so a busy computer does not change the motor."""
        now = time.time_ns()
        self._commands.extend((sent or now, each.data) for sent, each in self._inbox.take())
        values = self._values
        while self._sampled + self._period <= now:
            self._sampled += self._period
            while self._commands and self._commands[0][0] < self._sampled:
                sent, volts = self._commands.popleft()
                self._run_until(sent if values["at_once"] else self._sampled)
                self._volts = volts
            self._run_until(self._sampled)
            speed = self._speed + self._random.gauss(0.0, values["noise"] * values["gain"] * VOLTS)
            message = JointState(name=["motor"], position=[self._angle], velocity=[speed])
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(self._sampled, SECOND)
            self._state.publish(message)

    def _run_until(self, end: int) -> None:
        gain, lag, friction = (self._values[name] for name in ("gain", "time_constant", "friction"))
        seconds, self._time = max(end - self._time, 0) / SECOND, max(end, self._time)
        for _ in range(steps := math.ceil(seconds / _LONGEST_STEP)):
            held = abs(self._volts) <= friction
            steady = gain * (self._volts - math.copysign(friction, self._speed or self._volts))
            speed = steady + (self._speed - steady) * math.exp(-seconds / steps / lag)
            self._speed = 0.0 if held and speed * self._speed <= 0.0 else speed
            self._angle += self._speed * seconds / steps


def main() -> int:
    """Run the node."""
    return run(lambda: [DemoMotor()])
