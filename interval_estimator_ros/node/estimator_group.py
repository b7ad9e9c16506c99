"""The `estimator` program: one or more estimator nodes, which share their subscriptions."""

import argparse
import time
from collections.abc import Iterator
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage

from ..settings.errors import InputError
from ..settings.parameter_file import DEFAULT_NAME
from ..settings.units import SECOND
from .estimator import Estimator
from .executor import SIGNALS
from .guard import Guard
from .process import run
from .sections import Section, sections
from .status import StatusPublisher
from .subscriptions import QUEUE_DEPTH, SharedTopic

_TICKS_A_SECOND = 10


class EstimatorNode(Node):
    """A node that outlives its estimator, to say why that has stopped."""

    def __init__(self, section: Section | None) -> None:
        # A node's own rules overrule those of the process, which would give all the same name.
        rules = ["--ros-args"]
        if section:
            rules += ["-r", f"__node:={section.name}"]
        if section and section.namespace:
            rules += ["-r", f"__ns:={section.namespace}"]
        super().__init__(
            DEFAULT_NAME, cli_args=rules, automatically_declare_parameters_from_overrides=True
        )
        self.status = StatusPublisher(self)
        self.guard = Guard(self)
        self.estimator: Estimator | None = None

    @property
    def failure(self) -> str:
        """Why it cannot estimate. A topic that has been read once may well come right again."""
        sources = self.estimator.sources if self.estimator else []
        problems = (each.problem for each in sources if each.problem and not each.messages)
        return self.guard.failure or next(problems, "")


class EstimatorGroup:
    """Runs the nodes of one process. It gives up only when every one of them has failed."""

    live = True
    """Whether the estimators subscribe to their signals and to /clock."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._nodes: list[EstimatorNode] = []
        self._topics: dict[str, SharedTopic] = {}
        self._simulated_time = 0
        self._ticks = 0

    def start(self) -> list[EstimatorNode]:
        """Make the nodes."""
        options = self._options
        for section in (
            sections(options.config, options.name, options.namespace) if options.config else [None]
        ):
            node = EstimatorNode(section)
            self._nodes.append(node)
            values, share = section.values if section else None, self._share if self.live else None
            with node.guard:
                node.estimator = Estimator(node, values, share, node.status, node.guard)
        self._end_if_all_failed()
        self._share_clock()
        # On steady time, so that the housekeeping goes on while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._nodes[0].create_timer(1 / _TICKS_A_SECOND, self._on_tick, clock=steady)
        return self._nodes

    def finish(self) -> None:
        """Let each estimator publish what it still holds."""
        for node, estimator in self._running():
            with node.guard:
                estimator.finish()

    def _running(self) -> Iterator[tuple[EstimatorNode, Estimator]]:
        return ((n, n.estimator) for n in self._nodes if n.estimator and not n.guard.failure)

    def _share(self, node: Node, topic: str) -> SharedTopic:
        """The first node that names a topic subscribes for all."""
        name = node.resolve_topic_name(topic)
        if name not in self._topics:
            self._topics[name] = SharedTopic(node, topic)
        return self._topics[name]

    def _share_clock(self) -> None:
        """Under use_sim_time, rclpy has given each node a subscription to /clock. One will do."""
        followers = [node for node in self._nodes if node.get_clock().ros_time_is_active]
        for node in self._nodes:
            for subscription in list(node.subscriptions):
                node.destroy_subscription(subscription)
        if followers and self.live:
            qos = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
            followers[0].create_subscription(
                ClockMessage, "/clock", self._on_clock, qos, callback_group=SIGNALS
            )

    def _on_clock(self, message: ClockMessage, info: dict[str, Any]) -> None:
        self._simulated_time = message.clock.sec * SECOND + message.clock.nanosec
        sent = info["source_timestamp"] or time.time_ns()
        for node, estimator in self._running():
            with node.guard:
                estimator.sampler.set_simulated_time(sent, self._simulated_time)

    def _on_tick(self) -> None:
        self._ticks += 1
        for node, estimator in self._running() if self.live else ():
            with node.guard:
                estimator.advance()
        for topic in self._topics.values():
            topic.connect()
        self._end_if_all_failed()
        if self._ticks % _TICKS_A_SECOND == 0:
            self._publish_diagnostics()

    def _publish_diagnostics(self) -> None:
        for node in self._nodes:
            if (clock := node.get_clock()).ros_time_is_active:
                now = Time(nanoseconds=max(self._simulated_time, 0), clock_type=clock.clock_type)
                clock.set_ros_time_override(now)
            if node.guard.failure:
                node.status.failure(node.guard.failure)
        for node, estimator in self._running():
            with node.guard:
                estimator.diagnostics.update(node.status)

    def _end_if_all_failed(self) -> None:
        if all(node.failure for node in self._nodes):
            first = self._nodes[0]
            where = f"{self._options.config}: {first.get_fully_qualified_name()}: "
            raise InputError((where if self._options.config else "") + first.failure)


def argument_parser(purpose: str | None) -> argparse.ArgumentParser:
    """Return a parser of the options that choose the estimators."""
    parser = argparse.ArgumentParser(description=purpose, allow_abbrev=False)
    parser.add_argument("--config", help="start a node for each named section of this YAML file")
    parser.add_argument("--name", default="", help="with --config: start only this node")
    parser.add_argument("--namespace", default="", help="with --config: the nodes' namespace")
    return parser


def main() -> int:
    """Run one node with its settings from the ROS arguments, or every estimator of a file."""
    options, _ = argument_parser(main.__doc__).parse_known_args()  # the rest is for ROS
    group = EstimatorGroup(options)
    return run(group.start, group.finish)
