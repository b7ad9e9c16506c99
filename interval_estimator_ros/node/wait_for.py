"""A step in the launch files: a process that ends when the next one may start."""

import argparse
import sys
import time

from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from ..msg import ParameterInterval
from ..stream.errors import InputError
from .process import Finished, run

_TICK = 0.1
_GIVE_UP_SECONDS = 30.0
# The graph shows a subscription a moment before the publisher has matched it.
_SETTLING_TICKS = 10


class FirstIntervals(Node):
    """Ends at the first message with an estimate. rqt_plot drops a topic that it cannot see yet."""

    def __init__(self, topic: str) -> None:
        super().__init__("_wait_for_intervals")
        self.create_subscription(ParameterInterval, topic, self._on_message, 10)
        self.create_timer(_TICK, lambda: None)

    def _on_message(self, message: ParameterInterval) -> None:
        if message.samples:
            raise Finished


class Listeners(Node):
    """Resumes a paused bag player once every node listens to its topics."""

    def __init__(self, pairs: list[list[str]]) -> None:
        from rosbag2_interfaces.srv import Resume  # the wheels have no rosbag2

        super().__init__("_wait_for_listeners")
        self._pairs = pairs
        self._request = Resume.Request()
        self._client = self.create_client(Resume, "/rosbag2_player/resume")
        self._deadline = time.monotonic() + _GIVE_UP_SECONDS
        self._ready = 0
        self._resumed = False
        self.create_timer(_TICK, self._on_tick)

    def _on_tick(self) -> None:
        if self._resumed:
            raise Finished
        problem = self._problem()
        if problem and time.monotonic() > self._deadline:
            raise InputError(problem)
        self._ready = 0 if problem else self._ready + 1
        if self._ready == _SETTLING_TICKS:
            self._client.call_async(self._request).add_done_callback(self._on_resumed)

    def _on_resumed(self, _: object) -> None:
        self._resumed = True

    def _problem(self) -> str:
        if not self._client.service_is_ready():
            return "the bag player did not start"
        for node, topic in self._pairs:
            if not self.count_publishers(topic):
                return f"the bag has no {topic}, or its message type is not installed"
            listeners = (
                f"{each.node_namespace.rstrip('/')}/{each.node_name}"
                for each in self.get_subscriptions_info_by_topic(topic)
            )
            if node not in listeners:
                return f"{node} did not subscribe to {topic}"
        return ""


def main() -> int:
    """Wait for what the arguments say."""
    parser = argparse.ArgumentParser(description=__doc__)
    group = parser.add_mutually_exclusive_group(required=True)
    group.add_argument("--intervals", metavar="TOPIC")
    group.add_argument("--listener", nargs=2, action="append", metavar=("NODE", "TOPIC"))
    arguments = parser.parse_args(remove_ros_args(sys.argv)[1:])
    if arguments.intervals:
        return run(lambda: FirstIntervals(arguments.intervals))
    return run(lambda: Listeners(arguments.listener))
