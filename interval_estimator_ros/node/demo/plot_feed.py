"""Passes the demo's intervals on to rqt_plot, cut to the plot's axis.

rqt_plot's axis only grows, so the wide intervals after each restart would flatten all the rest.
"""

from rclpy.node import Node

from ...msg import Interval, ParameterInterval
from ..subscriptions import QUEUE_DEPTH
from .examples import Example

INTERVAL_TOPIC = "interval_estimator/interval"


def plotted_topics(example: Example) -> list[str]:
    """Return a topic for each quantity, relative to the demo's namespace."""
    return [f"demo_plot/{name}" for name in example.names]


class PlotFeed:
    """Publishes each of the example's quantities as an Interval."""

    def __init__(self, node: Node, example: Example) -> None:
        self._axis = example.axis
        self._publishers = {
            name: node.create_publisher(Interval, topic, QUEUE_DEPTH)
            for name, topic in zip(example.names, plotted_topics(example), strict=True)
        }
        node.create_subscription(ParameterInterval, INTERVAL_TOPIC, self._pass_on, QUEUE_DEPTH)

    @property
    def watched(self) -> bool:
        """Whether the plot is open."""
        return all(each.get_subscription_count() for each in self._publishers.values())

    def _pass_on(self, message: ParameterInterval) -> None:
        bottom, top = self._axis
        for each in (*message.parameters, *message.derived):
            if each.name in self._publishers:
                each.lower, each.upper = (
                    min(max(e, bottom), top) for e in (each.lower, each.upper)
                )
                self._publishers[each.name].publish(each)
