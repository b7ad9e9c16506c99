"""One topic's subscriptions, whose type and quality of service come from the ROS graph."""

import time
from collections import OrderedDict
from typing import Any, NamedTuple, Protocol

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription, SubscriptionEventCallbacks

from ..logs.bag.decoding import Decoder, Stored
from ..settings.units import SECOND
from ..signals.messages import message_class
from .executor import SIGNALS

# Two seconds at 1 kHz.
QUEUE_DEPTH = 2000
# A message that waited longer than this has been in a queue.
_PROMPT = SECOND // 1000
_LATCHED, _VOLATILE = DurabilityPolicy.TRANSIENT_LOCAL, DurabilityPolicy.VOLATILE


class Arrival(NamedTuple):
    """How a message came. The times are in nanoseconds, and what is not known is 0."""

    queued: bool
    received: int
    published: int = 0
    sequence: int = 0


class Listener(Protocol):
    """One of those who share a topic."""

    def problem_with(self, kind: str) -> str:
        """Return why messages of this type are of no use, or nothing if they are."""

    def take(self, message: Stored, arrival: Arrival) -> None:
        """Take in a message's bytes."""

    def interrupt(self) -> None:
        """Note that messages may be missing before the next one."""


class SharedTopic:
    """Takes each message once for all listeners, and follows publishers as they come and go.

    A latched (transient local) subscription hears only latched publishers, and a volatile one
    misses what they sent before it began. So a topic with both kinds has both subscriptions.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self._topic = node, topic
        self.name: str = node.resolve_topic_name(topic)
        """After the namespace and remapping."""
        self.listeners: list[Listener] = []
        self.publishers = 0
        self.kind = ""
        """The publishers' type. Of several, it is one that the most listeners can read."""
        self._subscribed_kind = ""
        self._subscriptions: dict[DurabilityPolicy, Subscription] = {}
        self._heard = self._heard_twice = self._volatile_offered = False
        # Which subscription brought each recent message, by its publish time and sequence number.
        self._brought_by: OrderedDict[tuple[int, int], Subscription] = OrderedDict()

    @property
    def latched(self) -> bool:
        """Whether a publisher has offered its last messages to those who come later."""
        return _LATCHED in self._subscriptions

    def connect(self) -> None:
        """Subscribe, or subscribe again if the publishers have changed."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        self.publishers = len(publishers)
        if publishers:
            self._follow(publishers)
        elif not self._subscriptions:
            self._anticipate()

    def _follow(self, publishers: list[Any]) -> None:
        self.kind = self._best_kind(publishers)
        offers = [each.qos_profile for each in publishers if each.topic_type == self.kind]
        latched = [qos for qos in offers if qos.durability == _LATCHED]
        if latched:
            self._subscribe(self.kind, _LATCHED, latched)
        if len(latched) < len(offers):
            self._volatile_offered = True
            self._subscribe(self.kind, _VOLATILE, offers)
        elif self._heard_twice and _VOLATILE in self._subscriptions and not self._volatile_offered:
            # It was made ahead of the publishers, and the latched one has now caught up with it.
            self._node.destroy_subscription(self._subscriptions.pop(_VOLATILE))

    def _anticipate(self) -> None:
        """Take the type from other subscribers, so that a publisher's first message is not lost."""
        if subscribers := self._node.get_subscriptions_info_by_topic(self._topic):
            self._subscribe(self._best_kind(subscribers), _VOLATILE, [])

    def _best_kind(self, endpoints: list[Any]) -> str:
        return max(
            sorted({str(each.topic_type) for each in endpoints}),
            key=lambda kind: (self._readers(kind), kind == self._subscribed_kind),
        )

    def _readers(self, kind: str) -> int:
        return sum(not each.problem_with(kind) for each in self.listeners)

    def _subscribe(self, kind: str, durability: DurabilityPolicy, offers: list[QoSProfile]) -> None:
        """See that there is a subscription which gets everything from such publishers."""
        if not self._readers(kind):
            return
        if kind != self._subscribed_kind:
            for each in list(self._subscriptions):
                self._unsubscribe(each)
            self._subscribed_kind = kind
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        if present := self._subscriptions.get(durability):
            # Best effort suits every publisher, and a change in mid-stream would lose messages.
            if present.qos_profile.reliability == reliability or (reliable and self._heard):
                return
            self._unsubscribe(durability)

        # Turning all of a message into Python's objects would cost more than the estimation.
        decoder = Decoder(self.name, kind)

        def on_message(data: bytes, info: dict[str, Any]) -> None:
            self._on_message(subscription, (decoder, data), info)

        subscription = self._subscriptions[durability] = self._node.create_subscription(
            message_class(kind),
            self._topic,
            on_message,
            QoSProfile(depth=QUEUE_DEPTH, reliability=reliability, durability=durability),
            callback_group=SIGNALS,
            raw=True,
            # rclpy would warn of the publishers that are left to the other subscription.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )

    def _unsubscribe(self, durability: DurabilityPolicy) -> None:
        self._node.destroy_subscription(self._subscriptions.pop(durability))
        if self._heard:
            self._interrupt()

    def _interrupt(self) -> None:
        for listener in self.listeners:
            listener.interrupt()

    def _on_message(
        self, subscription: Subscription, message: Stored, info: dict[str, Any]
    ) -> None:
        # Humble has no sequence numbers, and not every middleware fills in both times.
        published, sequence = info["source_timestamp"], info.get("publication_sequence_number") or 0
        if published:
            if self._brought_by.setdefault((published, sequence), subscription) is not subscription:
                self._heard_twice = True
                return
            if len(self._brought_by) > 2 * QUEUE_DEPTH:
                self._brought_by.popitem(last=False)
        self._heard = True
        now, received = time.time_ns(), info["received_timestamp"]
        queued = now - received > _PROMPT
        arrival = Arrival(queued, received or now, published, sequence)
        for listener in self.listeners:
            listener.take(message, arrival)
