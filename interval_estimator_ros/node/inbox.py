"""A subscription whose messages wait in DDS until they are asked for, so it needs no thread."""

from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile


class _NeverSpun(ReentrantCallbackGroup):
    """rclpy's executor leaves these subscriptions out."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """Holds as many messages as the depth of `qos`. With `raw`, they are bytes."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: QoSProfile, raw: bool = False):
        self._node, self._depth = node, qos.depth
        self._subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=_NeverSpun(), raw=raw
        )

    def take(self) -> list[tuple[int, Any]]:
        """Return those that wait, each after the time at which it was sent."""
        each, taken = self._subscription, list[tuple[int, Any]]()
        with each.handle:
            # A publisher that is faster than this loop must not keep it going.
            while len(taken) < self._depth and (
                pair := each.handle.take_message(each.msg_type, each.raw)
            ):
                taken.append((pair[1]["source_timestamp"], pair[0]))
        return taken

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self._subscription)
