"""A step of replay.launch.py: resumes the paused player once no first message can be lost."""

import argparse
import sys
import time

from rclpy.node import Node
from rclpy.task import Future
from rclpy.utilities import remove_ros_args
from rosbag2_interfaces.srv import Resume

from ...settings.errors import InputError
from ..process import Finished, run

_TICK = 0.1
_GIVE_UP_SECONDS = 30.0
# The graph shows a subscription a moment before the publisher has matched it.
_SETTLING_TICKS = 10


class Listeners(Node):
    """Waits until each node of `pairs` has subscribed to the topic beside it."""

    def __init__(self, pairs: list[list[str]]) -> None:
        super().__init__("_resume_player")
        self._pairs = pairs
        self._client = self.create_client(Resume, "/rosbag2_player/resume")
        self._deadline = time.monotonic() + _GIVE_UP_SECONDS
        self._ready = 0
        self._answer: Future | None = None
        self.create_timer(_TICK, self._on_tick)

    def _on_tick(self) -> None:
        if self._answer and self._answer.done():
            raise Finished
        problem = self._problem()
        if problem and time.monotonic() > self._deadline:
            raise InputError(problem)
        self._ready = 0 if problem else self._ready + 1
        if self._ready == _SETTLING_TICKS:
            self._answer = self._client.call_async(Resume.Request())

    def _problem(self) -> str:
        if not self._client.service_is_ready():
            return "the bag player did not start"
        for node, topic in self._pairs:
            if not self.count_publishers(topic):
                return f"nothing publishes {topic}"
            listeners = (
                f"{each.node_namespace.rstrip('/')}/{each.node_name}"
                for each in self.get_subscriptions_info_by_topic(topic)
            )
            if node not in listeners:
                return f"{node} did not subscribe to {topic}"
        return ""


def main() -> int:
    """Take the pairs from the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--listener", nargs=2, action="append", metavar=("NODE", "TOPIC"), required=True
    )
    arguments = parser.parse_args(remove_ros_args(sys.argv)[1:])
    return run(lambda: [Listeners(arguments.listener)])
