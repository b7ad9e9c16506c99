"""Listens to one estimator, and keeps its state up to date."""

import itertools
import time

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ...msg import ParameterInterval
from ...panel.history import Samples
from ...panel.state import SILENT, STOPPED, UNCHECKED, EstimatorState
from ...pipeline.health import FAULT, UNKNOWN
from ..inbox import Inbox
from ..status import CHECKS_QOS, CHECKS_TOPIC
from ..subscriptions import QUEUE_DEPTH
from .decoding import decoded

# Diagnostics come once a second, and ROS's aggregator also calls them stale after five.
_SILENT_SECONDS = 5.0
# Best effort, so that the node never waits for the panel, or sends anything twice for it.
_INTERVALS_QOS = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
# Deep enough for a fault that comes and goes within one frame.
_CHECKS_QOS = QoSProfile(depth=20, durability=CHECKS_QOS.durability)
# A rate is the mean over at least this long.
_RATE_SECONDS = 1.0


def checks_topic(estimator: str) -> str:
    """Return the full name of an estimator's ~/checks."""
    return CHECKS_TOPIC.replace("~", estimator)


class Link:
    """Always has the checks, which are few, and has the intervals only while it follows them."""

    def __init__(self, node: Node, name: str) -> None:
        self._node, self.state = node, EstimatorState(name)
        self.topic = ""
        """That of the intervals. An estimator that failed as it started has none."""
        self.rate = 0.0
        """Intervals a second, when they last came."""
        self.heard_at = self._counted_from = time.monotonic()
        self._count, self._covered = 0, 0.0
        self._checks = Inbox(node, DiagnosticStatus, checks_topic(name), _CHECKS_QOS)
        self._intervals: Inbox | None = None
        self._health, self._alarm = UNKNOWN, ""
        self._diagnosis = DiagnosticStatus()

    def follow(self, wanted: bool) -> None:
        """Subscribe to the intervals, or leave them."""
        if wanted and self.topic and not self._intervals:
            self._intervals = Inbox(self._node, ParameterInterval, self.topic, _INTERVALS_QOS, True)
            self._count, self._covered, self._counted_from = 0, 0.0, time.monotonic()
        elif self._intervals and not wanted:
            self._intervals.close()
            self._intervals = None

    def diagnose(self, status: DiagnosticStatus) -> None:
        """Take the estimator's status from /diagnostics."""
        self._diagnosis, self.heard_at = status, time.monotonic()

    def poll(self) -> None:
        """Take the messages in the order of sending, which places a fault among the samples."""
        intervals = self._intervals.take() if self._intervals else []
        taken = sorted([*intervals, *self._checks.take()], key=lambda each: each[0])
        messages = (message for _, message in taken)
        for length, group in itertools.groupby(messages, lambda m: isinstance(m, bytes) and len(m)):
            if length:
                self._on_samples(decoded(list(group)))
            else:
                self._on_checks(list(group)[-1])
        now = time.monotonic()
        self.heard_at = now if taken else self.heard_at
        if (elapsed := now - self._counted_from) >= _RATE_SECONDS:
            # By the stamps, a node that catches up after a stall is no faster than before.
            self.rate = self._count / max(elapsed, self._covered) or self.rate
            self._count, self._covered, self._counted_from = 0, 0.0, now
        self.state.health, self.state.sentence = self._summary(now - self.heard_at)

    def close(self) -> None:
        """Unsubscribe from everything."""
        self.follow(False)
        self._checks.close()

    def _on_samples(self, samples: Samples) -> None:
        self.state.history.add(samples, self._health == FAULT)
        self._count += len(samples.time)
        self._covered += samples.time[-1] - samples.time[0]

    def _on_checks(self, status: DiagnosticStatus) -> None:
        grave = status.level == DiagnosticStatus.ERROR
        self._health, self._alarm = _health(status), status.message if grave else ""
        self.state.verdicts = {v.key: v.value for v in status.values if v.key != "health"}

    def _summary(self, silence: float) -> tuple[str, str]:
        """A node that has died sends no last word, so its last health must not stand."""
        if silence > _SILENT_SECONDS:
            last = f"Its last health was: {self._health}. {self._alarm}".strip()
            return SILENT, f"Nothing has come from this estimator for {silence:.0f} s. {last}"
        # The diagnosis can be a second older than the checks, and must not contradict them.
        current = _health(self._diagnosis) == self._health
        return self._health, self._alarm or (self._diagnosis.message if current else "")


def _health(status: DiagnosticStatus) -> str:
    """Both the checks and the diagnosis have no values at all once the estimator has stopped."""
    if status.level == DiagnosticStatus.ERROR and not status.values:
        return STOPPED
    return next((each.value for each in status.values if each.key == "health"), UNCHECKED)
