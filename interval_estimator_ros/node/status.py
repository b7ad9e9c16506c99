"""Publishes one node's state on /diagnostics and ~/checks, and logs it without flooding."""

import re
import time
from collections.abc import Callable, Iterable, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message

from ..pipeline.advice import alarms
from ..pipeline.channel import Channel
from ..pipeline.checks import INSIDE
from ..pipeline.health import FAULT, OK, UNKNOWN

CHECKS_TOPIC = "~/checks"
CHECKS_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LOG_AGAIN_SECONDS = 60.0
_LEVELS = {
    OK: DiagnosticStatus.OK,
    UNKNOWN: DiagnosticStatus.WARN,
    FAULT: DiagnosticStatus.ERROR,
}

Figures = Iterable[tuple[str, object]]


class StatusPublisher:
    """Needs no settings, so that a node can still speak when its estimator has failed."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.hardware_id = ""
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._checks = node.create_publisher(DiagnosticStatus, CHECKS_TOPIC, CHECKS_QOS)
        self._quiet_until: dict[str, float] = {}
        self.copy: Callable[[str, bytes], None] | None = None

    def diagnosis(
        self, errors: Sequence[str], warnings: Sequence[str], otherwise: str, figures: Figures
    ) -> None:
        """Publish on /diagnostics, at the level of the gravest sentence."""
        logger, level = self._node.get_logger(), DiagnosticStatus.OK
        if warnings:
            level = DiagnosticStatus.WARN
        if errors:
            level = DiagnosticStatus.ERROR
        for error in filter(self._is_news, errors):
            logger.error(error)
        for warning in filter(self._is_news, warnings):
            logger.warning(warning)
        text = " ".join([*errors, *warnings]) or otherwise
        message = DiagnosticArray(status=[self._status(level, text, figures)])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def verdicts(self, channel: Channel) -> None:
        """Publish on ~/checks."""
        checks, state = channel.checks, channel.state if channel.checks else OK
        verdicts = [(check.name, check.verdict) for check in checks]
        if checks:
            verdicts.append(("health", state))
        unjudged = checks and (channel.health.coverage.lapsed or not channel.sampler.fresh)
        early = state == OK and checks.verdict != INSIDE
        text = " ".join(alarms(channel)) or (state if unjudged or early else checks.verdict)
        message = self._status(_LEVELS[state], text, verdicts)
        self._checks.publish(message)
        if self.copy and checks:
            self.copy(self._checks.topic_name, serialize_message(message))

    def failure(self, reason: str) -> None:
        """Say on both topics that nothing is being estimated, so no earlier verdict holds."""
        text = f"This estimator has stopped: {reason}."
        self.diagnosis([text], [], "", [])
        self._checks.publish(self._status(DiagnosticStatus.ERROR, text, []))

    def _status(self, level: bytes, text: str, figures: Figures) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name().lstrip("/").replace("/", ": "),
            hardware_id=self.hardware_id,
            message=text,
            values=[KeyValue(key=key, value=str(value)) for key, value in figures],
        )

    def _is_news(self, sentence: str) -> bool:
        """Whether the log has not had this lately, with these numbers or others."""
        now, kind = time.monotonic(), re.sub(r"-?\b[0-9][0-9.e+-]*", "", sentence)
        self._quiet_until = {key: due for key, due in self._quiet_until.items() if due > now}
        if kind in self._quiet_until:
            return False
        self._quiet_until[kind] = now + _LOG_AGAIN_SECONDS
        return True
