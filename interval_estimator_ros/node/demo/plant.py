"""A node that publishes one of the demo's examples in real time."""

import math
import random
from collections.abc import Iterable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ...settings import value_types
from ...settings.parameter_file import DEFAULT_NAME
from ...settings.units import SECOND
from ...settings.value_types import ValueType
from ..panel.feed import has_panel
from ..process import run
from ..subscriptions import QUEUE_DEPTH
from .examples import EXAMPLES
from .plot_feed import PlotFeed

_SETTINGS = (
    ("example", value_types.choice(*EXAMPLES), "constant", "Which example to run."),
    ("rate", value_types.real(0.1, 10_000.0), 20.0, "Samples a second."),
    ("seed", value_types.whole(0, 2**31), 0, "The seed of the input and the noise."),
    ("samples", value_types.whole(0, 2**31), 0, "Fall silent after this many. 0 means never."),
    ("subscribers", value_types.whole(0, 100), 1, "Start when each signal has this many."),
    ("plot", value_types.FLAG, False, "Feed demo.launch.py's plot, and start when it is open."),
    ("panel", value_types.FLAG, False, "Start when a panel has found the estimator."),
)
# The longest time between two looks at the subscribers, and at Ctrl-C.
_POLL_SECONDS = 0.1


def declared(node: Node, settings: Iterable[tuple[str, ValueType, Any, str]]) -> dict[str, Any]:
    """Declare parameters by their names, types, defaults and meanings, and return their values."""
    values = {}
    for name, kind, default, description in settings:
        about = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        values[name] = kind.checked(name, node.declare_parameter(name, default, about).value)
    return values


class DemoPlant(Node):
    """Publishes ~/input, ~/output and the true values on ~/truth."""

    def __init__(self) -> None:
        super().__init__("demo_plant")
        values = declared(self, _SETTINGS)
        self._example = EXAMPLES[values["example"]]
        self._period = round(SECOND / values["rate"])
        self._steps = self._example.steps(random.Random(values["seed"]), self._period / SECOND)
        self._samples = values["samples"] or math.inf
        self._subscribers = values["subscribers"]
        self._awaits_panel = values["panel"]
        self._plot = PlotFeed(self, self._example) if values["plot"] else None
        self._input, self._output, self._truth = (
            self.create_publisher(JointState, f"~/{name}", QUEUE_DEPTH)
            for name in ("input", "output", "truth")
        )
        self._count = 0
        self._start: int | None = None
        self.create_timer(min(self._period / SECOND, _POLL_SECONDS), self._on_timer)

    def _on_timer(self) -> None:
        now = self.get_clock().now().nanoseconds
        if self._start is None:
            signals = (self._input, self._output) if self._example.commanded else (self._output,)
            counts = (each.get_subscription_count() for each in signals)
            if min(counts) < self._subscribers or (self._plot and not self._plot.watched):
                return
            if self._awaits_panel and not has_panel(self, self.resolve_topic_name(DEFAULT_NAME)):
                return
            # A little early, so that a timer which jitters still finds each sample due.
            self._start = now - self._period // 10
        while self._count < self._samples and self._start + self._count * self._period <= now:
            self._step(self._start + self._count * self._period)

    def _step(self, time: int) -> None:
        self._count += 1
        u, y, truth = next(self._steps)
        for publisher, message in (
            (self._truth, JointState(name=self._example.names, position=truth)),
            (self._input, JointState(name=["demo"], effort=[u])),
            (self._output, JointState(**self._example.state(y))),
        ):
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(time, SECOND)
            publisher.publish(message)


def main() -> int:
    """Run the node."""
    return run(lambda: [DemoPlant()])
