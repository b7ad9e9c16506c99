"""Publishes a replay's signals and /clock, for those who ask. A robot that hears them will move."""

from collections.abc import Mapping

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from ...settings.errors import named_in_errors
from ...settings.units import SECOND
from ...signals.messages import message_class

# Reliable and latched suits every kind of subscriber. The depth is a turn of the player's.
_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Republisher:
    """`types` has that of each topic."""

    def __init__(self, node: Node, types: Mapping[str, str]) -> None:
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._publishers = {}
        for topic, kind in types.items():
            with named_in_errors(f"{topic} carries {kind}"):
                self._publishers[topic] = node.create_publisher(message_class(kind), topic, _QOS)

    def copy(self, topic: str, _: int, message: bytes) -> None:
        """Publish a message as it was recorded."""
        self._publishers[topic].publish(bytes(message))

    def tick(self, time: int) -> None:
        """Publish the bag's time."""
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(time, SECOND)
        self._clock.publish(message)
