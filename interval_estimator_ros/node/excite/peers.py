"""Knows who else is on the command's topic: who may be the machine, and who else may command it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.utilities import get_rmw_implementation_identifier

from ...logs.bag.decoding import Stored
from ..subscriptions import Arrival, SharedTopic

# The names of nodes that only look on begin like this.
_ONLOOKERS = (
    *("_ros2cli", "rosbag2_recorder", "foxglove_bridge"),
    *("rqt", "rviz", "plotjuggler", "interval_estimator"),
)
_ENCAPSULATION = 4  # bytes at a message's start, which the middleware may change


class Peers:
    """`despite` names the nodes that may have a publisher, as long as it is idle."""

    def __init__(self, node: Node, topic: str, despite: Sequence[str]) -> None:
        self._node, self._topic = node, topic
        self._despite = {each.lstrip("/") for each in despite}
        self._ever: dict[bytes, ReliabilityPolicy] = {}
        self._own, self._foreign = Counter[bytes](), False
        self._echo = SharedTopic(node, topic) if despite else None
        if self._echo:
            self._echo.listeners.append(self)

    def connect(self) -> None:
        """Subscribe to the idle publishers, and forget who has come and gone."""
        self._ever.clear()
        if self._echo:
            self._echo.connect()

    @property
    def subscribers(self) -> list[Any]:
        """All of them, also those that only look on."""
        return list(self._node.get_subscriptions_info_by_topic(self._topic))

    @property
    def wants_latched(self) -> bool:
        """Whether a subscriber takes nothing from a volatile publisher."""
        offers = (each.qos_profile for each in self.subscribers if not self._is_own(each))
        return any(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers)

    def takers(self) -> list[Any]:
        """Return the subscribers that may be the machine."""
        found = [
            each
            for each in self.subscribers
            if not (each.node_name.startswith(_ONLOOKERS) or self._is_own(each))
        ]
        self._ever |= {bytes(each.endpoint_gid): each.qos_profile.reliability for each in found}
        return found

    def can_acknowledge(self) -> bool:
        """Return whether an acknowledgement would speak for all who may have taken a command."""
        present, reliable = len(self.takers()), {ReliabilityPolicy.RELIABLE}
        honest = "zenoh" not in get_rmw_implementation_identifier()  # it always says yes
        return honest and present == len(self._ever) and set(self._ever.values()) == reliable

    def objection(self, own: int) -> str:
        """Return why no command may be sent, or nothing. We have `own` publishers."""
        foreign, self._foreign = self._foreign, False
        if foreign:
            return f"another node has sent a command on {self._topic}"
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        rivals = [each for each in publishers if not self._despite & _names(each)]
        if len(rivals) > own:
            names = sorted({e.node_name for e in rivals if not self._is_own(e)}) or ["excite"]
            advice = (
                ". Command a topic of your own that the multiplexer takes, or stop that node. If "
                f"it is idle, {' '.join(f'--despite {each}' for each in names)} lets excite run "
                "until its first message"
            )
            return f"another node publishes on {self._topic} ({', '.join(names)})" + (
                "" if own else advice
            )
        if self.takers():
            return ""
        others = sorted({each.node_name for each in self.subscribers if not self._is_own(each)})
        only = f" but for {', '.join(others)}, which can only look on" * bool(others)
        return f"nobody subscribes to {self._topic}{only}"

    def expect(self, data: bytes) -> None:
        """Note a message that we are about to send. Not every ROS says who sent a message."""
        if self._echo:
            self._own[data[_ENCAPSULATION:].rstrip(b"\0")] += 1

    def take(self, message: Stored, arrival: Arrival) -> None:
        """See `Listener`."""
        data = message[1][_ENCAPSULATION:].rstrip(b"\0")
        self._foreign |= data not in self._own
        self._own -= Counter([data])

    def problem_with(self, kind: str) -> str:
        """See `Listener`."""
        return ""

    def interrupt(self) -> None:
        """See `Listener`."""

    def _is_own(self, endpoint: Any) -> bool:
        return self._node.get_fully_qualified_name().lstrip("/") in _names(endpoint)


def _names(endpoint: Any) -> set[str]:
    name = endpoint.node_name
    return {name, f"{endpoint.node_namespace}/{name}".lstrip("/")}
