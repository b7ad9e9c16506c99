"""Records a replay: its results, and the signals with the times that they had in the first bag."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import rosbag2_py
from rclpy.node import Node


class Recorder:
    """Writes a new bag into `folder`. If that fails, it says so and the replay goes on.

    Args:
        types: of each topic.
        now: gives the first bag's time, or 0 before its first message.
    """

    def __init__(
        self, node: Node, folder: str, types: Mapping[str, str], now: Callable[[], int]
    ) -> None:
        self._node, self._folder, self._now = node, folder, now
        self._early: list[tuple[str, bytes]] = []
        self._writer = rosbag2_py.SequentialWriter()
        with self._failure_logged():
            storage = rosbag2_py.StorageOptions(folder, rosbag2_py.get_default_storage_id())
            self._writer.open(storage, rosbag2_py.ConverterOptions("", ""))
            for number, (name, kind) in enumerate(types.items()):
                # Humble's topics have no number.
                numbered = {"id": number} if hasattr(rosbag2_py.TopicMetadata, "id") else {}
                self._writer.create_topic(
                    rosbag2_py.TopicMetadata(
                        name=name, type=kind, serialization_format="cdr", **numbered
                    )
                )

    def copy(self, topic: str, time: int, message: bytes) -> None:
        """Write a message of the first bag, after any results that came before it."""
        early, self._early = self._early, []
        for name, data in [*early, (topic, message)] if self._writer else ():
            with self._failure_logged():
                self._writer.write(name, bytes(data), time)
            if not self._writer:
                break

    def result(self, topic: str, message: bytes) -> None:
        """Write a message that an estimator has just published."""
        if time := self._now():
            self.copy(topic, time, message)
        else:
            self._early.append((topic, message))

    def close(self) -> None:
        """Complete the bag. Humble's writer does that only when it is let go."""
        self._writer = None

    @contextmanager
    def _failure_logged(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            self._writer = None
            self._node.get_logger().error(f"Nothing more is recorded in {self._folder}: {error}")
