"""Publishes the pipeline's reports as ParameterInterval messages."""

import itertools
import math
from collections.abc import Sequence

from rclpy.node import Node

from ..core.result import Status
from ..model import interval
from ..msg import Interval, ParameterInterval
from ..pipeline.channel import Report
from ..settings.units import SECOND, nanoseconds
from .subscriptions import QUEUE_DEPTH

TOPIC = "~/interval"
_UNKNOWN = interval.Interval("", -math.inf, math.inf, 0.0)


class IntervalPublisher:
    """Fills in the same message each time, since building one costs more than the estimation."""

    def __init__(self, node: Node, parameters: Sequence[str], quantities: Sequence[str]) -> None:
        self._publisher = node.create_publisher(ParameterInterval, TOPIC, QUEUE_DEPTH)
        self._message = ParameterInterval(
            parameters=[Interval(name=name) for name in parameters],
            derived=[Interval(name=name) for name in quantities],
            prediction=Interval(name="output"),
        )
        self._due = 0

    def wants(self, report: Report, period: float) -> bool:
        """Whether to publish this report, at one in `period` seconds."""
        if not self._publisher.get_subscription_count():
            return False
        if not period or report.result.status in (Status.REJECTED, Status.RESTARTED):
            return True
        step = nanoseconds(period)
        if self._due - 2 * step < report.time < self._due:
            return False
        on_time = self._due <= report.time < self._due + step
        self._due = (self._due if on_time else report.time) + step
        return True

    def publish(self, report: Report, intervals: Sequence[interval.Interval]) -> None:
        """Publish one report, with the parameters' intervals and then the derived ones."""
        message, result = self._message, report.result
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(report.time, SECOND)
        message.status = int(result.status)
        message.epoch = result.epoch
        message.samples = result.samples
        message.rejected = result.rejected
        message.output = report.output
        # Switching `average` on or off changes the list's end, but the message keeps its length.
        padded = itertools.chain(intervals, itertools.repeat(_UNKNOWN))
        for field, quantity in zip(message.parameters + message.derived, padded, strict=False):
            _, field.lower, field.upper, field.estimate = quantity
        field = message.prediction
        field.lower, field.upper, field.estimate = result.prediction
        self._publisher.publish(message)
