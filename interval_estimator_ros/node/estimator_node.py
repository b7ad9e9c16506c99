"""The estimator node: topics in, intervals out."""

import os
import time
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock as ClockMessage
from std_srvs.srv import Trigger

from ..model.interval import parameter_intervals
from ..pipeline.channel import Channel, Report
from ..settings.parameter_file import DEFAULT_NAME
from ..settings.units import SECOND
from ..signals.topics import Topics
from ..timing.listening import ListeningTime
from .diagnostics import Diagnostics
from .parameters import Parameters
from .process import run
from .publisher import IntervalPublisher
from .subscriptions import HAS_MESSAGE_INFO, QUEUE_DEPTH, Source

BAG_VARIABLE = "_INTERVAL_ESTIMATOR_REPLAYED_BAG"
_TICKS_A_SECOND = 10


class EstimatorNode(Node):
    """Publishes ~/interval and /diagnostics, and serves ~/reset.

    With `bag`, the signals are being played from it, and take their times from it.
    """

    def __init__(self, bag: str = "", message_info: bool = HAS_MESSAGE_INFO) -> None:
        super().__init__(DEFAULT_NAME, automatically_declare_parameters_from_overrides=True)
        settings = Parameters(self, lambda changed: self._channel.change(changed)).settings
        simulated = bool(self.get_parameter("use_sim_time").value) and not bag
        coarse = not (message_info or bag)
        topics = Topics(settings.signals)
        self._channel: Channel = Channel(
            settings, topics.routes, self._on_report, coarse=coarse, simulated=simulated
        )
        self._intervals = IntervalPublisher(
            self, settings.parameter_names, self._channel.derived_names
        )
        self._sources = [
            self._source(topics, index, bag, message_info) for index in range(len(topics.names))
        ]
        self._diagnostics = Diagnostics(self, self._channel, topics, self._sources)
        self.create_service(Trigger, "~/reset", self._on_reset)
        if simulated:
            self._follow_simulated_time(message_info)
        # On steady time, so that the housekeeping goes on while simulated time stands still.
        self._ticks = 0
        self._listening = ListeningTime()
        self.create_timer(
            1 / _TICKS_A_SECOND, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self.get_logger().info(
            f"Bounding {', '.join(settings.parameter_names)} from "
            + " and ".join(source.name for source in self._sources)
        )

    def finish(self) -> None:
        """Publish the samples that are still waiting, and log where the intervals ended."""
        self._channel.finish()
        result, names = self._channel.epoch.result, self._channel.settings.parameter_names
        if result.samples:
            intervals = parameter_intervals(names, result)
            self.get_logger().info(
                f"Epoch {result.epoch} used {result.samples} samples; {result.rejected} rejected. "
                + ", ".join(f"{name} in [{lower}, {upper}]" for name, lower, upper, _ in intervals)
            )

    def _source(self, topics: Topics, index: int, bag: str, message_info: bool) -> Source:
        if not bag:
            return Source(self, topics, index, self._channel.sampler, message_info)
        from .replayed_times import ReplayedSource  # needs rosbag2

        return ReplayedSource(self, topics, index, self._channel.sampler, bag)

    def _on_report(self, report: Report) -> None:
        if self._intervals.wants(report, self._channel.settings.publish_period):
            self._intervals.publish(report, self._channel.derived())

    def _on_tick(self) -> None:
        self._ticks += 1
        sampler = self._channel.sampler
        sampler.advance(self._listening.tick(time.monotonic_ns(), sampler.events["lost"]))
        for source in self._sources:
            source.connect()
        if self._ticks % _TICKS_A_SECOND == 0:
            self._diagnostics.update()

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._channel.reset()
        response.success = True
        response.message = f"epoch {self._channel.epoch.result.epoch} begins from the prior"
        return response

    def _follow_simulated_time(self, message_info: bool) -> None:
        def on_clock_with_info(message: ClockMessage, info: dict[str, Any]) -> None:
            self._channel.sampler.set_simulated_time(
                info["source_timestamp"] or time.time_ns(),
                message.clock.sec * SECOND + message.clock.nanosec,
            )

        def on_clock(message: ClockMessage) -> None:
            on_clock_with_info(message, {"source_timestamp": 0})

        qos = QoSProfile(
            depth=QUEUE_DEPTH if message_info else 1, reliability=ReliabilityPolicy.BEST_EFFORT
        )
        self.create_subscription(
            ClockMessage, "/clock", on_clock_with_info if message_info else on_clock, qos
        )


def main() -> int:
    """Run the node. Only replay.launch.py sets the variable."""
    return run(lambda: EstimatorNode(os.environ.get(BAG_VARIABLE, "")), EstimatorNode.finish)
