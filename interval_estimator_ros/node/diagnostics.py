"""Publishes the node's health on /diagnostics, and logs it without flooding."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..pipeline import health
from ..pipeline.channel import Channel
from ..signals.topics import Topics
from .subscriptions import Source

# In updates, which come once a second.
_WINDOW = 10
_SILENT_AFTER = 3
_LOG_AGAIN_AFTER = 60


class Diagnostics:
    """Judges the last ten seconds."""

    def __init__(
        self, node: Node, channel: Channel, topics: Topics, sources: Sequence[Source]
    ) -> None:
        self._node, self._channel, self._topics, self._sources = node, channel, topics, sources
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._counts: deque[Counter[str]] = deque([Counter()], maxlen=_WINDOW + 1)
        self._updates = 0
        self._logged: dict[str, int] = {}

    def update(self) -> None:
        """Publish one status. Call this once a second."""
        self._updates += 1
        channel = self._channel
        counts = health.counts(channel)
        counts.update({f"topic {i}": source.messages for i, source in enumerate(self._sources)})
        counts.update({f"signal {i}": count for i, count in enumerate(channel.sampler.heard)})
        self._counts.append(counts)
        seen = counts - self._counts[0]
        warnings = [*self._silences(), *health.findings(channel, seen)]
        for warning in warnings:
            self._log(warning)
        activity = "Estimating." if channel.settings.enabled else "Disabled: enabled is false."
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK,
            name=self._node.get_fully_qualified_name().lstrip("/").replace("/", ": "),
            hardware_id=channel.settings.output,
            message=" ".join(warnings) or activity,
            values=[KeyValue(key=key, value=str(value)) for key, value in self._figures(counts)],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _silences(self) -> Iterator[str]:
        sampler, settings = self._channel.sampler, self._channel.settings
        total = self._counts[-1]
        recent = total - self._counts[max(len(self._counts) - 1 - _SILENT_AFTER, 0)]
        for index, source in enumerate(self._sources):
            route = self._topics.routes[index]
            holds = settings.hold_inputs and len(settings.inputs) not in route and source.messages
            if holds:
                continue
            if not source.publishers:
                yield f"Waiting for a publisher of {source.name}. Start it, or check the name."
            elif not recent[f"topic {index}"]:
                yield f"{source.name} is silent, though it has a publisher. Check that it runs."
            else:
                for path in (self._topics.paths[s] for s in route if not recent[f"signal {s}"]):
                    yield (
                        f"Waiting for {path.text}: the messages name only "
                        f"{', '.join(path.names_seen[:12]) or 'nothing'}. Check the name."
                    )
        if sampler.simulated and sampler.simulated.latest is None:
            yield "Waiting for /clock, since use_sim_time is true."

    def _figures(self, counts: Counter[str]) -> Iterator[tuple[str, object]]:
        yield "clock", self._channel.sampler.clocks.name or "undecided"
        yield "epoch", counts["restart"]
        yield "outputs", counts["sample"]
        for key in ("used", "rejected", "gap", "lost"):
            yield key, counts[key]

    def _log(self, warning: str) -> None:
        kind = re.sub(r"\b[0-9][0-9.e+-]*", "", warning)
        if self._updates >= self._logged.get(kind, 0):
            self._logged = {k: due for k, due in self._logged.items() if due > self._updates}
            self._logged[kind] = self._updates + _LOG_AGAIN_AFTER
            self._node.get_logger().warning(warning)
