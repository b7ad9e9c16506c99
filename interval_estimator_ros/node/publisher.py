"""Publishes the pipeline's reports as ParameterInterval messages."""

from collections.abc import Callable, Sequence

from rclpy.node import Node

from ..core.result import Status
from ..model.interval import Interval
from ..msg import ParameterInterval
from ..pipeline.channel import Report
from ..settings.units import nanoseconds
from .encoding import Encoder
from .subscriptions import QUEUE_DEPTH

TOPIC = "~/interval"
_ALWAYS_PUBLISHED = (Status.REJECTED, Status.RESTARTED)


class IntervalPublisher:
    """Publishes the reports that are due, if anyone listens."""

    def __init__(self, node: Node, parameters: Sequence[str], quantities: Sequence[str]) -> None:
        self._publisher = node.create_publisher(ParameterInterval, TOPIC, QUEUE_DEPTH)
        self._encoder = Encoder(parameters, quantities)
        self._due = 0
        self.copy: Callable[[str, bytes], None] | None = None

    def wants(self, report: Report, period: float) -> bool:
        """Whether to publish this report, at one in `period` seconds."""
        if not (self._publisher.get_subscription_count() or self.copy):
            return False
        if not period or report.result.status in _ALWAYS_PUBLISHED:
            return True
        step = nanoseconds(period)
        if self._due - 2 * step < report.time < self._due:
            return False
        on_time = self._due <= report.time < self._due + step
        self._due = (self._due if on_time else report.time) + step
        return True

    def publish(self, report: Report, intervals: Sequence[Interval]) -> None:
        """Publish one report, with the parameters' intervals and then the derived ones."""
        message = self._encoder.encode(report, intervals)
        self._publisher.publish(message)
        if self.copy:
            self.copy(self._publisher.topic_name, message)
