"""What makes a node an estimator: topics in, intervals and verdicts out."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from ..pipeline.channel import Channel, Report
from ..pipeline.channels import channel_for
from ..settings.definitions import Settings
from ..signals.sources import sources
from ..signals.topics import Topics
from ..timing.listening import ListeningTime
from .diagnostics import Diagnostics
from .guard import Guard
from .parameters import Parameters
from .publisher import IntervalPublisher
from .source import Source
from .status import StatusPublisher
from .subscriptions import SharedTopic


class Estimator:
    """Gives `node` its parameters, ~/interval, ~/checks and ~/reset.

    Args:
        values: the settings from a file, or None if they are all among the node's ROS arguments.
        share: returns the process's subscription to a topic, as the node names it. Without it,
            the caller feeds `sampler`.
    """

    def __init__(
        self,
        node: Node,
        values: Mapping[str, Any] | None,
        share: Callable[[Node, str], SharedTopic] | None,
        status: StatusPublisher,
        guard: Guard,
    ) -> None:
        self._node, self._status, self._guard = node, status, guard
        settings = Parameters(node, values, self._on_change).settings
        status.hardware_id = settings.output
        self.signals = sources(settings)
        topics = Topics(self.signals)
        simulated = share is not None and bool(node.get_parameter("use_sim_time").value)
        self._channel: Channel = channel_for(settings)(
            settings, topics.routes, self._on_report, simulated=simulated
        )
        self.sampler = self._channel.sampler
        self.topic_names: list[str] = [node.resolve_topic_name(name) for name in topics.names]
        self.sources = [
            Source(share(node, name), topics, index, self.sampler, guard)
            for index, name in enumerate(topics.names)
            if share
        ]
        self.diagnostics = Diagnostics(self._channel, topics, self.sources)
        self._intervals = IntervalPublisher(node, settings.parameter_names, settings.derived_names)
        self._listening = ListeningTime()
        self._published: tuple[object, ...] = ()
        self._publish_verdicts()
        node.create_service(Trigger, "~/reset", self._on_reset)
        node.get_logger().info(
            f"Bounding {', '.join(settings.parameter_names)} from " + " and ".join(self.topic_names)
        )

    def copy_results(self, copy: Callable[[str, bytes], None]) -> None:
        """From now on, also give `copy` the topic and the bytes of the intervals and the checks."""
        self._intervals.copy = self._status.copy = copy
        self._status.verdicts(self._channel)

    def advance(self) -> None:
        """Stop waiting for inputs that are overdue. Call this about ten times a second."""
        self.sampler.advance(self._listening.tick(time.monotonic_ns(), self.sampler.events["lost"]))
        self._publish_verdicts()

    def finish(self) -> None:
        """Publish the samples that are still waiting, and log where the intervals ended."""
        self._channel.finish()
        self._publish_verdicts()
        result = self._channel.epoch.result
        if result.samples:
            intervals = self._channel.intervals()
            self._node.get_logger().info(
                f"Epoch {result.epoch} used {result.samples} samples; {result.rejected} rejected. "
                + ", ".join(f"{name} in [{lower}, {upper}]" for name, lower, upper, _ in intervals)
            )

    def _on_report(self, report: Report) -> None:
        if self._intervals.wants(report, self._channel.settings.publish_period):
            self._intervals.publish(report, self._channel.intervals())
        self._publish_verdicts()

    def _on_change(self, settings: Settings) -> None:
        if not self._guard.failure:
            with self._guard:
                self._channel.change(settings)
                self._publish_verdicts()

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if not self._guard.failure:
            with self._guard:
                self._channel.reset()
                self._publish_verdicts()
        response.success = not self._guard.failure
        epoch = self._channel.epoch.result.epoch
        response.message = self._guard.failure or f"epoch {epoch} begins from the prior"
        return response

    def _publish_verdicts(self) -> None:
        channel = self._channel
        news = (
            channel.checks.changes,
            channel.health.changes,
            bool(channel.checks) and self.sampler.fresh,
            channel.health.coverage.lapsed,
            channel.health.shown_healthy,
        )
        if news != self._published:
            self._published = news
            self._status.verdicts(channel)
