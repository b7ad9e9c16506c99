"""Gives replayed messages the times at which they were recorded.

A player publishes each message a little late. For signals without stamps that can change a pair,
so two replays would differ from each other and from `analyze`. This reads the bag alongside.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

import rosbag2_py
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ..signals.topics import Topics
from ..timing.sampler import Sampler
from .subscriptions import QUEUE_DEPTH, Source

_LOOKAHEAD = 2 * QUEUE_DEPTH


def can_follow(bag: str) -> bool:
    """Whether the bag can be read while it plays. A compressed one is unpacked by its reader."""
    try:
        return not rosbag2_py.Info().read_metadata(bag, "").compression_format
    except RuntimeError:
        return False


class ReplayedSource(Source):
    """Takes each message for the next one in the bag that says the same."""

    def __init__(self, node: Node, topics: Topics, index: int, sampler: Sampler, bag: str) -> None:
        super().__init__(node, topics, index, sampler, message_info=False)
        self._reader = rosbag2_py.SequentialReader()
        self._reader.open(rosbag2_py.StorageOptions(bag, ""), rosbag2_py.ConverterOptions("", ""))
        self._reader.set_filter(rosbag2_py.StorageFilter(topics=[self.name]))
        self._ahead: deque[tuple[str, int]] = deque()

    def _on_message(self, message: Any) -> None:
        self.messages += 1
        reading = self._topics.read(self._index, message)
        content = repr(reading)  # as text, NaN equals NaN
        for skipped, (recorded, time) in enumerate(self._recorded(type(message))):
            if recorded == content:
                for _ in range(skipped + 1):
                    self._ahead.popleft()
                if skipped:
                    self._sampler.interrupt(self._index)
                self._sampler.fall_behind()
                self._sampler.take(self._index, *reading, time)
                return

    def _recorded(self, kind: Any) -> Iterator[tuple[str, int]]:
        yield from self._ahead
        while len(self._ahead) < _LOOKAHEAD and self._reader.has_next():
            _, data, time = self._reader.read_next()
            reading = self._topics.read(self._index, deserialize_message(data, kind))
            self._ahead.append((repr(reading), time))
            yield self._ahead[-1]
