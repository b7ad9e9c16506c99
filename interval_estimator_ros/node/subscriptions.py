"""Subscriptions whose type and quality of service come from the ROS graph."""

import importlib
import time
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from ..settings.errors import InputError
from ..settings.units import SECOND
from ..signals.topics import Topics
from ..timing.sampler import Sampler

# Whether rclpy gives callbacks a message's publish time and sequence number. Humble does not.
HAS_MESSAGE_INFO = hasattr(Subscription, "CallbackType")
# Two seconds at 1 kHz.
QUEUE_DEPTH = 2000
# A message that waited longer than this has been in a queue.
_PROMPT = SECOND // 1000


class _Terms(NamedTuple):
    """What to subscribe with."""

    type: str
    reliable: bool
    latched: bool
    depth: int

    def suit(self, offered: "_Terms") -> bool:
        """Whether a subscription on these terms gets everything from such publishers."""
        return (
            (self.type, self.depth) == (offered.type, offered.depth)
            and self.reliable <= offered.reliable
            and self.latched <= offered.latched
        )


class Source:
    """Feeds one topic to the sampler, and follows its publishers as they come and go."""

    def __init__(
        self, node: Node, topics: Topics, index: int, sampler: Sampler, message_info: bool
    ) -> None:
        self._node, self._topics, self._index, self._sampler = node, topics, index, sampler
        self._message_info = message_info
        self._topic = topics.names[index]
        self.name: str = node.resolve_topic_name(self._topic)
        """After the namespace and remapping."""
        self.publishers = 0
        self.messages = 0
        self._terms: _Terms | None = None
        self._subscription: Subscription | None = None

    def connect(self) -> None:
        """Subscribe, or subscribe again if the publishers have changed."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        self.publishers = len(publishers)
        # Times taken in a callback say nothing about a message that has sat in a queue.
        depth = 1 if self._sampler.coarse else QUEUE_DEPTH
        if publishers:
            name = self._readable_type([each.topic_type for each in publishers])
            offers = [each.qos_profile for each in publishers if each.topic_type == name]
            terms = _Terms(
                name,
                all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers),
                all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers),
                depth,
            )
            if terms != self._terms and not (
                self._terms and self.messages and self._terms.suit(terms)
            ):
                self._subscribe(terms)
        elif not self._terms:
            self._anticipate(depth)

    def _anticipate(self, depth: int) -> None:
        """Take the type from other subscribers, so that a publisher's first message is not lost."""
        if subscribers := self._node.get_subscriptions_info_by_topic(self._topic):
            try:
                name = self._readable_type([each.topic_type for each in subscribers])
            except InputError:
                return  # only a publisher's type counts against the signal
            self._subscribe(_Terms(name, True, False, depth))

    def _readable_type(self, names: list[str]) -> str:
        """Return the first of these types that has the signals."""
        if self._terms and self._terms.type in names:
            return self._terms.type
        problems = []
        for name in sorted(set(names)):
            try:
                self._topics.read(self._index, _message_class(name)())
            except InputError as error:
                problems.append(f"{error} ({self.name} carries {name})")
            else:
                return name
        raise InputError(problems[0])

    def _subscribe(self, terms: _Terms) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            if self.messages:
                self._sampler.interrupt(self._index)
        qos = QoSProfile(depth=terms.depth)
        if not terms.reliable:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if terms.latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        callback = self._on_message_with_info if self._message_info else self._on_message
        self._terms = terms
        self._subscription = self._node.create_subscription(
            _message_class(terms.type), self._topic, callback, qos
        )

    def _on_message_with_info(self, message: Any, info: dict[str, Any]) -> None:
        self.messages += 1
        values, stamp = self._topics.read(self._index, message)
        now, received = time.time_ns(), info["received_timestamp"]
        if now - received > _PROMPT:
            self._sampler.fall_behind()
        self._sampler.take(
            self._index,
            values,
            stamp,
            received or now,  # not every middleware fills these in
            info["source_timestamp"],
            info.get("publication_sequence_number") or 0,
        )

    def _on_message(self, message: Any) -> None:
        self._on_message_with_info(message, {"received_timestamp": 0, "source_timestamp": 0})


def _message_class(name: str) -> Any:
    module, _, kind = name.rpartition("/")
    try:
        return getattr(importlib.import_module(module.replace("/", ".")), kind)
    except (ImportError, AttributeError, ValueError):
        raise InputError(
            "the message type is not installed; source the workspace that has it"
        ) from None
