"""Finds the estimators in the ROS graph, and feeds the panel from them.

A node sends intervals only if someone subscribes, and then pays for each. So the panel follows
those of the chosen estimator, and those of the others only as far as they are cheap.
"""

import time
import uuid
from collections.abc import Iterator

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ...logs.bag.message_types import PARAMETER_INTERVAL
from ...panel.history import KEPT_SECONDS
from ...panel.state import EstimatorState
from ...pipeline.health import FAULT
from ..inbox import Inbox
from ..publisher import TOPIC
from .link import Link, checks_topic
from .requests import Requests

_NODE_PREFIX = "interval_monitor_"
_SEARCH_SECONDS = 0.5
# In intervals a second: what is followed in all, which costs the nodes about a tenth of a core,
# and what is assumed of an estimator that has sent none yet.
_RATE_BUDGET, _ASSUMED_RATE = 2500.0, 200.0
# Every estimator, and much else on a robot, may send its diagnostics within one frame.
_DIAGNOSTICS_QOS = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATUS = "diagnostic_msgs/msg/DiagnosticStatus"
_UNDISCOVERED = "_NODE_NAME_UNKNOWN_"


def has_panel(node: Node, estimator: str) -> bool:
    """Whether a panel has found the estimator of this full name."""
    subscribers = node.get_subscriptions_info_by_topic(checks_topic(estimator))
    return any(each.node_name.startswith(_NODE_PREFIX) for each in subscribers)


class RosFeed:
    """See `Feed`. It has a node of its own, which works only while it is polled."""

    def __init__(self, context: Context | None = None) -> None:
        self._node = rclpy.create_node(
            _NODE_PREFIX + uuid.uuid4().hex[:8],
            context=context,
            use_global_arguments=False,  # the names that it finds must not be remapped again
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._node.context)
        self._executor.add_node(self._node)
        self._diagnostics = Inbox(self._node, DiagnosticArray, "/diagnostics", _DIAGNOSTICS_QOS)
        self._links: dict[str, Link] = {}
        self._requests: dict[str, Requests] = {}
        self._search_at, self._closed = 0.0, False

    @property
    def estimators(self) -> dict[str, EstimatorState]:
        return {name: link.state for name, link in self._links.items()}

    def poll(self, chosen: str) -> None:
        try:
            self._poll(chosen)
        except Exception:
            # At Ctrl-C, rqt closes its plugins or rclpy ends ROS, between any two lines of ours.
            if self._node.context.ok() and not self._closed:
                raise

    def _poll(self, chosen: str) -> None:
        if time.monotonic() >= self._search_at:
            self._search_at = time.monotonic() + _SEARCH_SECONDS
            self._search(chosen)
        self._share_budget(chosen)
        for _, message in self._diagnostics.take():
            for status in message.status:
                if link := self._links.get("/" + status.name.replace(": ", "/")):
                    link.diagnose(status)
        for link in self._links.values():
            link.poll()
        for requests in self._requests.values():
            for _ in requests.pending:
                self._executor.spin_once(timeout_sec=0.0)
            requests.collect()
        if chosen in self._links:
            self._requests_of(chosen).read_settings()

    def reset(self, name: str) -> None:
        if name in self._links:
            self._requests_of(name).reset()

    def expect(self, name: str, quantity: str, ends: tuple[float, ...]) -> None:
        self._requests_of(name).expect(quantity, ends)

    def close(self) -> None:
        """Leave the ROS graph."""
        self._closed = True
        self._executor.shutdown()
        self._node.destroy_node()

    def _requests_of(self, name: str) -> Requests:
        if name not in self._requests:
            self._requests[name] = Requests(self._node, self._links[name].state)
        return self._requests[name]

    def _search(self, chosen: str) -> None:
        """Link to new estimators, and forget those that went longer ago than a history lasts."""
        present = {chosen}
        for name, topic in self._published():
            present.add(name)
            link = self._links[name] = self._links.get(name) or Link(self._node, name)
            if topic and topic != link.topic:
                link.follow(False)
                link.topic = topic
        for name in self._links.keys() - present:
            if time.monotonic() > self._links[name].heard_at + KEPT_SECONDS:
                self._links.pop(name).close()
                if name in self._requests:
                    self._requests.pop(name).close()

    def _published(self) -> Iterator[tuple[str, str]]:
        """Yield each estimator's name and the topic of its intervals, or none for its checks."""
        topics = dict(self._node.get_topic_names_and_types())
        for topic, types in topics.items():
            if PARAMETER_INTERVAL not in types and _STATUS not in types:
                continue
            for each in self._node.get_publishers_info_by_topic(topic):
                name = f"{each.node_namespace.rstrip('/')}/{each.node_name}"
                if each.topic_type == PARAMETER_INTERVAL and each.node_name != _UNDISCOVERED:
                    # The topic may be remapped, or its publisher may be a bag's player.
                    own = checks_topic(name) in topics
                    yield name if own else topic.removesuffix(TOPIC[1:]) or name, topic
                elif topic == checks_topic(name):
                    yield name, ""

    def _share_budget(self, chosen: str) -> None:
        """After the chosen one come those with a fault, which are likely to be chosen next."""
        total = 0.0
        for name, link in sorted(
            self._links.items(), key=lambda e: (e[0] != chosen, e[1].state.health != FAULT, e[0])
        ):
            total += link.rate or _ASSUMED_RATE
            link.follow(name == chosen or total <= _RATE_BUDGET)
