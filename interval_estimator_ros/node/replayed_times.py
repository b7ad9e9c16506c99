"""Gives replayed messages the times at which they were recorded.

A player publishes each message a little late. For signals without stamps that can change a pair,
so two replays would differ from each other and from `analyze`. This reads the bag alongside.
"""

from collections import deque
from collections.abc import Iterable, Iterator

import rosbag2_py
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ..settings.errors import InputError
from .subscriptions import QUEUE_DEPTH, Arrival, SharedTopic, message_class

_LOOKAHEAD = 2 * QUEUE_DEPTH
# A middleware may change these first bytes of a message, to say that it has padded the end.
_ENCAPSULATION = 4


def metadata(bag: str) -> rosbag2_py.BagMetadata:
    """Return what a bag says of itself."""
    try:
        return rosbag2_py.Info().read_metadata(bag, "")
    except RuntimeError as error:
        raise InputError(f"bag is {bag}, which cannot be read: {error}") from None


def check_playable(bag: str, topics: Iterable[str]) -> None:
    """Raise an InputError unless a player will publish each of these topics."""
    listed = metadata(bag).topics_with_message_count
    kinds = {e.topic_metadata.name: e.topic_metadata.type for e in listed if e.message_count}
    for topic in topics:
        if topic not in kinds:
            raise InputError(f"{bag} has no {topic}, only {', '.join(sorted(kinds)) or 'nothing'}")
        try:
            message_class(kinds[topic])
        except InputError as error:
            raise InputError(f"{topic} carries {kinds[topic]}: {error}") from None


class ReplayedTopic(SharedTopic):
    """Takes each message for the next one in the bag that has the same bytes."""

    raw = True

    def __init__(self, node: Node, topic: str, bag: str) -> None:
        super().__init__(node, topic)
        self._reader = rosbag2_py.SequentialReader()
        self._reader.open(rosbag2_py.StorageOptions(bag, ""), rosbag2_py.ConverterOptions("", ""))
        self._reader.set_filter(rosbag2_py.StorageFilter(topics=[self.name]))
        # Lyrical warns of the second, and Humble lacks the first.
        self._read = getattr(self._reader, "read_next_ext", None) or self._reader.read_next
        self._ahead: deque[tuple[bytes, int]] = deque()

    @property
    def unread(self) -> bool:
        """Whether the bag has messages after the last that came."""
        return next(self._recorded(), None) is not None

    def _deliver(self, message: bytes, arrival: Arrival) -> None:
        for skipped, (content, time) in enumerate(self._recorded()):
            if message.startswith(content, _ENCAPSULATION):
                for _ in range(skipped + 1):
                    self._ahead.popleft()
                if skipped:
                    self._interrupt()
                decoded = deserialize_message(message, message_class(self._subscribed_kind))
                super()._deliver(decoded, Arrival(queued=True, received=time))
                return

    def _recorded(self) -> Iterator[tuple[bytes, int]]:
        yield from self._ahead
        while len(self._ahead) < _LOOKAHEAD and self._reader.has_next():
            _, data, time, *_ = self._read()
            self._ahead.append((data[_ENCAPSULATION:], time))
            yield self._ahead[-1]
