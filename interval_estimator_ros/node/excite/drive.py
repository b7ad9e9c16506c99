"""Waits until it is safe to move, follows the plan, and leaves the machine at rest."""

import math
import time
from collections.abc import Callable, Mapping

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message

from ...settings.errors import InputError
from ...settings.units import SECOND, nanoseconds
from ...signals.messages import message_class
from ..executor import MessagesFirstExecutor
from .commands import CommandMessage, topic_of
from .phase import Phase
from .plan import Plan
from .travel import Travel
from .watch import Copy, Watch

# In seconds. All must be well for the first, which lets discovery find everyone, within the second.
_CALM, _PATIENCE = 1.5, 15.0
# How often the reasons to stop are looked at, and the graph.
_LOOK, _GRAPH = 0.01, 0.1
# A command is sent again after this long, for controllers that drop an old one.
_REPEAT = 0.1
# The rest value goes out so many times, and its subscribers have so long to acknowledge it.
_RESTS, _ACKNOWLEDGED = 10, 5.0
_DEPTH = _RESTS  # so that no copy of the rest value pushes out another
_ONLOOKERS = ("_ros2cli", "rosbag2_recorder")


class Drive:
    """`stop` returns why the process should end, or nothing."""

    def __init__(
        self,
        node: Node,
        watch: Watch,
        signal: str,
        others: Mapping[str, float],
        stop: Callable[[], str],
    ) -> None:
        self._node, self._watch, self._signal, self._others = node, watch, signal, others
        self._stop, self._executor = stop, MessagesFirstExecutor([node])
        self.topic: str = node.resolve_topic_name(topic_of(signal))
        if self.topic in watch.topics:
            raise InputError(f"{self.topic} carries the command, so it cannot be watched too")
        self._copy: Copy | None = None
        self._takers: dict[bytes, str] = {}
        self._ticked = 0, -math.inf  # the clock's time, and when it last changed
        self.may_be_moving = False
        """True from the first command until all who took it have acknowledged the rest value."""
        self.elapsed = 0.0
        """For how long the plan has been followed."""

    def ready(self, calm: float = _CALM) -> CommandMessage:
        """Wait until nothing speaks against moving, and return the message to send."""
        since = start = time.monotonic()
        while True:
            self._watch.connect()
            self._listen(_GRAPH)
            if reason := self._stop():
                raise InputError(f"nothing was sent, since {reason}")
            kinds = {e.topic_type for e in self._node.get_subscriptions_info_by_topic(self.topic)}
            lacking = "" if kinds else f"nobody subscribes to {self.topic}"
            if reason := self._rival(0) or lacking or self._objection():
                since = time.monotonic()
                if since > start + _PATIENCE:
                    raise InputError(f"nothing was sent, since {reason}")
            elif time.monotonic() >= since + calm:
                break
        if len(kinds) > 1:
            raise InputError(
                f"{self.topic} has subscribers of several types: {', '.join(sorted(kinds))}"
            )
        return CommandMessage(kinds.pop(), self._signal, self._others)

    def follow(
        self,
        plan: Plan,
        message: CommandMessage,
        travel: Travel | None,
        rate: float | None,
        copy: Copy | None,
    ) -> str:
        """Return why it ended early, or nothing."""
        subscribers = self._node.get_subscriptions_info_by_topic(self.topic)
        latched = DurabilityPolicy.TRANSIENT_LOCAL
        qos = QoSProfile(depth=_DEPTH)
        if any(each.qos_profile.durability == latched for each in subscribers):
            qos = QoSProfile(depth=1, durability=latched)
        self._publisher = self._node.create_publisher(message_class(message.kind), self.topic, qos)
        self._message, self._copy = message, copy
        self._takers, self.may_be_moving = self._subscribers(), True
        try:
            reason = self._matched(len(subscribers))
            self._watch.begin(copy)
            return reason or self._follow(plan, travel, rate)
        except InputError as error:
            return str(error)
        finally:
            self._copy = None  # whatever has gone wrong, it must not keep the rest from going out
            self.may_be_moving = not self._rest(plan.limits.rest) or bool(self._departed())

    def _matched(self, subscribers: int) -> str:
        deadline = time.monotonic() + _CALM
        while (
            self._publisher.get_subscription_count() < subscribers and time.monotonic() < deadline
        ):
            self._listen(_LOOK)
        return "" if self._publisher.get_subscription_count() else f"nobody takes {self.topic}"

    def _follow(self, plan: Plan, travel: Travel | None, rate: float | None) -> str:
        """Without a `rate`, each output is answered at once, as a controller would answer it."""
        watch, clock = self._watch, self._node.get_clock()
        start, value = clock.now().nanoseconds, plan.limits.rest
        sent, due, looked = -math.inf, 0.0, 0.0
        fresh: list[float] = []
        phase = Phase(watch.output.period * SECOND)

        def now() -> float:
            return float(clock.now().nanoseconds - start) / SECOND

        watch.output.on_value = fresh.append
        if travel and watch.travel:
            watch.travel.on_value = lambda place: travel.hear(now(), place)
            travel.hear(0.0, watch.travel.value)
        while self.elapsed < plan.duration:
            self._listen(min(max(due - now(), 0.0), _LOOK) if rate else _LOOK, lambda: bool(fresh))
            before, self.elapsed, wall = self.elapsed, now(), time.monotonic()
            reason = self._stop() or self._objection()
            if wall > looked + _GRAPH:
                looked, reason = wall, reason or self._rival(1) or self._departed()
            if reason or self.elapsed < before - _GRAPH:
                return reason or "the clock jumped back"
            for output in fresh:
                plan.hear(self.elapsed, output)
            # The travel cannot wait for a slow output.
            ticks = self.elapsed >= due if rate else bool(fresh)
            if ticks or wall > sent + _REPEAT:
                # A turn at the end of the travel is never put off.
                if travel or (
                    ticks and (rate or phase.allows(watch.output.stamp, clock.now().nanoseconds))
                ):
                    value = plan.command(self.elapsed)
                self._send(value)
                sent = wall
            if ticks and rate:
                due = max(due + 1 / rate, self.elapsed)
            fresh.clear()
        return ""

    def _rest(self, value: float) -> bool:
        """A subscriber that is not reliable acknowledges nothing, so it gets several chances."""
        for _ in range(_RESTS):
            self._send(value)
            time.sleep(2 * _LOOK)
        return bool(self._publisher.wait_for_all_acked(Duration(seconds=_ACKNOWLEDGED)))

    def _send(self, value: float) -> None:
        data = serialize_message(self._message.of(value, self._node.get_clock().now().to_msg()))
        sent = time.time_ns()
        self._publisher.publish(data)
        if self._copy:
            self._copy(self.topic, self._message.kind, sent, data)

    def _objection(self) -> str:
        """The plan goes by the clock, so a simulated one that stands still would hold a command."""
        now, wall = self._node.get_clock().now().nanoseconds, time.monotonic()
        if now != self._ticked[0]:
            self._ticked = now, wall
        stands = wall - self._ticked[1] > self._watch.output.patience
        return self._watch.objection() or "the time on /clock stands still" * stands

    def _subscribers(self) -> dict[bytes, str]:
        """Any of them may be the machine, apart from those of `ros2 topic` and `ros2 bag`."""
        found = self._node.get_subscriptions_info_by_topic(self.topic)
        return {
            bytes(each.endpoint_gid): each.node_name
            for each in found
            if not each.node_name.startswith(_ONLOOKERS)
        }

    def _departed(self) -> str:
        gone = sorted({self._takers[e] for e in self._takers.keys() - self._subscribers().keys()})
        return f"a subscriber of {self.topic} has gone ({', '.join(gone)})" if gone else ""

    def _rival(self, own: int) -> str:
        if self._node.count_publishers(self.topic) <= own:
            return ""
        names = {each.node_name for each in self._node.get_publishers_info_by_topic(self.topic)}
        others = ", ".join(sorted(names - {self._node.get_name()})) or self._node.get_name()
        return f"another node publishes on {self.topic} ({others})"

    def _listen(self, seconds: float, enough: Callable[[], bool] = lambda: False) -> None:
        if self._node.get_clock().ros_time_is_active:
            self._executor.spin_once(0.0)  # for /clock
        deadline = time.monotonic_ns() + max(nanoseconds(seconds), 1)
        if not self._executor.take_messages(deadline, enough):
            time.sleep(max(deadline - time.monotonic_ns(), 0) / SECOND)
