"""Waits until it is safe to move, follows the pilot, and leaves the machine at rest."""

import math
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message

from ...settings.errors import InputError
from ...settings.units import SECOND, nanoseconds
from ...signals.messages import message_class
from ..executor import MessagesFirstExecutor
from .commands import CommandMessage, topic_of
from .peers import Peers
from .phase import Phase
from .pilot import Pilot
from .positions import Start
from .response import Misbehaviour
from .stamps import Stamps
from .stops import Stops
from .watch import Copy, Watch

# In seconds. All must be well for the first, which lets discovery find everyone, within the second.
_CALM, _PATIENCE = 1.5, 15.0
# How often the reasons to stop are looked at, and the graph.
_LOOK, _GRAPH = 0.01, 0.1
# A command is sent again after this long, for controllers that drop an old one.
_REPEAT = 0.1
_RESTS = 10  # copies of the rest message, since a subscriber that is not reliable may miss some
_DEPTH = _RESTS  # so that no copy pushes out another
# It waits for a sign of rest for so many of the machine's lags, but between these seconds.
_SETTLING, _LEAST_WAIT, _MOST_WAIT = 5.0, 5.0, 120.0
_URGENT_WAIT = 2.0  # for a machine that has not followed, whose user must soon be told


class Drive:
    """Sends every command. Call `ready`, and then `follow` once."""

    def __init__(self, node: Node, watch: Watch, options: Namespace, stops: Stops) -> None:
        self._node, self._watch, self._options, self._stops = node, watch, options, stops
        self._executor = MessagesFirstExecutor([node])
        self.topic: str = node.resolve_topic_name(topic_of(options.input))
        if self.topic in watch.topics:
            raise InputError(f"{self.topic} carries the command, so it cannot be watched too")
        self._peers = Peers(node, self.topic, options.despite)
        self._copy: Copy | None = None
        self._ticked = 0, -math.inf  # the clock's time, and when it last changed
        self._value = self._rest_value = options.limits.rest
        self._began = 0
        self.may_be_moving = False
        """True from the first command that is not the rest message, until there is `evidence`."""
        self.evidence = "The rest message was sent"
        self.elapsed = 0.0
        """For how long the plan has been followed."""

    def ready(self, calm: float = _CALM) -> tuple[CommandMessage, Start, Stamps]:
        """Wait until nothing speaks against moving. Return what to send, from where, and when."""
        options, watch, since = self._options, self._watch, time.monotonic()
        deadline = since + _PATIENCE
        while True:
            watch.connect()
            self._peers.connect()
            self._listen(_GRAPH)
            if reason := self._stops():
                raise InputError(f"nothing was sent, since {reason}")
            kinds = {each.topic_type for each in self._peers.takers()}
            if reason := self._peers.objection(0) or self._objection():
                since = time.monotonic()
                if since > deadline:
                    raise InputError(f"nothing was sent, since {reason}")
            elif kinds and time.monotonic() >= since + calm:
                break
        if len(kinds) > 1:
            raise InputError(
                f"{self.topic} has subscribers of several types: {', '.join(sorted(kinds))}"
            )
        message = CommandMessage(kinds.pop(), options.input, options.also, options.also_rest)
        self._message, self._start = message, Start(options, message, watch.output.value)
        self._stamps = Stamps(self._node, watch, message.is_stamped)
        return message, self._start, self._stamps

    def follow(self, pilot: Pilot, copy: Copy | None) -> str:
        """Return why it ended early, or nothing."""
        qos = QoSProfile(depth=_DEPTH)
        if self._peers.wants_latched:
            qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        kind = message_class(self._message.kind)
        self._publisher = self._node.create_publisher(kind, self.topic, qos)
        self._pilot, self._value, trusted = pilot, self._start.command, True
        try:
            self._match()
            self._copy = copy
            self._watch.begin(copy)
            self._go_to_rest(self._reason)
            return self._follow()
        except InputError as error:
            trusted = not isinstance(error, Misbehaviour)
            return str(error)
        finally:
            self._copy = None  # whatever has gone wrong, it must not keep the rest from going out
            self._watch.begin(None)
            self._rest(trusted)

    def _match(self) -> None:
        deadline, kind = time.monotonic() + _CALM, self._message.kind
        expected = sum(each.topic_type == kind for each in self._peers.subscribers)
        while self._publisher.get_subscription_count() < expected and time.monotonic() < deadline:
            self._listen(_LOOK)
        self._matched, self._looked = self._publisher.get_subscription_count(), 0.0
        if not self._matched:
            raise InputError(f"nobody takes {self.topic}")

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds - self._began) / SECOND

    def _follow(self) -> str:
        """Without a rate, each output is answered at once, as a controller would answer it."""
        watch, pilot, rate = self._watch, self._pilot, self._options.rate
        clock, travel = self._node.get_clock(), pilot.travel
        self._began, sent, due = clock.now().nanoseconds, -math.inf, 0.0
        fresh: list[float] = []
        phase = Phase(watch.output.period * SECOND)
        watch.output.on_value = fresh.append
        if travel and watch.travel:
            watch.travel.on_value = lambda place: travel.hear(self._now(), place)
            travel.hear(0.0, watch.travel.value)
        while self.elapsed < pilot.plan.duration:
            wait = min(max(due - self._now(), 0.0), _LOOK) if rate else _LOOK
            self._listen(wait, lambda: bool(fresh))
            self._catch_up()
            before, self.elapsed, wall = self.elapsed, self._now(), time.monotonic()
            if reason := self._reason() or "the clock jumped back" * (
                self.elapsed < before - _GRAPH
            ):
                return reason
            for output in fresh:
                pilot.hear(self.elapsed, output)
            # The travel cannot wait for a slow output.
            ticks = self.elapsed >= due if rate else bool(fresh)
            if ticks or wall > sent + _REPEAT:
                matched, self._matched = self._matched, self._publisher.get_subscription_count()
                if joined := self._matched > matched:
                    pilot.ease_in()
                prompt = ticks and (
                    rate or phase.allows(watch.output.stamp, clock.now().nanoseconds)
                )
                # A turn at the end of the travel is never put off.
                self._send(
                    pilot.command(self.elapsed) if travel or joined or prompt else self._value
                )
                sent = wall
                pilot.check(self.elapsed)
            if ticks and rate:
                due = max(due + 1 / rate, self.elapsed)
            fresh.clear()
        if pilot.response and pilot.response.model and not pilot.response.has_followed:
            raise Misbehaviour("the output has hardly followed the commands")
        return ""

    def _catch_up(self) -> None:
        """After this process was held up, a signal seems silent until its queue has been read."""
        deadline = time.monotonic() + _REPEAT
        for each in filter(None, (self._watch.output, self._watch.travel)):
            heard = math.nan
            while each.is_silent and each.heard != heard and time.monotonic() < deadline:
                heard = each.heard
                self._listen(_LOOK)

    def _reason(self) -> str:
        """Return why it must stop now, or nothing."""
        reason = self._stops() or self._objection()
        if self._options.despite or time.monotonic() > self._looked + _GRAPH:
            self._looked, reason = time.monotonic(), reason or self._peers.objection(1)
        return reason

    def _go_to_rest(self, reason: Callable[[], str] = lambda: "", resting: bool = False) -> None:
        """Move a position there at the rate of --slew."""
        rest, then = self._rest_value, time.monotonic()
        while self._value != rest:
            if why := reason():
                # It has not been at the rest value yet, so to stop is to stay.
                self._rest_value = self._value
                raise InputError(why)
            passed, then = time.monotonic() - then, time.monotonic()
            most = self._options.slew * min(passed, _REPEAT)
            self._send(min(max(rest, self._value - most), self._value + most), resting)
            with suppress(InputError):
                self._listen(_LOOK)

    def _rest(self, trusted: bool) -> None:
        """A machine that has not followed may acknowledge what it then drops, as a mux does."""
        pilot, output = self._pilot, self._watch.output
        output.on_value = lambda value: pilot.hear(self._now(), value)
        try:
            if self._options.slew and self._start.is_position(pilot.response):
                self._go_to_rest(resting=True)
        finally:
            for _ in range(_RESTS):
                self._send(self._rest_value, resting=True)
                time.sleep(2 * _LOOK)
        response, signals, start = pilot.response, self._stops.count, time.monotonic()
        sent, anywhere = self._now(), self._start.rests_anywhere(response if trusted else None)
        wait = min(max(_SETTLING * pilot.plan.lag, _LEAST_WAIT), _MOST_WAIT)
        end = start + (wait if trusted else _URGENT_WAIT)
        while self.may_be_moving and time.monotonic() < end and self._stops.count == signals:
            with suppress(InputError):
                self._listen(_LOOK)
            asks = trusted and self._peers.can_acknowledge()
            if asks and self._publisher.wait_for_all_acked(Duration(seconds=_REPEAT)):
                self.may_be_moving, self.evidence = False, "The rest message was acknowledged"
            elif not output.is_silent and response and response.is_at_rest(sent, anywhere):
                seen = "is at rest" if response.model else "has shown no motion"
                self.may_be_moving = False
                self.evidence = f"The rest message was sent, and {output.text} {seen}"
            elif output.is_silent and not asks:
                return

    def _send(self, value: float, resting: bool = False) -> None:
        message = self._message.of(value, self._stamps.now(), resting)
        data, sent, self._value = serialize_message(message), time.time_ns(), value
        others = self._message.rests_differ and not resting
        self.may_be_moving |= others or value != self._rest_value
        self._peers.expect(data)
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

    def _listen(self, seconds: float, enough: Callable[[], bool] = lambda: False) -> None:
        if self._node.get_clock().ros_time_is_active:
            self._executor.spin_once(0.0)  # for /clock
        deadline = time.monotonic_ns() + max(nanoseconds(seconds), 1)
        if not self._executor.take_messages(deadline, enough):
            time.sleep(max(deadline - time.monotonic_ns(), 0) / SECOND)
